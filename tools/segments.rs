//! The files in which each segment of a run describes itself. Other commands read them while the run may be going.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::Duration;

use cereus_framework::host::Directory;
use cereus_framework::{Error, Result};
use serde_json::{Value as Json, json};

use crate::verdict::Verdict;

pub(crate) const LEGENDS: &str = "variables.json";
pub(crate) const LOG: &str = "log.txt";
pub(crate) const PARAMETERS: &str = "parameters.yaml";
pub(crate) const PHYSICS: &str = "physics.json";
pub(crate) const SCHEDULE: &str = "schedule.txt";
pub(crate) const STATUS: &str = "status.json";
/// In place of segments, the directory of a sweep has this list of its runs.
pub(crate) const SWEEP: &str = "sweep.json";
pub(crate) const TIMERS: &str = "timers.txt";
pub(crate) const VERSION: &str = "version.txt";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum State {
    /// Or killed before it could say anything else.
    Running,
    Stopped,
    Finished,
    Failed,
}

impl State {
    const ALL: [State; 4] = [State::Running, State::Stopped, State::Finished, State::Failed];

    fn name(self) -> &'static str {
        match self {
            State::Running => "running",
            State::Stopped => "stopped",
            State::Finished => "finished",
            State::Failed => "failed",
        }
    }

    /// The word for it, given whether the segment's process is alive; `None` if that is not known.
    pub fn describe(self, is_alive: Option<bool>) -> &'static str {
        match (self, is_alive) {
            (State::Running, Some(false)) => "killed",
            (State::Running, None) => "running or killed",
            _ => self.name(),
        }
    }
}

/// One segment's [`STATUS`].
pub(crate) struct Status {
    /// The directory of the segment's files.
    pub path: PathBuf,
    pub state: State,
    pub iteration: u64,
    pub time: f64,
    pub start_iteration: u64,
    pub checkpoint_iteration: Option<u64>,
    /// The share of the run's steps that is done.
    pub progress: f64,
    /// Whether it was stopped in the trace of its rays, and has saved what it did of that.
    pub has_traced: bool,
    pub elapsed: Duration,
    pub message: Option<String>,
    /// What to do about a failure.
    pub help: Option<String>,
    pub verdict: Verdict,
}

impl Status {
    /// Those of the run in `directory`, oldest first. A segment that was killed at once has none.
    pub fn all(directory: &Path) -> Vec<Status> {
        folders(directory).iter().filter_map(|folder| Status::read(folder)).collect()
    }

    pub fn last(directory: &Path) -> Option<Status> {
        folders(directory).iter().rev().find_map(|folder| Status::read(folder))
    }

    pub fn read(folder: &Path) -> Option<Status> {
        let status = read_json(&folder.join(STATUS))?;
        Some(Status {
            path: folder.to_owned(),
            state: State::ALL.into_iter().find(|state| status["state"] == state.name())?,
            iteration: status["iteration"].as_u64()?,
            time: status["time"].as_f64().unwrap_or(f64::NAN),
            start_iteration: status["start_iteration"].as_u64()?,
            checkpoint_iteration: status["checkpoint_iteration"].as_u64(),
            progress: status["progress"].as_f64().unwrap_or_default(),
            has_traced: status["traced"] == true,
            elapsed: Duration::try_from_secs_f64(status["seconds"].as_f64()?).ok()?,
            message: status["message"].as_str().map(str::to_owned),
            help: status["help"].as_str().map(str::to_owned),
            verdict: Verdict::from_json(&status),
        })
    }

    /// The content of its file.
    pub fn text(&self) -> String {
        let mut status = json!({
            "state": self.state.name(),
            "iteration": self.iteration,
            "time": self.time,
            "start_iteration": self.start_iteration,
            "checkpoint_iteration": self.checkpoint_iteration,
            "progress": self.progress,
            "seconds": self.elapsed.as_secs_f64(),
            "message": self.message,
            "help": self.help,
        });
        if self.has_traced {
            status["traced"] = true.into();
        }
        self.verdict.to_json().into_iter().for_each(|(key, value)| status[key] = value);
        format!("{status:#}\n")
    }

    /// Whether a resumed run would start later than this segment did.
    pub fn has_saved_progress(&self) -> bool {
        self.checkpoint_iteration > Some(self.start_iteration) || self.has_traced
    }

    /// The record of the parameters that a resumed run must keep.
    pub fn physics(&self) -> Option<Json> {
        read_json(&self.path.join(PHYSICS))
    }
}

fn read_json(path: &Path) -> Option<Json> {
    fs::read_to_string(path).ok()?.parse().ok()
}

/// What is in a directory, in order and without hidden files.
pub(crate) fn entries(directory: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(directory).into_iter().flatten().flatten();
    let shown = entries.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut paths: Vec<PathBuf> = shown.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

/// Where the files of each segment are, oldest first. Each of these has the name that the run had then. A segment of
/// which `--overwrite` has left only the user's own files has none.
pub(crate) fn folders(directory: &Path) -> Vec<PathBuf> {
    let is_output = |file: &PathBuf| {
        file.ends_with(STATUS) || file.extension().is_some_and(|format| format == "asc" || format == "h5")
    };
    let name = directory.canonicalize().ok().and_then(|whole| whole.file_name().map(ToOwned::to_owned));
    let folder = |(_, segment): (usize, PathBuf)| {
        let named = name.iter().map(|name| segment.join(name));
        let has_output = |folder: &PathBuf| folder.join(LOG).exists() || entries(folder).iter().any(is_output);
        named.chain(entries(&segment)).find(has_output)
    };
    Directory::segments(directory).into_iter().filter_map(folder).collect()
}

/// The error for a path that was given for a run's directory, and is none.
pub(crate) fn no_run(path: &Path) -> Error {
    let error = Error::input(match fs::read_dir(path) {
        Ok(_) => format!("{} holds no run", path.display()),
        Err(cause) => format!("cannot read the directory {}: {cause}", path.display()),
    });
    // It may be a part of a run, or its parameter file.
    let mut nearby = path.ancestors().skip(1).take(2).chain(path.file_stem().map(Path::new));
    match nearby.find(|directory| !folders(directory).is_empty()) {
        Some(directory) => error.with_help(format!("did you mean `{}`?", directory.display())),
        None => error.with_help("give the directory that `cereus run` wrote, the one with output-0000 in it"),
    }
}

/// Refuses the directory of a sweep for the output of a single run.
pub(crate) fn check_no_sweep(path: &Path) -> Result<()> {
    let error = || Error::input(format!("{} holds a sweep", path.display())).with_help("choose another --output");
    if path.join(SWEEP).exists() { Err(error()) } else { Ok(()) }
}

/// Whether a live run holds the lock of `directory`; `None` if that cannot be told.
pub(crate) fn is_in_use(directory: &Path) -> Option<bool> {
    match File::open(directory.join(Directory::LOCK)).map(|lock| lock.try_lock_shared()) {
        Ok(Ok(())) => Some(false),
        Ok(Err(TryLockError::WouldBlock)) => Some(true),
        Ok(Err(TryLockError::Error(_))) => None,
        Err(cause) => matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory).then_some(false),
    }
}
