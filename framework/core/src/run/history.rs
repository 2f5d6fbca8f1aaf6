//! Work that is done once a run has ended, and that may go back through its history.
//!
//! No run keeps its history. It is made again from saved states, which gives the very same bits.

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::replay::{Archive, Replay};
use super::simulation::{RunSize, Simulation};
use crate::communicator::Communicator;
use crate::directory::Directory;
use crate::parameters::ParameterFile;
use crate::state::saved_iterations;
use crate::{Ranks, Result};

/// The work of a routine of [`Bin::AfterRun`](crate::Bin::AfterRun).
///
/// The run counts as finished only once this is done. Its last state is saved first, so if the work is stopped,
/// `--resume` calls it again and repeats no step. `cereus trace` calls it on a finished run, with other parameters.
pub trait AfterRun {
    /// The bytes that the work needs on each process, beside those of the run itself. A replay takes as much as the
    /// run.
    fn bytes(&self, _size: &RunSize) -> u64 {
        0
    }

    /// What the work will take, as a phrase for `cereus check` and the log. An error refuses the run before it starts.
    fn describe(&self, _size: &RunSize) -> Result<Option<String>> {
        Ok(None)
    }

    /// Does the work, or goes on with it. All processes call it together.
    fn run(&self, history: &History) -> Result<Outcome>;
}

/// How the work after a run has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The work is done.
    Finished,
    /// [`History::should_stop`] has cut the work short.
    Stopped {
        /// Whether the work has saved more than it had before, so that another call would get further. A chain of jobs
        /// ends if not.
        has_advanced: bool,
    },
}

/// A routine of the bin after the run.
#[derive(Clone)]
pub struct AfterRunTask {
    /// The routine's thorn.
    pub thorn: &'static str,
    /// The routine's work.
    pub work: Rc<dyn AfterRun>,
    name: String,
    /// The parameters of its thorn, as JSON.
    parameters: String,
}

impl Simulation {
    /// The work that is to follow the run, in order.
    pub fn after_run(&self) -> Vec<AfterRunTask> {
        let tasks = self.compiled.tasks.iter().filter_map(|task| {
            let parameters = self.parameters()[task.thorn].to_string();
            Some(AfterRunTask {
                thorn: task.thorn,
                work: task.after_run.clone()?,
                name: task.access.name.clone(),
                parameters,
            })
        });
        tasks.collect()
    }
}

/// Gives the reason to stop, if there is one, for work that would then have so many bytes to save. It is collective.
type Interrupt<'a> = &'a dyn Fn(f64) -> Option<&'static str>;

/// A run that has ended, as the program around the framework knows it.
pub struct Past {
    /// The folder of the last segment's output.
    pub folder: PathBuf,
    /// For each segment, its first iteration and its parameters.
    pub segments: Vec<(u64, ParameterFile)>,
    /// The run's last iteration.
    pub last_iteration: u64,
    /// The time of that iteration.
    pub end_time: f64,
    /// The run's checkpoints and waypoints.
    pub archive: Rc<dyn Archive>,
    /// The run's processes.
    pub communicator: Rc<dyn Communicator>,
}

impl Past {
    /// Does one task, and gives its outcome with any reason that it was given to stop. All ranks call it.
    pub fn perform(&self, task: &AfterRunTask, interrupt: Interrupt) -> Result<(Outcome, Option<&'static str>)> {
        let history = History { past: self, task, interrupt, stop: Cell::new(None) };
        Ok((task.work.run(&history)?, history.stop.get()))
    }
}

/// A run that has ended, as [`AfterRun`] sees it.
pub struct History<'a> {
    past: &'a Past,
    task: &'a AfterRunTask,
    interrupt: Interrupt<'a>,
    stop: Cell<Option<&'static str>>,
}

impl History<'_> {
    /// The run's processes.
    pub fn ranks(&self) -> Ranks {
        Ranks(Rc::clone(&self.past.communicator))
    }

    /// The number of steps that the run has taken.
    pub fn last_iteration(&self) -> u64 {
        self.past.last_iteration
    }

    /// The time at which the run has ended.
    pub fn end_time(&self) -> f64 {
        self.past.end_time
    }

    /// Text that changes with the thorn's parameters and with the run's end. Save it with unfinished work, to tell
    /// later whether that work still applies.
    pub fn identity(&self) -> String {
        format!("{} {} {}", self.task.parameters, self.last_iteration(), self.end_time())
    }

    /// The iterations that have a checkpoint or a [waypoint](crate::Context::leave_waypoint), the latest first. It is
    /// collective.
    pub fn saved_iterations(&self) -> Vec<u64> {
        saved_iterations(&*self.past.archive, &*self.past.communicator)
    }

    /// A replay that stands at the latest sound saved state up to an `iteration`, or else at the initial data. It
    /// compiles the equations anew, and is collective.
    pub fn replay(&self, iteration: u64) -> Result<Replay<'_>> {
        Replay::new(&self.past.segments, &*self.past.archive, &self.task.name, iteration)
    }

    /// Whether a signal or the wall time asks the work to stop, given the `bytes` that it would first save. It is
    /// collective, and once it has said so, it always does.
    pub fn should_stop(&self, bytes: f64) -> bool {
        self.stop.set(self.stop.get().or_else(|| (self.interrupt)(bytes)));
        self.stop.get().is_some()
    }

    /// The folder of the last segment's output.
    pub fn folder(&self) -> &Path {
        &self.past.folder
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
        self.past.archive.claim(name)
    }

    /// For the first process, the run's waypoints and all its [scratch files](History::scratch_file).
    pub fn scratch_files(&self) -> Vec<PathBuf> {
        self.past.archive.files()
    }
}
