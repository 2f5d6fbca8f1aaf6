//! `cereus trace`, and the trace that ends a run.

use std::path::{Path, PathBuf};
use std::time::Duration;

use cereus_checkpoint::Waypoints;
use cereus_framework::driver::Communicator;
use cereus_framework::host::{Directory, ParameterFile, Physics, Reuse};
use cereus_framework::{Error, Result, UPKEEP};
use cereus_rays::{History, Outcome, Plan};
use clap::Args;
use serde_json::Value as Json;
use tracing::{info, warn};

use super::run::prepare;
use crate::durations::parse_duration;
use crate::logging::quietly;
use crate::messages::counted;
use crate::options::{Threads, unicode};
use crate::segments::{PARAMETERS, State, Status, no_run};
use crate::stop::{self, Watch};

/// The thorns that a trace may change, since they have no part in the steps.
const FREE: [&str; 3] = ["rays", "threads", "mpi"];

#[derive(Args)]
pub(crate) struct Options {
    /// The directory of a finished run
    #[arg(value_name = "DIR")]
    directory: PathBuf,
    /// Changes a parameter of `rays`, or of the driver; may be repeated
    #[arg(long = "set", value_name = "rays.KEY=VALUE")]
    changes: Vec<String>,
    #[command(flatten)]
    threads: Threads,
    /// Stops before this much time has passed, as in 2h or 90m; the same command then goes on
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    walltime: Option<Duration>,
}

/// A segment's parameters, without the driver that it happened to have.
fn parameters(status: &Status) -> Result<ParameterFile> {
    let mut file = ParameterFile::read(&status.path.join(PARAMETERS))?;
    FREE[1..].iter().for_each(|driver| file.remove(driver));
    Ok(file)
}

impl Options {
    pub fn execute(self) -> Result<()> {
        let path = unicode(self.directory.clone())?;
        let last = Status::last(&path).ok_or_else(|| no_run(&path))?;
        if last.state != State::Finished {
            let error = Error::input(format!(
                "the run in {} has not finished, and its observers look at its end",
                path.display()
            ));
            return Err(error.with_help("`cereus run --resume` finishes it, with an earlier end if it broke down"));
        }
        let (simulation, extras) = self.file(&last).and_then(|file| quietly(|| prepare(&file)))?;
        let plan = extras.rays.ok_or_else(|| {
            let error = Error::input(format!("the run in {} has no observers", path.display()));
            error.with_help("give some, as in --set 'rays={observers: {O: [0, 0, 0]}, nside: 8, redshifts: [0.5, 1]}'")
        })?;
        let communicator = simulation.communicator();
        self.threads.start(communicator.ranks_on_node())?;
        simulation.check_memory()?;
        info!("tracing {}", plan.describe(&simulation, communicator.size(), Some(last.iteration))?);
        last.verdict.warnings.iter().for_each(|warning| warn!(target: UPKEEP, "from the run: {}", warning.text));
        let directory = (communicator.rank() == 0).then(|| Directory::open(&path, Reuse::Resume)).transpose()?;
        if let Some(directory) = &directory {
            stop::look_in(&path);
            tell_of_gaps(directory, last.iteration);
        }
        let request = Request {
            plan: &plan,
            parameters: simulation.parameters(),
            physics: simulation.physics(),
            walltime: self.walltime,
        };
        if let Outcome::Stopped(reason, _) =
            request.trace(&path, directory.as_ref(), (last.iteration, last.time), &*communicator)?
        {
            info!("stopped by {reason}; the same command goes on with the trace");
        }
        Ok(())
    }

    fn file(&self, last: &Status) -> Result<ParameterFile> {
        let mut file = parameters(last)?;
        for change in &self.changes {
            let thorn = change.split(['.', '=']).next().unwrap_or_default().trim();
            if change.contains('=') && !FREE.iter().any(|free| free.eq_ignore_ascii_case(thorn)) {
                let error = Error::input(format!(
                    "--set {change}: a trace replays the run as it was, so `{thorn}` cannot change"
                ));
                return Err(error.with_help("only `rays` and the driver can"));
            }
            file.set(change)?;
        }
        Ok(file)
    }
}

/// Says so if much of a run with so many steps must be replayed twice.
fn tell_of_gaps(directory: &Directory, steps: u64) {
    let saved: Vec<u64> = Waypoints::of(directory.path()).with(&directory.files()).iter().map(|file| file.0).collect();
    let edges: Vec<u64> =
        [steps].into_iter().chain(saved.iter().copied().filter(|&it| it < steps)).chain([0]).collect();
    let longest = edges.windows(2).map(|pair| pair[0] - pair[1]).max().unwrap_or(0);
    if longest > 48 && longest * longest > 16 * steps {
        info!(
            "the run has too few checkpoints to be traced in one pass: it kept {}, with up to {longest} steps between them. So it \
             is first replayed to write waypoints, which takes its time once more and serves later traces too",
            counted(saved.len() as u64, "checkpoint")
        );
    }
}

/// What is to be traced, in a simulation that has these parameters.
pub(super) struct Request<'a> {
    pub plan: &'a Plan,
    pub parameters: &'a Json,
    pub physics: &'a Physics,
    pub walltime: Option<Duration>,
}

impl Request<'_> {
    /// Traces the run in `path`, which has ended at that iteration and time. All ranks call it, and rank 0 has the directory.
    pub fn trace(
        &self,
        path: &Path,
        directory: Option<&Directory>,
        end: (u64, f64),
        communicator: &dyn Communicator,
    ) -> Result<Outcome> {
        // Rank 0 has written the last segment's files by then.
        communicator.greatest(0.0);
        let (statuses, mut segments) = (Status::all(path), Vec::new());
        for status in &statuses {
            let mut file = parameters(status)?;
            let own = FREE.into_iter().filter_map(|thorn| Some((thorn, self.parameters.get(thorn)?)));
            own.into_iter().try_for_each(|(thorn, value)| file.set(&format!("{thorn}={value}")))?;
            segments.push((status.start_iteration, file));
        }
        let history = History {
            directory: path.to_owned(),
            folder: statuses.last().ok_or_else(|| no_run(path))?.path.clone(),
            files: directory.map(Directory::files).unwrap_or_default(),
            segments,
            end,
            physics: self.physics.clone(),
            identity: self.parameters["rays"].to_string(),
        };
        let mut watch = Watch::new(self.walltime);
        self.plan.trace(&history, communicator, &mut || {
            watch.look(1.0, 1e3 * self.plan.rays() as f64);
            watch.reason(communicator, None)
        })
    }
}
