//! The files in which each segment of a run describes itself. Other commands read them while the run may be going.

pub(crate) mod datasets;
pub(crate) mod join;
pub(crate) mod text;

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::Duration;

use cereus_core::host::Directory;
use cereus_core::{Error, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value as Json;

use crate::messages::json_text;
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

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum State {
    /// The run is going, or was killed before it could say anything else.
    Running,
    Stopped,
    Finished,
    Failed,
}

impl State {
    /// The word for the state, given whether the segment's process is alive; `None` if that is not known.
    pub fn describe(self, is_alive: Option<bool>) -> &'static str {
        match (self, is_alive) {
            (State::Running, Some(true)) => "running",
            (State::Running, Some(false)) => "killed",
            (State::Running, None) => "running or killed",
            (State::Stopped, _) => "stopped",
            (State::Finished, _) => "finished",
            (State::Failed, _) => "failed",
        }
    }
}

/// One segment's [`STATUS`].
#[derive(Serialize, Deserialize)]
pub(crate) struct Status {
    /// The directory of the segment's files.
    #[serde(skip)]
    pub path: PathBuf,
    pub state: State,
    pub iteration: u64,
    #[serde(default, deserialize_with = "null_as_nan")]
    pub time: f64,
    pub start_iteration: u64,
    pub checkpoint_iteration: Option<u64>,
    /// The share of the run's steps that is done.
    #[serde(default)]
    pub progress: f64,
    /// Whether the run was stopped while it traced its rays, and has saved the part that was done.
    #[serde(rename = "traced", default, skip_serializing_if = "std::ops::Not::not")]
    pub has_traced: bool,
    /// The wall time that the segment has taken.
    pub seconds: f64,
    pub message: Option<String>,
    /// What to do about a failure.
    pub help: Option<String>,
    #[serde(flatten)]
    pub verdict: Verdict,
}

/// JSON has `null` for a number that is not finite.
fn null_as_nan<'de, D: Deserializer<'de>>(json: D) -> std::result::Result<f64, D::Error> {
    Option::deserialize(json).map(|number| number.unwrap_or(f64::NAN))
}

impl Status {
    /// The statuses of the run in `directory`, oldest first. A segment that was killed at once has none.
    pub fn all(directory: &Path) -> Vec<Status> {
        folders(directory).iter().filter_map(|folder| Status::read(folder)).collect()
    }

    pub fn last(directory: &Path) -> Option<Status> {
        folders(directory).iter().rev().find_map(|folder| Status::read(folder))
    }

    pub fn read(folder: &Path) -> Option<Status> {
        Some(Status { path: folder.to_owned(), ..read_json(&folder.join(STATUS))? })
    }

    /// The content of the file.
    pub fn text(&self) -> String {
        json_text(self)
    }

    pub fn elapsed(&self) -> Duration {
        Duration::try_from_secs_f64(self.seconds).unwrap_or_default()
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

fn read_json<T: DeserializeOwned>(path: &Path) -> Option<T> {
    serde_json::from_slice(&fs::read(path).ok()?).ok()
}

/// What is in a directory, in order and without hidden files.
pub(crate) fn entries(directory: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(directory).into_iter().flatten().flatten();
    let shown = entries.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut paths: Vec<PathBuf> = shown.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

/// Where the files of each segment are, oldest first. Each folder has the name that the run had then. A segment of
/// which `--overwrite` has left only the user's own files has none.
pub(crate) fn folders(directory: &Path) -> Vec<PathBuf> {
    let is_output = |file: &PathBuf| {
        file.ends_with(STATUS) || file.extension().is_some_and(|format| format == "asc" || format == "h5")
    };
    let name = directory.canonicalize().ok().and_then(|whole| whole.file_name().map(ToOwned::to_owned));
    let folder = |(_, segment): (usize, PathBuf)| {
        let named = name.iter().map(|name| segment.join(name));
        let all: Vec<PathBuf> = named.chain(entries(&segment)).collect();
        // A folder of the user's own may hold such files too, but no log.
        let logged = all.iter().find(|folder| folder.join(LOG).exists());
        logged.or_else(|| all.iter().find(|folder| entries(folder).iter().any(is_output))).cloned()
    };
    Directory::segments(directory)
        .into_iter()
        .filter(|(_, root)| !Directory::is_cleared(root))
        .filter_map(folder)
        .collect()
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_status_that_lacks_the_later_keys_still_reads() {
        let text = r#"{"state": "stopped", "iteration": 4, "time": null, "start_iteration": 0, "seconds": 2,
            "verdict": "doubtful", "warnings": ["first", "second"], "warning_details": [{"topic": "constraints"}]}"#;
        let old: Status = serde_json::from_str(text).unwrap();
        let again: Status = serde_json::from_str(&old.text()).unwrap();
        for status in [old, again] {
            assert!(status.state == State::Stopped && status.time.is_nan() && !status.has_traced);
            assert_eq!(status.verdict.summary(), "doubtful (2 warnings, on constraints and more)");
            assert_eq!(status.verdict.warnings[1].text, "second");
        }
    }
}
