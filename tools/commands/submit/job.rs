//! One job of a chain, from the inside: it starts the run, and decides whether another job follows.
//!
//! A job is queued only by the one before it, and only on the evidence of a newer checkpoint. So whatever goes wrong,
//! the chain ends, and never spends an allocation going round in circles.

use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, ExitStatus};
use std::time::Duration;

use cereus_core::{Error, Result};
use tracing::{info, warn};

use super::slurm::{Job, JobState, missing_mpi_plugin};
use super::submission::{Submission, lock};
use crate::durations::walltime_argument;
use crate::segments::{State, Status};
use crate::signals::{self, SIGNALS};
use crate::stop;

const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// Why a chain ends.
enum Ending {
    Finished,
    Cancelled,
    /// By the user's own stop file.
    Stopped,
    Broken(String),
}

struct ChainJob {
    submission: Submission,
    job: Job,
    /// The last segment before this job's own.
    earlier: Option<Status>,
    next: Option<Job>,
}

/// Runs `command`, which is `cereus run` behind its launcher, for at most `walltime`.
pub(super) fn perform(submission: Submission, walltime: Duration, command: &[OsString]) -> Result<()> {
    let mut own_job = ChainJob::new(submission)?;
    let number = own_job.job.id.clone();
    let ending = match own_job.run(walltime, command) {
        // The job may be cancelled while sbatch is at work.
        Ok(exit) => own_job.continue_chain(Some(exit)).and_then(|()| own_job.check_not_cancelled()),
        Err(error) => Err(Ending::Broken(error.to_string())),
    };
    let Err(ending) = ending else { return Ok(()) };
    if let Some(Err(error)) = own_job.next.as_ref().map(Job::cancel) {
        warn!("{error}");
    }
    let text = match &ending {
        Ending::Finished => format!("the run finished in job {number}"),
        Ending::Cancelled => format!("job {number} was cancelled or preempted, and queued no other"),
        Ending::Stopped => format!("job {number} was stopped by {}, and queued no other", stop::FILE),
        Ending::Broken(why) => format!("job {number} queued no other, since {why}"),
    };
    own_job.submission.set_ending(Some(&text));
    if matches!(ending, Ending::Broken(_)) {
        return Err(
            Error::failure(text).with_help("once the cause is gone, `cereus submit --resume` continues the run")
        );
    }
    info!("{text}");
    Ok(())
}

impl ChainJob {
    fn new(submission: Submission) -> Result<ChainJob> {
        let variable = |name: &str| std::env::var(name).ok();
        let number = variable("SLURM_JOB_ID").and_then(|number| Job::parse(&number));
        let number = number.ok_or_else(|| Error::input("this script runs only as a job of Slurm's"))?;
        let task = variable("SLURM_ARRAY_JOB_ID").zip(variable("SLURM_ARRAY_TASK_ID"));
        let own = task.and_then(|(array, task)| Job::parse(&format!("{array}_{task}"))).unwrap_or(number);
        let _lock = lock(submission.directory())?;
        // It is not on record yet if its script was given to sbatch by hand, or its array has only just been queued.
        let job = submission.record(own)?;
        submission.set_ending(None);
        let earlier = Status::last(submission.directory());
        Ok(ChainJob { submission, job, earlier, next: None })
    }

