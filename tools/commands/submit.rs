//! `cereus submit`.
//!
//! The flags and the `machine` file make a `request`, and that a `script`. The script is kept in a `submission`, and
//! given to `slurm`. As a `job` it comes back here, to start the run and to queue itself again. A sweep
//! has a submission for each run, and an `array` to start them.

mod array;
mod environment;
mod job;
mod machine;
mod partition;
mod request;
mod script;
mod slurm;
mod submission;

use std::ffi::OsString;
use std::num::NonZeroU16;
use std::path::{Path, PathBuf};

use cereus_core::host::{Directory, ParameterFile, Reuse, format_bytes};
use cereus_core::{Error, Result};
use clap::Args;
use tracing::{info, warn};

use self::request::{Flags, Request};
pub(super) use self::slurm::{Job, JobState};
use self::submission::check_not_queued;
pub(super) use self::submission::{Submission, queue_of_sweep, queued_runs};
use crate::messages::pairs;
use crate::options::{Destination, GPU, Input, parse_count, portable_parameters, unicode};
use crate::program;
use crate::runner::{Prepared, check_resumable, with_kept_choices};
use crate::segments::{check_no_sweep, is_in_use};
use crate::summary::describe;
use crate::sweep::{Plan, Queued, Sweep, Variation};
use crate::terminal::print;

#[derive(Args)]
pub(crate) struct Options {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    flags: Flags,
    #[command(flatten)]
    variation: Variation,
    /// The most tasks of a sweep's array that run at once
    #[arg(long, value_name = "N", value_parser = parse_count::<NonZeroU16>)]
    jobs: Option<NonZeroU16>,
    /// Prints the batch script, and neither writes anything nor calls Slurm
    #[arg(long)]
    dry_run: bool,
    /// For the script: takes the submission in place of a parameter file, and runs this command as one of its jobs
    #[arg(long, hide = true, num_args = 1.., allow_hyphen_values = true)]
    as_job: Vec<OsString>,
}

impl Options {
    pub fn execute(self) -> Result<()> {
        if !self.as_job.is_empty() {
            let walltime = Request::new(&self.flags, false)?.walltime;
            return job::perform(Submission::at(self.input.parfile), walltime, &self.as_job);
        }
        let file = self.input.read()?;
        let mut request = Request::new(&self.flags, file.lists(GPU))?;
        if !self.variation.is_empty() {
            return self.submit_sweep(&file, request);
        }
        if self.jobs.is_some() {
            return Err(Error::input("--jobs is for a sweep, which needs --vary or --seeds"));
        }
        let path = self.destination.path(&self.input)?;
        let file = with_kept_choices(file, &path, self.destination.reuse());
        let prepared = Prepared::new(&file)?;
        self.check_driver(&file, request.ranks())?;
        let footprint = prepared.footprint(request.ranks())?;
        let simulation = prepared.simulation;
        request.check_machine(&footprint)?;
        let parameters = portable_parameters(&file, &simulation)?;

        let directory = absolute(&path)?;
        if !self.dry_run {
            check_idle(&path)?;
        }
        check_no_sweep(&path)?;
        Directory::check(&path, self.destination.reuse())?;
        if self.destination.resume && !check_resumable(&path, simulation.physics(), simulation.clock())? {
            return Ok(());
        }

        self.fit(&mut request, footprint.bytes)?;
        let mut facts = describe(&simulation, &footprint);
        facts.extend([("each job", request.describe()), ("output", path.display().to_string())]);
        info!("{}", pairs(&facts).trim_end());

        let program = program::words()?;
        let script = |submission: &Submission| script::script(&request, footprint.bytes, submission, &program);
        if self.dry_run {
            return print(&script(&Submission::next(&directory)));
        }
        let is_new = !directory.exists();
        let job = self.queue(&directory, script, &parameters).inspect_err(|_| {
            if is_new {
                submission::remove_if_unused(&directory);
            }
        })?;
        info!("`cereus status` says how far the run is, and which job to give to scancel to end the chain");
        print(&format!("Submitted batch job {}\n", job.id))
    }

    fn submit_sweep(&self, file: &ParameterFile, mut request: Request) -> Result<()> {
        let place = (absolute(&self.destination.path(&self.input)?)?, self.destination.reuse());
        let queued = |sweep: &Sweep| if self.dry_run { Ok(Queued::new()) } else { queued_runs(sweep) };
        let plan = Plan::new((file, &self.variation), place, queued, &|file, run| {
            self.check_driver(file, request.ranks())?;
            let footprint = run.footprint(request.ranks())?;
            request.check_machine(&footprint).map(|()| footprint.bytes)
        })?;
        let Some(bytes) = plan.pending.iter().map(|run| run.bytes).max() else {
            info!("all runs of the sweep have finished already");
            return Ok(());
        };
        self.fit(&mut request, bytes)?;
        array::submit(&plan, &request, self.jobs, self.dry_run)
    }

    /// Checks a request for ranks of `bytes` each against its partition, and warns of what may cost the run.
    fn fit(&self, request: &mut Request, bytes: u64) -> Result<()> {
        let partition = if self.dry_run { None } else { request.partition() };
        if let Some(partition) = &partition {
            request.check_partition(bytes, partition)?;
            request.fit_cores(partition);
        }
        if request.machine.memory.is_none() && partition.is_none_or(|partition| partition.memory.is_none()) {
            let needed = format_bytes(request.memory_of_node(bytes));
            warn!(
                "a node needs {needed} of memory, which is not checked without `memory_per_node` in a --machine file"
            );
        }
        Ok(())
    }

    fn check_driver(&self, file: &ParameterFile, ranks: usize) -> Result<()> {
        self.input.check_driver(file, ranks)?;
        if ranks > 1 && !cfg!(feature = "mpi") {
            let error = Error::input(format!("this program was built without MPI, so it cannot run {ranks} ranks"));
            if !self.dry_run {
                return Err(error.with_help("load an MPI library, and rebuild with `make build`"));
            }
            warn!("{error}");
        }
        Ok(())
    }

    fn queue(&self, directory: &Path, script: impl Fn(&Submission) -> String, parameters: &str) -> Result<Job> {
        let _lock = submission::lock(directory)?;
        // Another submission may have come since the first look.
        check_idle(directory)?;
        let submission = Submission::next(directory);
        let script = script(&submission);
        if self.destination.overwrite && !Directory::segments(directory).is_empty() {
            // An earlier run is removed only once Slurm is known to take this one.
            slurm::try_out(&script)?;
            Directory::open(directory, Reuse::Overwrite)?;
        }
        // A pipe cannot be read a second time.
        let original =
            Some(&self.input.parfile).filter(|path| path.is_file()).and_then(|path| std::fs::read(path).ok());
        submission.create(&script, parameters, original.as_deref())?;
        submission.queue(None).inspect_err(|_| submission.remove())
    }
}

fn absolute(directory: &Path) -> Result<PathBuf> {
    let refuse = |cause: &str| Error::input(format!("the output cannot go to `{}`: {cause}", directory.display()));
    unicode(std::path::absolute(directory).map_err(|cause| refuse(&cause.to_string()))?)
}

/// Refuses a directory whose run is going, or waiting in the queue.
fn check_idle(directory: &Path) -> Result<()> {
    check_not_queued(directory)?;
    match is_in_use(directory) {
        Some(true) => Err(Error::input(format!("another run is using {}", directory.display()))),
        _ => Ok(()),
    }
}
