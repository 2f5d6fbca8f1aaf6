//! Options that several commands share.

use std::num::{IntErrorKind, NonZeroU16, ParseIntError};
use std::path::PathBuf;
use std::str::FromStr;

use cereus_core::driver::DRIVER;
use cereus_core::host::{ParameterFile, Registration, Reuse, Simulation, quietly, to_yaml};
use cereus_core::{Error, Result};
use cereus_drivers::processes;
use clap::{Args, ValueEnum};
use serde_json::Value as Json;

use crate::definitions::check_used;

/// The name of the driver for GPUs.
pub(crate) const GPU: &str = "gpu";

/// How a command prints its result.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Format {
    /// For reading
    Text,
    /// For programs
    Json,
}

/// A parameter file, with changes.
#[derive(Args, Clone)]
pub(crate) struct Input {
    /// The parameter file
    pub parfile: PathBuf,
    /// Changes a parameter, or adds a thorn with it; may be repeated
    #[arg(long = "set", value_name = "THORN.KEY=VALUE")]
    pub changes: Vec<String>,
    /// Adds the driver `gpu`, in place of any other
    #[arg(long)]
    pub gpu: bool,
}

/// The names of all drivers.
pub(crate) fn drivers() -> impl Iterator<Item = &'static str> {
    Registration::offering(DRIVER.name()).into_iter().map(|driver| driver.name)
}

/// Takes whichever driver a file lists off it.
pub(crate) fn remove_driver(file: &mut ParameterFile) {
    drivers().for_each(|driver| file.remove(driver));
}

/// Makes `gpu` the driver of a file, with any parameters that the file gives it.
pub(crate) fn put_on_gpu(file: &mut ParameterFile) -> Result<()> {
    if file.lists(GPU) {
        return Ok(());
    }
    remove_driver(file);
    file.set(&format!("{GPU}={{}}"))
}

/// Makes the changes of `--set`, and refuses one of a name that no formula uses.
pub(crate) fn apply(file: &mut ParameterFile, changes: &[String]) -> Result<()> {
    changes.iter().try_for_each(|change| file.set(change))?;
    changes.iter().filter_map(|change| change.split('=').next()).try_for_each(|key| check_used(file, key))
}

impl Input {
    pub fn read(&self) -> Result<ParameterFile> {
        let mut file = ParameterFile::read(&self.parfile)?;
        if self.gpu {
            put_on_gpu(&mut file)?;
        }
        apply(&mut file, &self.changes)?;
        Ok(file)
    }

    /// Refuses a `file` whose driver cannot run so many ranks.
    pub fn check_driver(&self, file: &ParameterFile, ranks: usize) -> Result<()> {
        if ranks > 1 && file.lists("threads") {
            let message = format!("{} lists `threads`, which cannot run {ranks} ranks", self.parfile.display());
            return Err(Error::input(message).with_help("list `mpi` in its place, or list no driver"));
        }
        Ok(())
    }
}

/// Where a run goes, and what becomes of one that is there.
#[derive(Args)]
pub(crate) struct Destination {
    /// The directory for the output [default: the file's name without its ending]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Continues the run in that directory from its newest checkpoint, in a new segment
    #[arg(long, conflicts_with = "overwrite")]
    pub resume: bool,
    /// Replaces an earlier run in that directory; only the output that Cereus wrote is removed
    #[arg(long)]
    pub overwrite: bool,
}

/// Refuses a path that is not Unicode, under which HDF5 could not write checkpoints.
pub(crate) fn unicode(path: PathBuf) -> Result<PathBuf> {
    match path.to_str() {
        Some(_) => Ok(path),
        None => Err(Error::input(format!("the output cannot go to `{}`: its path is not Unicode", path.display()))),
    }
}

impl Destination {
    pub fn path(&self, input: &Input) -> Result<PathBuf> {
        let stem = || input.parfile.file_stem().map_or_else(|| "run".into(), PathBuf::from);
        unicode(self.output.clone().unwrap_or_else(stem))
    }

    pub fn reuse(&self) -> Reuse {
        match (self.resume, self.overwrite) {
            (true, _) => Reuse::Resume,
            (_, true) => Reuse::Overwrite,
            _ => Reuse::Refuse,
        }
    }
}

#[derive(Args, Clone, Copy)]
pub(crate) struct Threads {
    /// The threads of each process [default: one for each core that it may use]
    #[arg(long, value_name = "N", value_parser = parse_count::<NonZeroU16>)]
    pub threads: Option<NonZeroU16>,
}

impl Threads {
    /// Starts the threads, which a process can do once. `sharing` processes share this machine.
    pub fn start(self, sharing: usize) -> Result<usize> {
        // Where a launcher has bound the ranks, only those with the same cores compete for them.
        let sharing = sharing.min(processes::sharing_cores());
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let count = self.threads.map_or((cores / sharing).max(1), |count| count.get().into());
        let pool = rayon::ThreadPoolBuilder::new().num_threads(count).build_global();
        pool.map(|()| count).map_err(|cause| Error::failure(format!("cannot start {count} threads: {cause}")))
    }
}

/// Reads a number of threads, ranks or nodes.
pub(crate) fn parse_count<T: FromStr<Err = ParseIntError>>(text: &str) -> std::result::Result<T, &'static str> {
    text.parse().map_err(|cause: ParseIntError| match cause.kind() {
        IntErrorKind::PosOverflow => "that is too many",
        _ => "expected a whole number, at least 1",
    })
}

/// The thorns with all their parameters, with absolute paths, so that they make the same run in any directory.
pub(crate) fn portable_thorns(file: &ParameterFile, simulation: &Simulation) -> Json {
    // The driver that this process took by default is not the one for the job.
    let is_kept = |thorn: &str| file.lists(thorn) || !drivers().any(|driver| driver == thorn);
    let listed = simulation.parameters().as_object().into_iter().flatten().filter(|(thorn, _)| is_kept(thorn));
    listed.map(|(thorn, parameters)| (thorn.clone(), parameters.clone())).collect()
}

/// A parameter file of the [`portable_thorns`].
pub(crate) fn portable_parameters(file: &ParameterFile, simulation: &Simulation) -> Result<String> {
    let text = to_yaml(&portable_thorns(file, simulation));
    // What cannot be written down, such as a path that is not Unicode, should fail now and not in the job.
    quietly(|| Simulation::new(&ParameterFile::from_text("the job's copy of the parameters", &text)?))?;
    Ok(text)
}
