//! The work that thorns do once a run has come to its end, such as tracing rays.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;

use cereus_checkpoint::ReplayFolder;
use cereus_core::driver::Communicator;
use cereus_core::host::{AfterRunTask, Directory, ParameterFile, Past, Physics, Simulation};
use cereus_core::{Outcome, Result};
use serde_json::Value as Json;

use super::record::Ending;
use crate::options::{drivers, remove_driver};
use crate::segments::{PARAMETERS, Status, no_run};
use crate::stop::{Terms, Watch};

/// A segment's parameters, without the driver that it happened to have.
pub(crate) fn parameters(status: &Status) -> Result<ParameterFile> {
    let mut file = ParameterFile::read(&status.path.join(PARAMETERS))?;
    file.keep_choices(file.to_json());
    remove_driver(&mut file);
    Ok(file)
}

/// For each task after the run, the name of its thorn and what it says that it takes on `ranks` processes. A task may
/// refuse the run here. `steps` are those of a run that has ended.
pub(crate) fn estimates(
    simulation: &Simulation,
    ranks: usize,
    steps: Option<u64>,
) -> Result<Vec<(&'static str, String)>> {
    let mut estimates = Vec::new();
    for task in simulation.after_run() {
        estimates.extend(task.work.describe(&simulation.size(ranks, steps)?)?.map(|text| (task.thorn, text)));
    }
    Ok(estimates)
}

/// The tasks that follow a simulation, with what they need to know of it.
pub(crate) struct AfterRunTasks {
    pub tasks: Vec<AfterRunTask>,
    parameters: Json,
    physics: Physics,
    communicator: Rc<dyn Communicator>,
}

impl AfterRunTasks {
    pub fn of(simulation: &Simulation) -> AfterRunTasks {
        AfterRunTasks {
            tasks: simulation.after_run(),
            parameters: simulation.parameters().clone(),
            physics: simulation.physics().clone(),
            communicator: simulation.communicator(),
        }
    }

    /// The thorns whose parameters may differ between the run and its replay.
    pub fn free_thorns(&self) -> impl Iterator<Item = &'static str> {
        drivers().chain(self.tasks.iter().map(|task| task.thorn).filter(|thorn| !self.physics.includes(thorn)))
    }

    /// The waypoints of the run in `path`. With its `directory`, its checkpoints count among them.
    pub fn waypoints(&self, path: &Path, directory: Option<&Directory>) -> ReplayFolder {
        ReplayFolder {
            directory: path.to_owned(),
            physics: self.physics.clone(),
            communicator: Rc::clone(&self.communicator),
            other_files: directory.map(Directory::files).unwrap_or_default(),
        }
    }

    /// Does the tasks for the run in `path`, which has ended at that iteration and time. It also says whether a task
    /// that was stopped has come further than before. All ranks call it, and rank 0 has the directory.
    pub fn perform(
        &self,
        path: &Path,
        directory: Option<&Directory>,
        (last_iteration, end_time): (u64, f64),
        terms: Terms,
    ) -> Result<(Ending, bool)> {
        // Rank 0 has written the last segment's files by then.
        self.communicator.greatest(0.0);
        let statuses = Status::all(path);
        let segment = |status: &Status| Ok((status.start_iteration, self.parameters_for_replay(status)?));
        let past = Past {
            folder: statuses.last().ok_or_else(|| no_run(path))?.path.clone(),
            segments: statuses.iter().map(segment).collect::<Result<_>>()?,
            last_iteration,
            end_time,
            archive: Rc::new(self.waypoints(path, directory)),
            communicator: Rc::clone(&self.communicator),
        };
        let watch = RefCell::new(Watch::new(terms, directory.map(Directory::path)));
        let interrupt = |bytes_to_save: f64| {
            watch.borrow_mut().look(1.0, bytes_to_save);
            watch.borrow_mut().reason(&*self.communicator, None)
        };
        for task in &self.tasks {
            if let (Outcome::Stopped { has_advanced }, reason) = past.perform(task, &interrupt)? {
                return Ok((Ending::Stopped(reason.unwrap_or(task.thorn)), has_advanced));
            }
        }
        Ok((Ending::Finished, false))
    }

    fn parameters_for_replay(&self, status: &Status) -> Result<ParameterFile> {
        let mut file = parameters(status)?;
        for (thorn, value) in self.free_thorns().filter_map(|thorn| Some((thorn, self.parameters.get(thorn)?))) {
            file.set(&format!("{thorn}={value}"))?;
        }
        Ok(file)
    }
}
