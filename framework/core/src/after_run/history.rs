//! What the work after a run sees of that run.

use std::cell::Cell;
use std::path::{Path, PathBuf};

use super::replay::{Replay, Rerun};
use crate::directory::Directory;
use crate::{Ranks, Result};

/// Gives the reason to stop, if there is one, for work that would then have so many bytes to save. It is collective.
pub(crate) type Interrupt<'a> = &'a dyn Fn(f64) -> Option<&'static str>;

/// What a run has saved on its way. The run loop, which itself holds the work after the run, implements this.
pub(crate) trait Record {
    /// The iterations that are saved, the latest first. It is collective.
    fn saved_iterations(&self) -> Vec<u64>;
    /// A run at the latest sound saved state up to an `iteration`, or else at the initial data. It is collective.
    fn rerun(&self, iteration: u64) -> Result<Box<dyn Rerun + '_>>;
    /// The path for a file beside the waypoints, under a name that no file of the user's has.
    fn claim(&self, name: &str) -> Result<PathBuf>;
    /// The waypoints, and the files that have been claimed.
    fn files(&self) -> Vec<PathBuf>;
}

/// A run that has ended, as [`AfterRun`](super::AfterRun) sees it.
pub struct History<'a> {
    pub(crate) record: &'a dyn Record,
    pub(crate) ranks: Ranks,
    pub(crate) folder: &'a Path,
    pub(crate) last_iteration: u64,
    pub(crate) end_time: f64,
    /// The routine whose work it serves, as `thorn::routine`.
    pub(crate) routine: &'a str,
    /// The parameters of that routine's thorn, as JSON.
    pub(crate) parameters: &'a str,
    pub(crate) interrupt: Interrupt<'a>,
    /// The reason to stop, once there has been one.
    pub(crate) stop: Cell<Option<&'static str>>,
}

impl History<'_> {
    /// The run's processes.
    pub fn ranks(&self) -> Ranks {
        self.ranks.clone()
    }

    /// The number of steps that the run has taken.
    pub fn last_iteration(&self) -> u64 {
        self.last_iteration
    }

    /// The time at which the run has ended.
    pub fn end_time(&self) -> f64 {
        self.end_time
    }

    /// Text that changes with the thorn's parameters and with the run's end. Save it with unfinished work, to tell
    /// later whether that work still applies.
    pub fn identity(&self) -> String {
        format!("{} {} {}", self.parameters, self.last_iteration(), self.end_time())
    }

    /// The iterations that have a checkpoint or a [waypoint](crate::Context::leave_waypoint), the latest first. It is
    /// collective.
    pub fn saved_iterations(&self) -> Vec<u64> {
        self.record.saved_iterations()
    }

    /// A replay that stands at the latest sound saved state up to an `iteration`, or else at the initial data. It
    /// compiles the equations anew, and is collective.
    pub fn replay(&self, iteration: u64) -> Result<Replay<'_>> {
        Ok(Replay::new(self.record.rerun(iteration)?, self.routine))
    }

    /// Whether a signal or the wall time asks the work to stop, given the `bytes` that it would first save. It is
    /// collective, and once it has said so, it always does.
    pub fn should_stop(&self, bytes: f64) -> bool {
        self.stop.set(self.stop.get().or_else(|| (self.interrupt)(bytes)));
        self.stop.get().is_some()
    }

    /// The folder of the last segment's output.
    pub fn folder(&self) -> &Path {
        self.folder
    }

    /// For the first process, the path for an output file in that folder. Ask before making the file, so that it is
    /// known to be the run's own. A file of the user's under that name is an error.
    pub fn file(&self, name: &str) -> Result<PathBuf> {
        let path = self.folder().join(name);
        Directory::adopt(&path).map(|()| path)
    }

    /// For the first process, the path for a file of unfinished work, beside the waypoints. Where a file of the user's
    /// has the `name`, a number goes before its ending.
    pub fn scratch_file(&self, name: &str) -> Result<PathBuf> {
        self.record.claim(name)
    }

    /// For the first process, the run's waypoints and all its [scratch files](History::scratch_file).
    pub fn scratch_files(&self) -> Vec<PathBuf> {
        self.record.files()
    }
}
