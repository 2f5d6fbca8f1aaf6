//! What each job of a chain asks of Slurm, and whether the cluster can give it.

use std::num::{NonZeroU16, NonZeroU32};
use std::path::PathBuf;
use std::time::Duration;

use cereus_core::driver::Footprint;
use cereus_core::host::format_bytes;
use cereus_core::{Error, Result};
use clap::Args;
use tracing::warn;

use super::environment;
use super::machine::{Machine, one_line};
use super::partition::Partition;
use crate::durations::{format_duration, parse_duration};
use crate::messages::counted;
use crate::options::parse_count;

const DEFAULT_WALLTIME: Duration = Duration::from_secs(3600);
/// What a rank may take beside its fields, in bytes: the program, and the buffers of MPI and HDF5.
const OVERHEAD: u64 = 500_000_000;
/// Options of sbatch by which the user has decided how the threads of a core are used.
const ON_THREADS: [&str; 4] = ["extra-node-info", "hint", "ntasks-per-core", "threads-per-core"];
/// Options of sbatch by which the user has asked for GPUs.
const ON_GPUS: [&str; 5] = ["gpus", "gpus-per-node", "gpus-per-socket", "gpus-per-task", "tres-per-task"];

#[derive(Args)]
pub(super) struct Flags {
    /// A file that describes the cluster
    #[arg(long, value_name = "FILE")]
    machine: Option<PathBuf>,
    /// The nodes of each job
    #[arg(long, value_name = "N", default_value = "1", value_parser = parse_count::<NonZeroU32>)]
    nodes: NonZeroU32,
    /// The MPI ranks on each node [default: 1, or as many as fill a node with --threads each; on GPUs, `gpus_per_node`]
    #[arg(long, value_name = "N", value_parser = parse_count::<NonZeroU16>)]
    ranks_per_node: Option<NonZeroU16>,
    /// The threads of each rank [default: as many as fill a node, or 1 without `cores_per_node`]
    #[arg(long, value_name = "N", value_parser = parse_count::<NonZeroU16>)]
    threads: Option<NonZeroU16>,
    /// The length of each job, as in 2h, 1h30m or 02:00:00 [default: `max_walltime`, or 1h]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    walltime: Option<Duration>,
    /// The partition, in place of the machine file's
    #[arg(long, value_name = "NAME", value_parser = one_line)]
    partition: Option<String>,
    /// The account to charge, in place of the machine file's
    #[arg(long, value_name = "NAME", value_parser = one_line)]
    account: Option<String>,
}

pub(super) struct Request {
    pub machine: Machine,
    pub nodes: usize,
    pub ranks_per_node: usize,
    pub threads: usize,
    pub walltime: Duration,
    /// Whether to ask for a core for each thread. Slurm would count each of a core's hardware threads as one.
    pub wants_whole_cores: bool,
    /// Whether each rank needs a GPU.
    is_on_gpu: bool,
}

impl Request {
    /// Takes from the machine file what the flags leave open, and checks them against its limits.
    pub fn new(flags: &Flags, is_on_gpu: bool) -> Result<Request> {
        let mut machine = flags.machine.as_deref().map(Machine::read).transpose()?.unwrap_or_default();
        machine.partition = flags.partition.clone().or(machine.partition);
        machine.account = flags.account.clone().or(machine.account);
        let [ranks, threads] = [flags.ranks_per_node, flags.threads].map(|flag| flag.map(|n| usize::from(n.get())));
        let fill = |each: usize| machine.cores.as_ref().map_or(1, |cores| (**cores / each).max(1));
        let filling = if is_on_gpu { machine.gpus.as_deref().copied() } else { threads.map(fill) };
        let ranks_per_node = ranks.or(filling).unwrap_or(1);
        let threads = threads.unwrap_or_else(|| fill(ranks_per_node));
        let walltime = flags.walltime.or(machine.walltime.as_ref().map(|limit| limit.value));
        let walltime = walltime.unwrap_or(DEFAULT_WALLTIME);
        let wants_whole_cores = ON_THREADS.iter().all(|name| machine.option(name).is_none());
        let nodes = flags.nodes.get() as usize;
        let request = Request { machine, nodes, ranks_per_node, threads, walltime, wants_whole_cores, is_on_gpu };

        if let Some(cores) = &request.machine.cores
            && ranks_per_node * threads > **cores
        {
            let message =
                format!("a node has {} cores, too few for {ranks_per_node} ranks × {threads} threads", **cores);
            return Err(cores.error(message).with_help("lower --ranks-per-node or --threads"));
        }
        if let Some(gpus) = request.machine.gpus.as_ref().filter(|gpus| is_on_gpu && ranks_per_node > ***gpus) {
            let message = format!("a node has {}, too few for {ranks_per_node} ranks", counted(**gpus as u64, "GPU"));
            return Err(gpus.error(message).with_help("lower --ranks-per-node, and use more --nodes"));
        }
        if let Some(limit) = &request.machine.walltime {
            request.check_walltime(limit.value, |message| limit.place.error(message))?;
        }
        Ok(request)
    }

