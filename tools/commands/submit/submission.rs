//! What one `cereus submit` keeps with a run: the folder `submit-NNNN`, beside the segments.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use cereus_core::host::Directory;
use cereus_core::{Error, Result};
use cereus_files::Draft;

use super::slurm::{Job, JobState};
use crate::sweep::{Queued, Sweep};

/// What the jobs print.
pub(super) const LOG: &str = "slurm.log";
const SCRIPT: &str = "job.sh";
/// What the jobs run: the parameter file with its changes made, its defaults filled in and its paths absolute.
const PARAMETERS: &str = "parameters.yaml";
/// The parameter file as the user wrote it.
const ORIGINAL: &str = "original.yaml";
/// The jobs of the chain, one to a line.
const JOBS: &str = "jobs.txt";
/// Why the chain ended.
const ENDING: &str = "ending.txt";
/// In the run's directory; held while a job is queued.
const LOCK: &str = ".submit.lock";

pub(crate) struct Submission(PathBuf);

/// The number and the path of the last folder in `directory` that is named as a submission.
fn last_folder(directory: &Path) -> Option<(u32, PathBuf)> {
    let number = |path: PathBuf| Some((path.file_name()?.to_str()?.strip_prefix("submit-")?.parse().ok()?, path));
    fs::read_dir(directory).ok()?.flatten().filter_map(|entry| number(entry.path())).max()
}

/// Keeps all others from queueing a job for the run in `directory`, where the file system has locks.
pub(super) fn lock(directory: &Path) -> Result<File> {
    let path = directory.join(LOCK);
    let file = fs::create_dir_all(directory).and_then(|()| File::options().append(true).create(true).open(&path));
    let file = file.map_err(|cause| Directory::unusable(directory, cause))?;
    drop(file.lock());
    Ok(file)
}

/// Removes a run's directory if it holds no more than [`lock`] put there.
pub(super) fn remove_if_unused(directory: &Path) {
    if fs::read_dir(directory).is_ok_and(|entries| entries.count() == 1) {
        drop(fs::remove_file(directory.join(LOCK)).and_then(|()| fs::remove_dir(directory)));
    }
}

fn unknown_queue(directory: &Path, error: &Error) -> Error {
    Error::failure(format!("cannot tell whether {} is queued: {error}", directory.display()))
}

/// The error for a directory whose run has that job in the queue.
fn queued_already(directory: &Path, (Job { id, .. }, state): &(Job, JobState)) -> Error {
    let error = Error::input(format!("{} is in the queue already: job {id} is {state}", directory.display()));
    error.with_help(format!("end it with `scancel {id}`, or choose another --output"))
}

/// Refuses a directory whose run has a job in the queue.
pub(super) fn check_not_queued(directory: &Path) -> Result<()> {
    let queue = Submission::last(directory).map_or(Ok(Vec::new()), |submission| submission.in_queue());
    let queue = queue.map_err(|error| unknown_queue(directory, &error))?;
    queue.last().map_or(Ok(()), |job| Err(queued_already(directory, job)))
}

/// For each run of a sweep, its last job that is pending or running. Slurm is asked once for all, and only if any was
/// submitted.
pub(crate) fn queue_of_sweep(sweep: &Sweep) -> Result<Vec<Option<(Job, JobState)>>> {
    let mut jobs = Vec::new();
    for member in 0..sweep.members.len() {
        let own = Submission::last(&sweep.directory(member)).map(|submission| submission.latest_jobs());
        jobs.extend(own.into_iter().flatten().map(|job| (member, job)));
    }
    let states = Job::states(&jobs.iter().map(|(_, job)| job).collect::<Vec<_>>());
    let mut queue = vec![None; sweep.members.len()];
    for ((member, job), state) in jobs.into_iter().zip(states.map_err(|error| unknown_queue(&sweep.path, &error))?) {
        if let Some(state) = state.filter(JobState::is_in_queue) {
            queue[member] = Some((job, state));
        }
    }
    Ok(queue)
}

/// The runs of a sweep that are in the queue.
pub(crate) fn queued_runs(sweep: &Sweep) -> Result<Queued> {
    let refusal = |(member, job): (usize, Option<_>)| Some((member, queued_already(&sweep.directory(member), &job?)));
    Ok(queue_of_sweep(sweep)?.into_iter().enumerate().filter_map(refusal).collect())
}

