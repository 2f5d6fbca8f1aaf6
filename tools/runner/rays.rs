//! Traces rays through the segments of a run that has come to its end.

use std::path::Path;

use cereus_framework::Result;
use cereus_framework::driver::Communicator;
use cereus_framework::host::{Directory, ParameterFile, Physics};
use cereus_rays::{History, Outcome, Plan};
use serde_json::Value as Json;

use crate::options::{drivers, remove_driver};
use crate::segments::{PARAMETERS, Status, no_run};
use crate::stop::{Terms, Watch};

/// The thorns that a trace may have otherwise than the run did.
pub(crate) fn free_thorns() -> impl Iterator<Item = &'static str> {
    drivers().chain(["rays"])
}

/// A segment's parameters, without the driver that it happened to have.
pub(crate) fn parameters(status: &Status) -> Result<ParameterFile> {
    let mut file = ParameterFile::read(&status.path.join(PARAMETERS))?;
    file.keep_choices(file.to_json());
    remove_driver(&mut file);
    Ok(file)
}

/// What is to be traced, in a simulation that has these parameters.
pub(crate) struct Request<'a> {
    pub plan: &'a Plan,
    pub parameters: &'a Json,
    pub physics: &'a Physics,
    pub terms: Terms,
}

impl Request<'_> {
    /// Traces the run in `path`, which has ended at that iteration and time. All ranks call it, and rank 0 has the directory.
    pub fn trace(
        &self,
        path: &Path,
        directory: Option<&Directory>,
        end: (u64, f64),
        communicator: &dyn Communicator,
    ) -> Result<Outcome> {
        // Rank 0 has written the last segment's files by then.
        communicator.greatest(0.0);
        let (statuses, mut segments) = (Status::all(path), Vec::new());
        for status in &statuses {
            let mut file = parameters(status)?;
            let own = free_thorns().filter_map(|thorn| Some((thorn, self.parameters.get(thorn)?)));
            own.into_iter().try_for_each(|(thorn, value)| file.set(&format!("{thorn}={value}")))?;
            segments.push((status.start_iteration, file));
        }
        let history = History {
            directory: path.to_owned(),
            folder: statuses.last().ok_or_else(|| no_run(path))?.path.clone(),
            files: directory.map(Directory::files).unwrap_or_default(),
            segments,
            end,
            physics: self.physics.clone(),
            identity: self.parameters["rays"].to_string(),
        };
        let mut watch = Watch::new(self.terms.clone(), directory.map(Directory::path));
        self.plan.trace(&history, communicator, &mut || {
            watch.look(1.0, 1e3 * self.plan.rays() as f64);
            watch.reason(communicator, None)
        })
    }
}
