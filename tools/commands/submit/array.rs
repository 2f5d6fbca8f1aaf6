//! A sweep as an array of Slurm's. Each task is the first job of one run's chain, which then goes on as any other.

use std::num::NonZeroU16;
use std::os::unix::fs::symlink;
use std::path::Path;

use cereus_core::{Error, Result};
use tracing::info;

use super::request::Request;
use super::script;
use super::slurm::{self, Job};
use super::submission::{Submission, lock};
use crate::messages::counted;
use crate::program;
use crate::sweep::{ARRAY, Plan};
use crate::terminal::print;

/// Queues the runs of a plan, whose directory is absolute, or with `dry_run` prints the script.
pub(super) fn submit(plan: &Plan, request: &Request, jobs: Option<NonZeroU16>, dry_run: bool) -> Result<()> {
    let Plan { sweep, pending, .. } = plan;
    let submissions: Vec<Submission> = pending.iter().map(|it| Submission::next(&sweep.directory(it.member))).collect();
    let bytes = pending.iter().map(|it| it.bytes).max().unwrap_or_default();
    let array = script::array(request, bytes, &sweep.path, &submissions, jobs.map(NonZeroU16::get));
    info!("{}, each with jobs of {}", counted(pending.len() as u64, "run"), request.describe());
    if dry_run {
        return print(&array);
    }
    sweep.check_own(ARRAY)?;
    // Nothing is written or removed until Slurm is known to take the array.
    slurm::try_out(&array)?;
    let _lock = plan.write()?;
    let program = program::words()?;
    let path = sweep.path.join(ARRAY);
    let mut made = Vec::new();
    let queued = pending.iter().zip(&submissions).try_for_each(|(run, submission)| {
        let _lock = lock(submission.directory())?;
        submission.create(&script::script(request, run.bytes, submission, &program), &run.parameters, None)?;
        made.push(submission);
        Ok(())
    });
    let queued = queued.and_then(|()| link_logs(&sweep.path, &submissions));
    let queued = queued.and_then(|()| sweep.replace(ARRAY, &array)).and_then(|()| Job::queue(&path, &sweep.path, None));
    let job = queued.inspect_err(|_| made.into_iter().for_each(Submission::remove))?;
    let record = |(task, submission): (usize, &Submission)| {
        lock(submission.directory()).and_then(|_lock| submission.record(job.task(task))).map(drop)
    };
    submissions.iter().enumerate().try_for_each(record).inspect_err(|_| drop(job.cancel()))?;
    info!("`cereus status` says how far the runs are, and `cereus report` writes their tables and plots");
    print(&format!("Submitted batch job {}\n", job.id))
}

/// Leads Slurm's own lines on each task, as on its memory or its time, to the log of the task's run.
fn link_logs(sweep: &Path, submissions: &[Submission]) -> Result<()> {
    submissions.iter().enumerate().try_for_each(|(task, submission)| {
        let link = sweep.join(script::log_of_task(sweep, submissions, &task.to_string()));
        let log = submission.log();
        let target = Path::new("../..").join(log.strip_prefix(sweep).unwrap_or(&log));
        symlink(target, &link).map_err(|cause| Error::writing(&link, cause))
    })
}
