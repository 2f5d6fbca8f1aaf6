//! The directory of a simulation: `<name>/output-NNNN/<name>/`, one segment for each start.

mod earlier;
mod segment;

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub use self::earlier::Earlier;
pub use self::segment::Segment;
use self::segment::{clear, list_of_run, listed, listed_of_run, unreadable};
use crate::{Error, Result, UPKEEP};

/// The ranks of a launcher that was killed outlive it for a moment, so a resumed run waits this long for the lock.
const LOCK_TIMEOUT: Duration = Duration::from_secs(5);

/// What to do with a directory that holds a run already.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reuse {
    /// Stop with an error.
    Refuse,
    /// Remove what Cereus wrote.
    Overwrite,
    /// Keep the run, and add a segment.
    Resume,
}

/// A simulation's directory, which no other run can use while this value lives.
pub struct Directory {
    path: PathBuf,
    name: String,
    lock: File,
}

impl Drop for Directory {
    fn drop(&mut self) {
        // To close the file would not do, since a process that was forked meanwhile has it open too.
        drop(self.lock.unlock());
    }
}

impl Directory {
    /// The file that a run keeps locked while it uses the directory.
    pub const LOCK: &str = ".lock";

    /// The error for an output directory that cannot be written before a run has begun.
    pub fn unusable(path: &Path, cause: std::io::Error) -> Error {
        Error::input(format!("cannot write to {}: {cause}", path.display()))
    }

    /// The segments under `path`, in order, each with its number.
    pub fn segments(path: &Path) -> Vec<(usize, PathBuf)> {
        let number = |path: PathBuf| {
            let digits = path.file_name()?.to_str()?.strip_prefix("output-").filter(|digits| digits.len() >= 4)?;
            Some((digits.parse().ok()?, path))
        };
        let entries = fs::read_dir(path).into_iter().flatten().flatten();
        entries.filter_map(|entry| number(entry.path())).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Whether `--overwrite` has emptied a segment, so that any files in it are the user's own.
    pub fn is_cleared(segment: &Path) -> bool {
        segment.join(segment::MANIFEST).metadata().is_ok_and(|manifest| manifest.len() == 0)
    }

    /// Says whether [`Directory::open`] would refuse to touch `path`, and writes nothing.
    pub fn check(path: &Path, reuse: Reuse) -> Result<()> {
        if path.exists() && !path.is_dir() {
            let error = Error::input(format!("{} is a file, so the output cannot go there", path.display()));
            return Err(error.with_help("choose a directory with --output"));
        }
        for (_, segment) in Directory::segments(path) {
            let Some(files) = listed(&segment) else {
                if let Some(cause) = unreadable(&segment) {
                    return Err(Error::input(format!("cannot read {}: {cause}", segment.display())));
                }
                let error = Error::input(format!("{} was not written by Cereus", segment.display()));
                return Err(error.with_help("choose another directory with --output"));
            };
            if reuse == Reuse::Refuse && !files.is_empty() {
                let error = Error::input(format!("{} already holds a run", path.display()));
                return Err(error
                    .with_help("continue it with --resume, replace it with --overwrite, or choose another --output"));
            }
        }
        Ok(())
    }

    /// Tries whether anything can be made in `path`, or else in the nearest directory above it, and leaves nothing.
    pub fn check_writable(path: &Path) -> Result<()> {
        let unusable = |cause| Directory::unusable(path, cause);
        let mut place = std::path::absolute(path).map_err(unusable)?;
        while !place.try_exists().map_err(unusable)? && place.pop() {}
        let probe = place.join(format!(".cereus-{}", std::process::id()));
        // A full disk may have room once an earlier run has been removed.
        let may_pass = [ErrorKind::AlreadyExists, ErrorKind::StorageFull, ErrorKind::QuotaExceeded];
        fs::create_dir(&probe)
            .and_then(|()| fs::remove_dir(&probe))
            .or_else(|cause| if may_pass.contains(&cause.kind()) { Ok(()) } else { Err(unusable(cause)) })
    }

    /// Makes the directory if need be, and locks it.
    pub fn open(path: &Path, reuse: Reuse) -> Result<Directory> {
        Directory::check(path, reuse)?;
        let unusable = |cause| Directory::unusable(path, cause);
        fs::create_dir_all(path).map_err(unusable)?;
        let lock = File::options().append(true).create(true).open(path.join(Directory::LOCK)).map_err(unusable)?;
        // The system releases the lock when its process ends, however it ends.
        let began = Instant::now();
        let mut locked = lock.try_lock();
        while matches!(locked, Err(TryLockError::WouldBlock))
            && reuse == Reuse::Resume
            && began.elapsed() < LOCK_TIMEOUT
        {
            std::thread::sleep(Duration::from_millis(50));
            locked = lock.try_lock();
        }
        match locked {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                return Err(Error::input(format!("another run is using {}", path.display())));
            }
            Err(TryLockError::Error(cause)) => {
                let path = path.display();
                tracing::warn!(target: UPKEEP, "cannot lock {path} ({cause}), so nothing keeps a second run out of it");
            }
        }
        // Another run may have come and gone since the first check.
        Directory::check(path, reuse)?;
        if reuse == Reuse::Overwrite {
            Directory::segments(path).iter().try_for_each(|(_, segment)| clear(segment))?;
        }
        let whole = if path.file_name().is_some() { path.to_owned() } else { path.canonicalize().map_err(unusable)? };
        let name = whole.file_name().map_or("run".into(), |name| name.to_string_lossy().into_owned());
        Ok(Directory { path: path.to_owned(), name, lock })
    }

