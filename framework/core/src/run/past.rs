//! How the program around the framework has the work after a run done.

use std::cell::Cell;
use std::path::PathBuf;
use std::rc::Rc;

use super::segments::{Archive, SegmentedRun};
use super::simulation::Simulation;
use crate::after_run::{Interrupt, Record, Rerun};
use crate::communicator::Communicator;
use crate::parameters::ParameterFile;
use crate::state::saved_iterations;
use crate::{AfterRun, History, Outcome, Ranks, Result};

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
        let history = History {
            record: self,
            ranks: Ranks(Rc::clone(&self.communicator)),
            folder: &self.folder,
            last_iteration: self.last_iteration,
            end_time: self.end_time,
            routine: &task.name,
            parameters: &task.parameters,
            interrupt,
            stop: Cell::new(None),
        };
        Ok((task.work.run(&history)?, history.stop.get()))
    }
}

impl Record for Past {
    fn saved_iterations(&self) -> Vec<u64> {
        saved_iterations(&*self.archive, &*self.communicator)
    }

    fn rerun(&self, iteration: u64) -> Result<Box<dyn Rerun + '_>> {
        Ok(Box::new(SegmentedRun::new(&self.segments, &*self.archive, iteration)?))
    }

    fn claim(&self, name: &str) -> Result<PathBuf> {
        self.archive.claim(name)
    }

    fn files(&self) -> Vec<PathBuf> {
        self.archive.files()
    }
}