    pub fn ranks(&self) -> usize {
        self.nodes * self.ranks_per_node
    }

    pub fn describe(&self) -> String {
        let parts = [(self.nodes, "node"), (self.ranks_per_node, "rank"), (self.threads, "thread")];
        let parts = parts.map(|(count, noun)| counted(count as u64, noun));
        let gpus = if self.is_on_gpu { ", with a GPU for each rank" } else { "" };
        format!("{}{gpus}, for {}", parts.join(" × "), format_duration(self.walltime))
    }

    /// Checks that the ranks fit a node of the machine file, and its GPUs.
    pub fn check_machine(&self, footprint: &Footprint) -> Result<()> {
        if let Some((bytes, limit)) = footprint.gpu_bytes.zip(self.machine.gpu_memory.as_ref())
            && bytes > limit.value
        {
            let [needed, most] = [bytes, limit.value].map(format_bytes);
            let message = format!("a GPU has {most} of memory, but the run needs {needed} on each");
            return Err(limit.place.error(message).with_help("use more --nodes or --ranks-per-node, or fewer cells"));
        }
        let Some(limit) = &self.machine.memory else { return Ok(()) };
        self.check_memory(footprint.bytes, limit.value, |message| limit.place.error(message))
    }

    /// The value of sbatch's `--gpus-per-node`, unless the user has asked for GPUs in the cluster's own way.
    pub fn gpu_option(&self) -> Option<String> {
        let is_among_resources = self.machine.option("gres").is_some_and(|resources| resources.contains("gpu"));
        let is_given = is_among_resources || ON_GPUS.iter().any(|name| self.machine.option(name).is_some());
        (self.is_on_gpu && !is_given).then(|| self.ranks_per_node.to_string())
    }

    /// What Slurm says of the partition that the jobs will go to.
    pub fn partition(&self) -> Option<Partition> {
        let name = self.machine.partition.clone().or_else(|| environment::default_of("partition"));
        Partition::find(name.as_deref(), self.machine.option("clusters").as_deref())
    }

    /// Makes do with hardware threads where a node has too few cores.
    pub fn fit_cores(&mut self, partition: &Partition) {
        let wanted = self.ranks_per_node * self.threads;
        if let Some(cores) = partition.cores.filter(|&cores| self.wants_whole_cores && cores < wanted) {
            let name = &partition.name;
            let cores = counted(cores as u64, "core");
            warn!("a node of the partition `{name}` has {cores}, so its {wanted} threads cannot have one each");
            self.wants_whole_cores = false;
        }
    }

    /// Checks the request against what Slurm says. It would accept too long a job, and then never start it.
    pub fn check_partition(&self, bytes: u64, partition: &Partition) -> Result<()> {
        let error = |message| Error::input(format!("in the partition `{}`, {message}", partition.name));
        partition.memory.map_or(Ok(()), |limit| self.check_memory(bytes, limit, error))?;
        // A quality of service or a reservation may lift the partition's limit.
        let is_lifted = ["qos", "reservation"].iter().any(|name| self.machine.option(name).is_some());
        partition.walltime.filter(|_| !is_lifted).map_or(Ok(()), |limit| self.check_walltime(limit, error))
    }

    fn check_memory(&self, bytes: u64, limit: u64, error: impl Fn(String) -> Error) -> Result<()> {
        if self.memory_of_node(bytes) <= limit {
            return Ok(());
        }
        let [needed, limit] = [self.memory_of_node(bytes), limit].map(format_bytes);
        Err(error(format!("a node has {limit} of memory, but the run needs {needed} on each"))
            .with_help("use more --nodes, or fewer cells"))
    }

    fn check_walltime(&self, limit: Duration, error: impl Fn(String) -> Error) -> Result<()> {
        if self.walltime <= limit {
            return Ok(());
        }
        let [asked, limit] = [self.walltime, limit].map(format_duration);
        Err(error(format!("a job may last {limit}, and not {asked}"))
            .with_help("give a shorter --walltime; jobs follow one another until the run is done"))
    }

    /// The memory that ranks of `bytes` each need on one node.
    pub fn memory_of_node(&self, bytes: u64) -> u64 {
        bytes.saturating_mul(self.ranks_per_node as u64)
    }

    /// The value of sbatch's `--mem` for ranks of `bytes` each, with room to spare; 0 is all that a node has.
    /// Some clusters refuse the option, so it is given only where the machine file speaks of memory.
    pub fn memory_option(&self, bytes: u64) -> Option<String> {
        let is_given = self.has_option("mem") || self.has_option("mem-per-cpu");
        let limit = self.machine.memory.as_ref().filter(|_| !is_given)?.value;
        let wanted = self.memory_of_node(bytes.saturating_add(bytes / 2 + OVERHEAD));
        // The system keeps some of a node's nominal memory for itself.
        Some(if wanted > limit / 10 * 9 { "0".into() } else { format!("{}M", wanted.div_ceil(1 << 20)) })
    }

    fn has_option(&self, wanted: &str) -> bool {
        self.machine.options.iter().any(|(name, _)| name == wanted)
    }
}