    fn run(&mut self, walltime: Duration, command: &[OsString]) -> Result<ExitStatus> {
        let (program, arguments) = command.split_first().ok_or_else(|| Error::input("there is no command to run"))?;
        let failed = |cause| Error::failure(format!("it cannot run {}: {cause}", program.display()));
        let mut command = Command::new(program);
        if Path::new(program).ends_with("srun") {
            command.envs(missing_mpi_plugin().map(|plugin| ("SLURM_MPI_TYPE", plugin)));
        }
        // The prologue and the modules have taken some of the job's time, and its limit may have been changed.
        let walltime = self.state().and_then(|state| state.time_left).map_or(walltime, |left| left.min(walltime));
        command.args(arguments).args(["--walltime", &walltime_argument(walltime)]);

        signals::listen()?;
        info!("job {} starts", self.job.id);
        let mut child = command.spawn().map_err(failed)?;
        let mut is_reachable = true;
        let mut has_tried_chain = false;
        loop {
            if let Some(exit) = child.try_wait().map_err(failed)? {
                stop::withdraw(self.submission.directory());
                return Ok(exit);
            }
            // No signal is passed on by all launchers and left alone by all MPI libraries, so a file asks the run to
            // stop. It is put back until the run has ended, since a run that is only starting clears it away.
            if let Some(signal) = signals::latest().filter(|_| is_reachable)
                && let Err(cause) = stop::request(self.submission.directory(), SIGNALS[signal].1)
            {
                warn!("cannot ask the run to stop: {cause}");
                is_reachable = false;
            }
            // At the time limit, SIGKILL may come before the run has stopped. If not, there is a second try.
            if signals::is_terminated() && !std::mem::replace(&mut has_tried_chain, true) {
                drop(self.continue_chain(None));
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }

    /// Sees to it that a job follows this one, if one should. `exit` is how the run ended, once it has.
    fn continue_chain(&mut self, exit: Option<ExitStatus>) -> std::result::Result<(), Ending> {
        let last = Status::last(self.submission.directory());
        let is_own = last.as_ref().map(|last| &last.path) != self.earlier.as_ref().map(|earlier| &earlier.path);
        match &last {
            Some(last) if last.state == State::Finished && (is_own || exit.is_some_and(|exit| exit.success())) => {
                return Err(Ending::Finished);
            }
            Some(last) if last.state == State::Failed && is_own => {
                return Err(Ending::Broken(format!("the run failed: {}", last.message.as_deref().unwrap_or_default())));
            }
            Some(last) if is_own && last.message.as_ref().is_some_and(|why| why.ends_with(stop::FILE)) => {
                return Err(Ending::Stopped);
            }
            _ => self.check_not_cancelled()?,
        }
        match (last.filter(|_| is_own), exit.filter(|exit| !exit.success())) {
            (Some(own), _) if own.has_saved_progress() => self.queue_next(),
            (Some(_), None) => {
                Err(Ending::Broken("the run made no progress in it; it needs a longer --walltime".into()))
            }
            (Some(_), Some(exit)) => {
                Err(Ending::Broken(format!("the run was killed before its next checkpoint ({exit})")))
            }
            (None, Some(exit)) => Err(Ending::Broken(format!("the run did not start ({exit})"))),
            (None, None) => Err(Ending::Broken("the run did not start".into())),
        }
    }

    fn queue_next(&mut self) -> std::result::Result<(), Ending> {
        let broken = |error: Error| Ending::Broken(error.to_string());
        let _lock = lock(self.submission.directory()).map_err(broken)?;
        // A job that Slurm has requeued may have queued the next in its first life.
        if self.submission.jobs().last().is_none_or(|last| last.id == self.job.id) {
            let next = self.submission.queue(Some(&self.job)).map_err(broken)?;
            info!("job {} will continue the run", next.id);
            self.next = Some(next);
        }
        Ok(())
    }

    /// The ranks may hear of scancel, and stop, before this process does. So Slurm's word counts above the signal.
    fn check_not_cancelled(&self) -> std::result::Result<(), Ending> {
        match self.state() {
            Some(state) if state.has_timed_out() => Ok(()),
            Some(state) if state.is_ending() => Err(Ending::Cancelled),
            // This is how Slurm ends a job for any reason.
            _ if signals::is_terminated() => Err(Ending::Cancelled),
            _ => Ok(()),
        }
    }

    fn state(&self) -> Option<JobState> {
        self.job.state().inspect_err(|error| warn!("{error}")).ok()?
    }
}