impl Submission {
    pub(super) fn at(path: PathBuf) -> Submission {
        Submission(path)
    }

    /// The newest submission of the run in `directory`.
    pub fn last(directory: &Path) -> Option<Submission> {
        last_folder(directory).map(|(_, path)| Submission(path))
    }

    /// The next submission of the run in `directory`, which does not exist yet.
    pub(super) fn next(directory: &Path) -> Submission {
        let number = last_folder(directory).map_or(0, |(number, _)| u64::from(number) + 1);
        Submission(directory.join(format!("submit-{number:04}")))
    }

    pub(super) fn path(&self) -> &Path {
        &self.0
    }

    /// The run's directory.
    pub(super) fn directory(&self) -> &Path {
        self.0.parent().unwrap_or(&self.0)
    }

    pub(super) fn parameters(&self) -> PathBuf {
        self.0.join(PARAMETERS)
    }

    pub(super) fn script(&self) -> PathBuf {
        self.0.join(SCRIPT)
    }

    pub fn log(&self) -> PathBuf {
        self.0.join(LOG)
    }

    /// Writes the folder. If that cannot be done, it goes again.
    pub(super) fn create(&self, script: &str, parameters: &str, original: Option<&[u8]>) -> Result<()> {
        fs::create_dir(&self.0).map_err(|cause| Error::writing(&self.0, cause))?;
        let files =
            [(SCRIPT, Some(script.as_bytes())), (PARAMETERS, Some(parameters.as_bytes())), (ORIGINAL, original)];
        let written =
            files.iter().try_for_each(|(name, content)| content.map_or(Ok(()), |bytes| self.write(name, bytes)));
        written.inspect_err(|_| self.remove())
    }

    /// Removes a submission that Slurm has not taken.
    pub(super) fn remove(&self) {
        drop(fs::remove_dir_all(&self.0));
    }

    /// Queues a job and records it. The caller holds the [`lock`].
    pub(super) fn queue(&self, after: Option<&Job>) -> Result<Job> {
        let job = Job::queue(&self.script(), &self.0, after)?;
        // A job that is not on record could be neither found nor kept from running twice.
        self.add(&job).inspect_err(|_| drop(job.cancel())).map(|()| job)
    }

    /// Records a job unless that has been done, and gives it as it is on record.
    pub(super) fn record(&self, job: Job) -> Result<Job> {
        self.jobs().into_iter().find(|known| known.id == job.id).map_or_else(|| self.add(&job).map(|()| job), Ok)
    }

    fn add(&self, job: &Job) -> Result<()> {
        let lines: String = self.jobs().iter().chain([job]).map(|job| format!("{job}\n")).collect();
        self.write(JOBS, lines.as_bytes())
    }

    /// The jobs so far, oldest first.
    pub fn jobs(&self) -> Vec<Job> {
        fs::read_to_string(self.0.join(JOBS)).unwrap_or_default().lines().filter_map(Job::parse).collect()
    }

    /// The jobs that may be in the queue. Only the last two can, since each is queued by the one before it.
    fn latest_jobs(&self) -> Vec<Job> {
        let mut jobs = self.jobs();
        jobs.split_off(jobs.len().saturating_sub(2))
    }

    /// The jobs that are pending or running.
    pub fn in_queue(&self) -> Result<Vec<(Job, JobState)>> {
        let state = |job: Job| Ok(job.state()?.filter(JobState::is_in_queue).map(|state| (job, state)));
        self.latest_jobs().into_iter().map(state).filter_map(Result::transpose).collect()
    }

    pub fn ending(&self) -> Option<String> {
        fs::read_to_string(self.0.join(ENDING)).ok().map(|text| text.trim().to_owned())
    }

    /// Says why the chain has ended, or takes that back.
    pub(super) fn set_ending(&self, ending: Option<&str>) {
        // The log has the same words, so nothing is lost if the disk is full.
        match ending {
            Some(text) => drop(self.write(ENDING, format!("{text}\n").as_bytes())),
            None => drop(fs::remove_file(self.0.join(ENDING))),
        }
    }

    fn write(&self, name: &str, content: &[u8]) -> Result<()> {
        Draft::beside(&self.0.join(name))?.write(content)
    }
}
