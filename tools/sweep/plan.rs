//! What a sweep is to do. All its runs are checked before anything is written.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use cereus_core::host::{Directory, ParameterFile, Reuse};
use cereus_core::{Error, Result};
use cereus_files::Draft;
use tracing::info;

use super::checks::{Checks, Pending, Size};
use super::{Member, Sweep, TABLES, Variation, check_free};
use crate::messages::counted;
use crate::segments::{entries, is_in_use};

/// The members of a sweep that Slurm has in its queue, each with the error that says so.
pub(crate) type Queued = BTreeMap<usize, Error>;

/// A sweep that has been checked, with nothing written.
pub(crate) struct Plan {
    pub sweep: Sweep,
    pub pending: Vec<Pending>,
    /// The earlier sweep that this one overwrites.
    replaced: Option<Sweep>,
}

impl Plan {
    /// Checks a sweep. `queued` tells which runs of an earlier sweep Slurm has,
    /// and a resume leaves those to their jobs.
    pub fn new(
        (file, variation): (&ParameterFile, &Variation),
        (path, reuse): (PathBuf, Reuse),
        queued: impl FnOnce(&Sweep) -> Result<Queued>,
        size: Size,
    ) -> Result<Plan> {
        let mut members = variation.members()?;
        let earlier = Sweep::read(&path)?;
        match &earlier {
            None => check_empty(&path)?,
            Some(_) if reuse == Reuse::Refuse => {
                return Err(Error::input(format!("{} already holds a sweep", path.display())).with_help(
                    "continue or extend it with --resume, replace it with --overwrite, or choose another --output",
                ));
            }
            Some(earlier) if reuse == Reuse::Resume => members = extended(earlier, members)?,
            Some(_) => {}
        }
        let sweep = Sweep { path, members };
        let taken = earlier.as_ref().map_or(0, |it| it.members.len());
        TABLES.iter().try_for_each(|name| sweep.check_own(name))?;
        for member in taken..sweep.members.len() {
            check_free(&sweep.parameters(member))?;
            let run = sweep.directory(member);
            Directory::check(&run, Reuse::Refuse).map_err(|error| error.with_help("move it out of the sweep"))?;
        }
        let queued = earlier.as_ref().map(queued).transpose()?.unwrap_or_default();
        let kept = if reuse == Reuse::Resume { taken } else { 0 };
        let is_queued = |member| queued.contains_key(&member);
        let pending = Checks { sweep: &sweep, file, reuse, earlier: kept, is_queued: &is_queued, size }.pending()?;
        match queued.values().next() {
            Some(error) if reuse == Reuse::Overwrite || pending.is_empty() => return Err(error.clone()),
            Some(_) => info!(
                "the queue has {} of the sweep already, which will go on as submitted",
                counted(queued.len() as u64, "run")
            ),
            None => {}
        }
        Ok(Plan { sweep, pending, replaced: earlier.filter(|_| reuse == Reuse::Overwrite) })
    }

    /// The directories of all runs that it would write to or remove.
    fn directories(&self) -> impl Iterator<Item = PathBuf> {
        let replaced = 0..self.replaced.as_ref().map_or(0, |it| it.members.len());
        self.pending.iter().map(|it| it.member).chain(replaced).map(|n| self.sweep.directory(n))
    }

    /// Removes any sweep that it overwrites, and writes the list of the runs and their parameters. Gives the lock.
    pub fn write(&self) -> Result<Directory> {
        let lock = Directory::open(&self.sweep.path, Reuse::Refuse)?;
        if let Some(busy) = self.directories().find(|run| is_in_use(run) == Some(true)) {
            return Err(Error::input(format!("another run is using {}", busy.display())));
        }
        if let Some(replaced) = &self.replaced {
            for n in (0..replaced.members.len()).filter(|&n| replaced.directory(n).exists()) {
                drop(Directory::open(&replaced.directory(n), Reuse::Overwrite)?);
                drop(fs::remove_file(replaced.directory(n).join(Directory::LOCK)));
                // This fails, as it should, if anything of the user's is left.
                drop(fs::remove_dir(replaced.directory(n)));
            }
            let files = (0..replaced.members.len()).map(|n| replaced.parameters(n));
            files.chain(TABLES.map(|name| replaced.path.join(name))).for_each(|file| drop(fs::remove_file(file)));
        }
        self.sweep.write()?;
        self.pending
            .iter()
            .try_for_each(|it| Draft::beside(&self.sweep.parameters(it.member))?.write(&it.parameters))?;
        Ok(lock)
    }
}

/// Refuses a directory that holds other files, since a sweep takes names such as `table.csv` for its own.
fn check_empty(path: &Path) -> Result<()> {
    Directory::check(path, Reuse::Resume)?;
    if !entries(path).is_empty() {
        let error = Error::input(format!("{} holds other files, and no sweep", path.display()));
        return Err(error.with_help("a sweep needs a directory of its own: choose one with --output"));
    }
    Directory::check_writable(path)
}

/// The members of an earlier sweep, and then those of the `wanted` that it lacks.
fn extended(earlier: &Sweep, mut wanted: Vec<Member>) -> Result<Vec<Member>> {
    let (old, new) = (&earlier.members[0], &wanted[0]);
    let has_same_names =
        old.values.len() == new.values.len() && old.values.keys().all(|it| new.values.contains_key(it));
    if !has_same_names || old.seed.is_some() != new.seed.is_some() {
        let varied: Vec<&str> = earlier.varied().into_iter().chain(old.seed.map(|_| "the seed")).collect();
        let error = Error::input(format!("the sweep in {} varies {}", earlier.path.display(), varied.join(" and ")));
        return Err(error.with_help("--resume can add values and seeds, but must vary the same"));
    }
    wanted.retain(|member| !earlier.members.contains(member));
    Ok([earlier.members.clone(), wanted].concat())
}
