//! `cereus trace`.

use std::path::PathBuf;
use std::time::Duration;

use cereus_core::host::{Directory, Reuse, Waypoints, quietly};
use cereus_core::{Error, Result, UPKEEP};
use clap::Args;
use tracing::{info, warn};

use crate::durations::parse_duration;
use crate::messages::counted;
use crate::options::{Threads, unicode};
use crate::runner::after_run::{AfterRunTasks, estimates, parameters};
use crate::runner::{Ending, Prepared};
use crate::segments::{State, Status, no_run};
use crate::stop::{self, Terms};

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
        let mut file = parameters(&last)?;
        self.changes.iter().try_for_each(|change| file.set(change))?;
        let simulation = quietly(|| Prepared::new(&file))?.simulation;
        let after_run = AfterRunTasks::of(&simulation);
        self.check_changes(&after_run)?;
        if after_run.tasks.is_empty() {
            let error = Error::input(format!("the run in {} has no observers", path.display()));
            return Err(error.with_help(
                "give some, as in --set 'rays={observers: {O: [0, 0, 0]}, nside: 8, redshifts: [0.5, 1]}'",
            ));
        }
        let communicator = simulation.communicator();
        self.threads.start(communicator.ranks_on_node())?;
        simulation.check_memory()?;
        for (_, estimate) in estimates(&simulation, communicator.size(), Some(last.iteration))? {
            info!("tracing {estimate}");
        }
        last.verdict.warnings.iter().for_each(|warning| warn!(target: UPKEEP, "from the run: {}", warning.text));
        let directory = (communicator.rank() == 0).then(|| Directory::open(&path, Reuse::Resume)).transpose()?;
        if let Some(directory) = &directory {
            stop::withdraw(&path);
            tell_of_gaps(&after_run.waypoints(&path, Some(directory)).iterations(), last.iteration);
        }
        let end = (last.iteration, last.time);
        let (ending, _) = after_run.perform(&path, directory.as_ref(), end, Terms::of_command(self.walltime))?;
        if let Ending::Stopped(reason) = ending {
            info!("stopped by {reason}; the same command goes on with the trace");
        }
        Ok(())
    }

    /// Refuses a change to any thorn that has had a part in the run itself.
    fn check_changes(&self, after_run: &AfterRunTasks) -> Result<()> {
        for change in &self.changes {
            let thorn = change.split(['.', '=']).next().unwrap_or_default().trim();
            if !after_run.free_thorns().any(|free| free.eq_ignore_ascii_case(thorn)) {
                let message = format!("--set {change}: a trace replays the run as it was, so `{thorn}` cannot change");
                let help = "only the driver can, and a thorn that only works after the run, as `rays` does";
                return Err(Error::input(message).with_help(help));
            }
        }
        Ok(())
    }
}

/// Says so if much of a run with so many `steps` must be replayed twice, given the iterations that are `saved`.
fn tell_of_gaps(saved: &[u64], steps: u64) {
    let edges: Vec<u64> =
        [steps].into_iter().chain(saved.iter().copied().filter(|&it| it < steps)).chain([0]).collect();
    let longest = edges.windows(2).map(|pair| pair[0] - pair[1]).max().unwrap_or(0);
    if longest > 48 && longest * longest > 16 * steps {
        info!(
            "the run has too few checkpoints to be traced in one pass: it kept {}, with up to {longest} steps \
             between them. So it is first replayed to write waypoints, which takes its time once more and serves later \
             traces too",
            counted(saved.len() as u64, "checkpoint")
        );
    }
}