    /// The directory's path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The simulation's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The segments so far, in order.
    pub fn earlier(&self) -> Vec<Earlier> {
        let successor = self.next_number();
        Directory::segments(&self.path).into_iter().map(|(_, root)| Earlier::new(root, successor)).collect()
    }

    /// The files that Cereus has made in all segments and that are still in their place, in the order of their making.
    pub fn files(&self) -> Vec<PathBuf> {
        Directory::files_in(&self.path)
    }

    /// The files that Cereus has made and that are still in their place, for a run in `path` that is not open.
    pub fn files_in(path: &Path) -> Vec<PathBuf> {
        let segments = Directory::segments(path).into_iter().map(|(number, root)| Earlier::new(root, number + 1));
        segments.flat_map(|segment| segment.files()).map(|(path, _)| path).collect()
    }

    /// The number after that of the last segment that holds anything of Cereus's.
    fn next_number(&self) -> usize {
        let mut used = Directory::segments(&self.path);
        used.retain(|(_, segment)| listed(segment).is_some_and(|files| !files.is_empty()));
        used.last().map_or(0, |(number, _)| number + 1)
    }

    /// The files that Cereus has made beside the segments of the run in `path`, and that are still there.
    pub fn shared_files(path: &Path) -> BTreeSet<PathBuf> {
        let listed = Directory::segments(path).into_iter().flat_map(|(_, segment)| listed_of_run(&segment));
        listed.filter(|file| file.is_file()).collect()
    }

    /// Gives the path for a file beside the segments of the run in `path`, under the first of some names that no one
    /// else's file has. The file is then the run's own.
    pub fn claim_shared(path: &Path, names: impl IntoIterator<Item = String>) -> Result<PathBuf> {
        let is_free = |file: PathBuf| file.symlink_metadata().is_err() || Directory::shared_files(path).contains(&file);
        let name = names.into_iter().find(|name| is_free(path.join(name)));
        let segment =
            Directory::segments(path).into_iter().rfind(|(_, segment)| segment.join(segment::MANIFEST).exists());
        let (name, (_, segment)) =
            name.zip(segment).ok_or_else(|| Error::writing(path, "it has no place for the file"))?;
        let file = path.join(&name);
        let made = list_of_run(&segment, &name).and_then(|()| file.parent().map_or(Ok(()), fs::create_dir_all));
        made.map_err(|cause| Error::writing(&file, cause)).map(|()| file)
    }

    /// Makes a file in the folder of an earlier segment the run's own, unless someone else's has its name.
    pub fn adopt(file: &Path) -> Result<()> {
        segment::adopt(file).map_err(|cause| Error::writing(file, cause))
    }

    /// Starts the next segment.
    pub fn new_segment(&self) -> Result<Segment> {
        Segment::create(&self.path, self.next_number(), &self.name)
    }
}
