//! States from which a run can be replayed: its checkpoints, and more files of that format in a folder of their own.

use std::cmp::Reverse;
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use cereus_core::driver::Communicator;
use cereus_core::host::{Archive, Directory, Physics, Snapshot, Stepper, Waypoints, quietly};
use cereus_core::{Error, Result, UPKEEP};
use cereus_files::Draft;

use crate::file::{self, Saved, Unusable};

/// The folder of the waypoints, in the run's directory. It may be a link to another disk, and hold files of the user's.
const FOLDER: &str = "replay";

/// The waypoints of a run. Only rank 0 touches the files.
pub struct ReplayFolder {
    /// The run's directory.
    pub directory: PathBuf,
    /// The run's physics, which each file records.
    pub physics: Physics,
    /// The run's processes.
    pub communicator: Rc<dyn Communicator>,
    /// On rank 0, other files of the run. The checkpoints among them serve as waypoints too.
    pub other_files: Vec<PathBuf>,
}

/// The iteration in the name of a waypoint or a checkpoint.
fn iteration_of(path: &Path) -> Option<u64> {
    let name = path.file_name()?.to_str()?.strip_suffix(".h5")?;
    let rest = ["waypoint.it_", "checkpoint.chkpt.it_"].iter().find_map(|stem| name.strip_prefix(stem))?;
    rest.split('.').next()?.parse().ok()
}

impl ReplayFolder {
    /// Removes the files after the iteration `kept`, whose steps a run is about to take anew; or without one, all.
    pub fn discard_after(&self, kept: Option<u64>) -> Result<()> {
        let is_draft = |path: &Path| path.to_string_lossy().ends_with(Draft::ENDING);
        for path in self.files().iter().filter(|path| kept.is_none() || iteration_of(path) > kept || is_draft(path)) {
            fs::remove_file(path)
                .map_err(|cause| Error::failure(format!("cannot remove {}: {cause}", path.display())))?;
            // Removing the folder fails, as it should, while anything is left in it.
            drop(fs::remove_dir(self.directory.join(FOLDER)));
        }
        Ok(())
    }

    /// On rank 0, the iteration and the path of each saved state, the latest first.
    fn states(&self) -> Vec<(u64, PathBuf)> {
        let all = self.files().into_iter().chain(self.other_files.iter().cloned());
        let mut all: Vec<_> = all.filter_map(|path| Some((iteration_of(&path)?, path))).collect();
        all.sort_by_key(|&(iteration, _)| Reverse(iteration));
        all
    }

    /// On rank 0, the first of some states that is sound. The other ranks [`Saved::assist`].
    fn first_sound(&self, states: &[(u64, PathBuf)], run: &Snapshot) -> Result<Option<Saved>> {
        for (_, path) in states {
            let cause = match Saved::open(path, run, &self.physics) {
                Ok(saved) => return Ok(Some(saved)),
                Err(Unusable::Unsuitable(error)) => return Err(error),
                Err(Unusable::Damaged(cause)) => cause,
                Err(Unusable::Unreadable(cause)) => cause.to_string(),
            };
            tracing::warn!(target: UPKEEP, "{} cannot be used, so the replay starts earlier: {cause}", path.display());
        }
        Ok(None)
    }

    /// The iteration that rank 0 gives, on all ranks.
    fn of_rank_0(&self, iteration: Option<u64>) -> Option<u64> {
        let agreed = self.communicator.greatest(iteration.map_or(-1.0, |iteration| iteration as f64));
        (agreed >= 0.0).then_some(agreed as u64)
    }

    /// The path for a file in the folder. Where someone else's has its name, it gets a number before its ending.
    fn claim_numbered(&self, stem: &str, ending: &str) -> Result<PathBuf> {
        let numbers = [String::new()].into_iter().chain((2_u64..).map(|n| format!(".{n}")));
        Directory::claim_shared(&self.directory, numbers.map(|number| format!("{FOLDER}/{stem}{number}{ending}")))
    }
}

impl Waypoints for ReplayFolder {
    fn iterations(&self) -> Vec<u64> {
        self.states().into_iter().map(|(iteration, _)| iteration).collect()
    }

    fn save(&self, snapshot: &mut Snapshot) -> Result<()> {
        if self.communicator.rank() > 0 {
            return file::write(snapshot, None, false).map_err(Error::failure);
        }
        let stem = format!("waypoint.it_{}", snapshot.globals().iteration);
        let draft = Draft::claimed(".h5", |ending| self.claim_numbered(&stem, ending))?;
        let written = file::write(snapshot, Some((draft.path(), &self.physics.record())), false);
        draft.finish(written)
    }
}

impl Archive for ReplayFolder {
    fn resume(&self, latest: u64, for_iteration: &dyn Fn(u64) -> Result<Stepper>) -> Result<Stepper> {
        let mut states = if self.communicator.rank() == 0 { self.states() } else { Vec::new() };
        states.retain(|&(iteration, _)| iteration <= latest);
        // A file can be checked only against a run, so one is made for the likeliest.
        let hoped = self.of_rank_0(states.first().map(|&(iteration, _)| iteration)).unwrap_or(0);
        let mut run = for_iteration(hoped)?;
        let saved = self.first_sound(&states, &run.snapshot())?;
        Saved::assist(&run.snapshot());
        let found = self.of_rank_0(saved.as_ref().map(|saved| saved.globals.iteration));
        if found.unwrap_or(0) != hoped {
            drop(run);
            run = for_iteration(found.unwrap_or(0))?;
        }
        let is_last = self.communicator.greatest(saved.as_ref().is_some_and(|saved| saved.is_last).into()) > 0.0;
        quietly(|| match found {
            Some(_) if is_last => run.restore(None, |snapshot| Saved::restore(saved, snapshot)),
            Some(_) => run.resume(None, |snapshot| Saved::restore(saved, snapshot)),
            None => run.start(None),
        })?;
        Ok(run)
    }

    fn claim(&self, name: &str) -> Result<PathBuf> {
        let (stem, ending) = name.split_at(name.find('.').unwrap_or(name.len()));
        self.claim_numbered(stem, ending)
    }

    fn files(&self) -> Vec<PathBuf> {
        let folder = self.directory.join(FOLDER);
        Directory::shared_files(&self.directory).into_iter().filter(|path| path.starts_with(&folder)).collect()
    }
}
