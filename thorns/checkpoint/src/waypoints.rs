//! States from which a run can be replayed: its checkpoints, and more files of that format in a folder of their own.

use std::cmp::Reverse;
use std::fs;
use std::path::{Path, PathBuf};

use cereus_files::Draft;
use cereus_framework::host::{Directory, Physics, Snapshot};
use cereus_framework::{Error, Result, UPKEEP};
use serde_json::Value as Json;

use crate::file::{self, Saved, Unusable};

/// In the run's directory. It may be a link to another disk, and hold files of the user's.
const FOLDER: &str = "replay";
const BOOKMARK: &str = "bookmark";

/// The waypoints of the run in some directory. Only rank 0 touches the files.
#[derive(Clone)]
pub struct Waypoints(PathBuf);

/// The iteration in the name of a waypoint or a checkpoint.
fn iteration_of(path: &Path) -> Option<u64> {
    let name = path.file_name()?.to_str()?.strip_suffix(".h5")?;
    let rest = ["waypoint.it_", "checkpoint.chkpt.it_"].iter().find_map(|stem| name.strip_prefix(stem))?;
    rest.split('.').next()?.parse().ok()
}

impl Waypoints {
    /// Those of the run in `directory`.
    pub fn of(directory: &Path) -> Waypoints {
        Waypoints(directory.to_owned())
    }

    /// The files in the folder that this run has written.
    fn all(&self) -> impl Iterator<Item = PathBuf> {
        let folder = self.0.join(FOLDER);
        Directory::shared_files(&self.0).into_iter().filter(move |path| path.starts_with(&folder))
    }

    /// A file in the folder. Where someone else's has its name, it gets a number before its ending.
    fn draft(&self, stem: &str, ending: &str) -> Result<Draft> {
        let claim = |ending: &str| {
            let numbers = [String::new()].into_iter().chain((2_u64..).map(|n| format!(".{n}")));
            Directory::claim_shared(&self.0, numbers.map(|number| format!("{FOLDER}/{stem}{number}.{ending}")))
        };
        Ok(Draft::new(claim(&format!("{ending}{}", Draft::ENDING))?, claim(ending)?))
    }

    /// The file in which a trace has said how far it has come, if there is one.
    pub fn bookmark(&self) -> Option<PathBuf> {
        self.all().find(|path| path.extension().is_some_and(|ending| ending == BOOKMARK))
    }

    /// The next version of that file.
    pub fn new_bookmark(&self) -> Result<Draft> {
        self.draft("rays", BOOKMARK)
    }

    /// Removes those after the iteration `kept`, whose steps a run is about to take anew; or without one, all.
    pub fn discard_after(&self, kept: Option<u64>) -> Result<()> {
        let is_draft = |path: &Path| path.to_string_lossy().ends_with(Draft::ENDING);
        for path in self.all().filter(|path| kept.is_none() || iteration_of(path) > kept || is_draft(path)) {
            fs::remove_file(&path)
                .map_err(|cause| Error::failure(format!("cannot remove {}: {cause}", path.display())))?;
            // That fails, as it should, while anything is left.
            drop(fs::remove_dir(self.0.join(FOLDER)));
        }
        Ok(())
    }

    /// Saves the present state. All ranks call it, and rank 0 gives the folder and the record of the physics.
    pub fn write(snapshot: &mut Snapshot, target: Option<(&Waypoints, &Json)>) -> Result<()> {
        let Some((waypoints, physics)) = target else {
            return file::write(snapshot, None, false).map_err(Error::failure);
        };
        let draft = waypoints.draft(&format!("waypoint.it_{}", snapshot.globals().iteration), "h5")?;
        let written = file::write(snapshot, Some((draft.path(), physics)), false);
        draft.finish(written)
    }

    /// The waypoints, and the checkpoints among the run's other `files`, each with its iteration and the latest first.
    pub fn with(&self, files: &[PathBuf]) -> Vec<(u64, PathBuf)> {
        let all = self.all().chain(files.iter().cloned());
        let mut all: Vec<_> = all.filter_map(|path| Some((iteration_of(&path)?, path))).collect();
        all.sort_by_key(|it| Reverse(it.0));
        all
    }
}

impl Saved {
    /// On rank 0, the first of some files that is sound. The others [`Saved::assist`].
    pub fn first_of<'a>(
        files: impl Iterator<Item = &'a Path>,
        run: &Snapshot,
        physics: &Physics,
    ) -> Result<Option<Saved>> {
        for path in files {
            let cause = match Saved::open(path, run, physics) {
                Ok(saved) => return Ok(Some(saved)),
                Err(Unusable::Unsuitable(error)) => return Err(error),
                Err(Unusable::Damaged(cause)) => cause,
                Err(Unusable::Unreadable(cause)) => cause.to_string(),
            };
            tracing::warn!(target: UPKEEP, "{} cannot be used, so the replay starts earlier: {cause}", path.display());
        }
        Ok(None)
    }
}
