//! The directory of a simulation: `<name>/output-NNNN/<name>/`, one segment for each start.
//!
//! Each segment has a manifest, to which a file's name is added before the file is made. That is how `--overwrite`
//! knows what Cereus wrote, even after a crash, and leaves all else alone.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, Instant};

use crate::{Error, Result};

const MANIFEST: &str = ".manifest";
/// The ranks of a launcher that was killed outlive it for a moment, so a resumed run waits this long for the lock.
const PATIENCE: Duration = Duration::from_secs(5);

/// What to do with a directory that holds a run already.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reuse {
    /// Stop with an error.
    Refuse,
    /// Remove what Cereus wrote.
    Overwrite,
    /// Keep it, and add a segment.
    Resume,
}

/// A simulation's directory, which no other run can use while this value lives.
pub struct Directory {
    path: PathBuf,
    name: String,
    _lock: File,
}

impl Directory {
    /// The file that a run keeps locked while it uses the directory.
    pub const LOCK: &str = ".lock";

    /// The segments under `path`, in order, each with its number.
    pub fn segments(path: &Path) -> Vec<(usize, PathBuf)> {
        let number = |path: PathBuf| {
            let digits = path.file_name()?.to_str()?.strip_prefix("output-").filter(|digits| digits.len() >= 4)?;
            Some((digits.parse().ok()?, path))
        };
        let entries = fs::read_dir(path).into_iter().flatten().flatten();
        entries.filter_map(|entry| number(entry.path())).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Says whether [`Directory::open`] would refuse to touch `path`, and writes nothing.
    pub fn check(path: &Path, reuse: Reuse) -> Result<()> {
        if path.exists() && !path.is_dir() {
            let error = Error::input(format!("{} is a file, so the output cannot go there", path.display()));
            return Err(error.with_help("choose a directory with --output"));
        }
        for (_, segment) in Directory::segments(path) {
            let Some(files) = listed(&segment) else {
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

    /// Makes the directory if need be, and locks it.
    pub fn open(path: &Path, reuse: Reuse) -> Result<Directory> {
        Directory::check(path, reuse)?;
        let unusable = |cause: std::io::Error| Error::input(format!("cannot write to {}: {cause}", path.display()));
        fs::create_dir_all(path).map_err(unusable)?;
        let lock = File::options().append(true).create(true).open(path.join(Directory::LOCK)).map_err(unusable)?;
        // The system releases the lock when its process ends, however it ends.
        let began = Instant::now();
        let mut locked = lock.try_lock();
        while matches!(locked, Err(TryLockError::WouldBlock)) && reuse == Reuse::Resume && began.elapsed() < PATIENCE {
            std::thread::sleep(Duration::from_millis(50));
            locked = lock.try_lock();
        }
        match locked {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                return Err(Error::input(format!("another run is using {}", path.display())));
            }
            Err(TryLockError::Error(cause)) => {
                tracing::warn!("cannot lock {} ({cause}), so nothing keeps a second run out of it", path.display());
            }
        }
        // Another run may have come and gone since the first check.
        Directory::check(path, reuse)?;
        if reuse == Reuse::Overwrite {
            Directory::segments(path).iter().try_for_each(|(_, segment)| clear(segment))?;
        }
        let whole = if path.file_name().is_some() { path.to_owned() } else { path.canonicalize().map_err(unusable)? };
        let name = whole.file_name().map_or("run".into(), |name| name.to_string_lossy().into_owned());
        Ok(Directory { path: path.to_owned(), name, _lock: lock })
    }

    /// The files that Cereus has made in all segments and that are still there, in the order of their making.
    pub fn files(&self) -> Vec<PathBuf> {
        let paths = |(_, segment): (usize, PathBuf)| {
            listed(&segment).unwrap_or_default().into_iter().map(move |file| segment.join(file))
        };
        Directory::segments(&self.path).into_iter().flat_map(paths).filter(|path| path.exists()).collect()
    }

    /// Starts the segment after the last one that holds anything of Cereus's.
    pub fn new_segment(&self) -> Result<Segment> {
        let mut used = Directory::segments(&self.path);
        used.retain(|(_, segment)| listed(segment).is_some_and(|files| !files.is_empty()));
        let number = used.last().map_or(0, |(number, _)| number + 1);
        let root = self.path.join(format!("output-{number:04}"));
        let failed = |cause| Error::writing(&root, cause);
        fs::create_dir_all(&root).map_err(failed)?;
        let manifest = File::create(root.join(MANIFEST)).map_err(failed)?;
        fs::create_dir_all(root.join(&self.name)).map_err(failed)?;
        Ok(Segment(Rc::new(Files { root, name: self.name.clone(), manifest, claimed: RefCell::default() })))
    }
}

/// The files that Cereus made in a segment; `None` if the segment is someone else's.
fn listed(segment: &Path) -> Option<Vec<PathBuf>> {
    let Ok(text) = fs::read_to_string(segment.join(MANIFEST)) else {
        // A run that was killed at once may have left an empty directory.
        return fs::read_dir(segment).ok()?.next().is_none().then(Vec::new);
    };
    let inside = |path: &PathBuf| path.components().all(|part| matches!(part, Component::Normal(_)));
    Some(text.lines().filter_map(|line| serde_json::from_str::<PathBuf>(line).ok()).filter(inside).collect())
}

fn clear(segment: &Path) -> Result<()> {
    for file in listed(segment).unwrap_or_default() {
        let path = segment.join(file);
        match fs::remove_file(&path) {
            Err(cause) if cause.kind() != ErrorKind::NotFound => {
                return Err(Error::failure(format!("cannot remove {}: {cause}", path.display())));
            }
            // Removing a directory fails, as it should, while anything is left in it.
            _ => drop(path.parent().map(fs::remove_dir)),
        }
    }
    // An empty manifest marks the segment as ours while it holds files of the user's.
    let manifest = segment.join(MANIFEST);
    let failed = |cause| Error::writing(&manifest, cause);
    fs::write(&manifest, "").map_err(failed)?;
    if fs::read_dir(segment).map_err(failed)?.count() == 1 {
        fs::remove_file(&manifest).and_then(|()| fs::remove_dir(segment)).map_err(failed)?;
    }
    Ok(())
}

/// The part of a simulation's directory that one start of the program writes.
#[derive(Clone)]
pub struct Segment(Rc<Files>);

struct Files {
    root: PathBuf,
    name: String,
    manifest: File,
    claimed: RefCell<BTreeSet<String>>,
}

impl Segment {
    /// The simulation's name, which is that of its directory.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The path for an output file. Ask before making the file, so that it is known to be the run's own.
    pub fn file(&self, name: &str) -> Result<PathBuf> {
        self.file_above(&format!("{}/{name}", self.0.name))
    }

    /// Waits until all its files, and their names, are on the disk.
    #[doc(hidden)]
    pub fn sync(&self) -> std::io::Result<()> {
        let Files { root, name, manifest, claimed } = &*self.0;
        manifest.sync_all()?;
        let files: Vec<PathBuf> = claimed.borrow().iter().map(|file| root.join(file)).collect();
        for path in files.into_iter().chain([root.join(name), root.clone(), root.join("..")]) {
            // A file may have been removed since, and some file systems cannot sync a directory.
            let is_harmless =
                |kind| matches!(kind, ErrorKind::NotFound | ErrorKind::InvalidInput | ErrorKind::Unsupported);
            File::open(path)
                .and_then(|file| file.sync_all())
                .or_else(|cause| if is_harmless(cause.kind()) { Ok(()) } else { Err(cause) })?;
        }
        Ok(())
    }

    /// The same as [`Segment::file`] for a file in `output-NNNN` itself.
    #[doc(hidden)]
    pub fn file_above(&self, name: &str) -> Result<PathBuf> {
        let path = self.0.root.join(name);
        if !self.0.claimed.borrow().contains(name) {
            if path.symlink_metadata().is_ok() {
                return Err(Error::writing(&path, "a file that Cereus did not write is in the way"));
            }
            let line = format!("{}\n", serde_json::Value::from(name));
            (&self.0.manifest).write_all(line.as_bytes()).map_err(|cause| Error::writing(&path, cause))?;
            self.0.claimed.borrow_mut().insert(name.to_owned());
        }
        Ok(path)
    }
}
