//! The checkpoints of a simulation, across its segments.
//!
//! A checkpoint is written under another name, synced together with all output so far, and renamed. Only then is an
//! older one removed. So whenever the run or the machine dies, every file with a checkpoint's name is whole, and no
//! output is missing before it.

use std::cell::RefCell;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, Instant};

use cereus_core::host::{Directory, Physics, Snapshot};
use cereus_core::{Error, Result, Segment, UPKEEP};
use cereus_files::Draft;
use serde_json::Value as Json;
use tracing::{info, warn};

use crate::file::{self, Saved, Unusable};

const PARTIAL: &str = "partial-checkpoint.tmp";
/// What comes before and after the iteration in a checkpoint's name. The name is Cactus's, which readers of the output
/// know to pass over.
const PREFIX: &str = "checkpoint.chkpt.it_";
const SUFFIX: &str = ".h5";

/// A handle on a run's checkpoints. Each rank has one, and all call [`Checkpoints::write`] together.
#[derive(Clone)]
pub struct Checkpoints(Rc<RefCell<Store>>);

struct Store {
    keep: usize,
    /// Whether the run keeps any files.
    is_open: bool,
    /// On rank 0, where checkpoints go, and the record of the physics.
    target: Option<(Segment, Json)>,
    /// On rank 0, the checkpoints that are not known to be damaged, oldest first.
    files: Vec<PathBuf>,
    /// The iteration of the newest checkpoint, and whether that was the last of the run.
    newest: Option<(u64, bool)>,
    since: Instant,
    longest_write: Option<Duration>,
}

fn has_name(path: &Path, matches: impl Fn(&str) -> bool) -> bool {
    path.file_name().and_then(|name| name.to_str()).is_some_and(matches)
}

/// Whether a file is named as a run names its checkpoints.
pub fn is_checkpoint(path: &Path) -> bool {
    has_name(path, |name| name.starts_with(PREFIX) && name.ends_with(SUFFIX))
}

fn remove(path: &Path) {
    if let Err(cause) = fs::remove_file(path) {
        warn!(target: UPKEEP, "cannot remove {}: {cause}", path.display());
    }
}

/// The error for a checkpoint that cannot be read. To fall back on an older one would repeat work that may well be
/// saved.
fn unreadable(path: &Path, cause: &io::Error) -> Error {
    let message = format!("cannot read the checkpoint {}: {cause}", path.display());
    let error =
        if cause.kind() == ErrorKind::PermissionDenied { Error::input(message) } else { Error::failure(message) };
    error.with_help("the file may well be sound, so keep it, and resume once it can be read")
}

impl Default for Checkpoints {
    /// The handle of a run that is to write no checkpoints.
    fn default() -> Checkpoints {
        Checkpoints::keeping(0)
    }
}

impl Checkpoints {
    pub(crate) fn keeping(keep: usize) -> Checkpoints {
        let store = Store {
            keep,
            is_open: false,
            target: None,
            files: Vec::new(),
            newest: None,
            since: Instant::now(),
            longest_write: None,
        };
        Checkpoints(Rc::new(RefCell::new(store)))
    }

    /// The record of the physics in the newest checkpoint of the run in `path`, if that can be read.
    pub fn newest_physics(path: &Path) -> Option<Json> {
        file::physics_in(&Directory::files_in(path).into_iter().rfind(|file| is_checkpoint(file))?)
    }

    /// On rank 0, finds the newest sound checkpoint of the earlier segments, if there has been one.
    pub fn find(&self, directory: &Directory, run: &Snapshot, physics: &Physics) -> Result<Option<Saved>> {
        let mut files = directory.files();
        files
            .iter()
            .filter(|path| has_name(path, |name| name == PARTIAL) && path.exists())
            .for_each(|path| remove(path));
        files.retain(|path| is_checkpoint(path));
        let count = files.len();
        while let Some(path) = files.last() {
            match Saved::open(path, run, physics) {
                Ok(saved) => {
                    self.0.borrow_mut().files = files;
                    return Ok(Some(saved));
                }
                Err(Unusable::Damaged(why)) => {
                    warn!(target: UPKEEP, "the checkpoint {} is damaged: {why}", path.display())
                }
                Err(Unusable::Unreadable(cause)) => return Err(unreadable(path, &cause)),
                Err(Unusable::Unsuitable(error)) => return Err(error),
            }
            files.pop();
        }
        if count > 0 {
            return Err(Error::input("the run cannot be resumed, since all its checkpoints are damaged")
                .with_help("restore one from a backup, or remove them to resume from the initial data"));
        }
        Ok(None)
    }

    /// From now on checkpoints are written. Rank 0 gives the segment.
    pub fn open(&self, segment: Option<Segment>, physics: &Physics) {
        let store = &mut *self.0.borrow_mut();
        store.is_open = store.keep > 0;
        store.target = segment.map(|segment| (segment, physics.record()));
    }

    /// Notes that a checkpoint holds the state at `iteration`, which is the present one.
    pub fn mark(&self, iteration: u64, is_last: bool) {
        let store = &mut *self.0.borrow_mut();
        store.newest = Some((iteration, is_last));
        store.since = Instant::now();
    }

    /// The iteration of the newest checkpoint.
    pub fn newest(&self) -> Option<u64> {
        self.0.borrow().newest.map(|(iteration, _)| iteration)
    }

    /// Whether the parameters allow any checkpoints.
    pub fn are_kept(&self) -> bool {
        self.0.borrow().keep > 0
    }

    /// The longest time that a checkpoint has taken to write.
    pub fn longest_write(&self) -> Option<Duration> {
        self.0.borrow().longest_write
    }

    /// Whether an `interval` has passed since the newest, or since the start, and one more would keep them within
    /// that share of the wall time.
    pub(crate) fn is_due(&self, interval: Duration, most_share: f64) -> bool {
        let Store { since, longest_write, .. } = &*self.0.borrow();
        let age = since.elapsed();
        let writing = longest_write.unwrap_or_default();
        age >= interval && writing.as_secs_f64() <= most_share * (age + writing).as_secs_f64()
    }

    /// Saves the present state, unless that has been done.
    pub fn write(&self, snapshot: &mut Snapshot) -> Result<()> {
        self.write_once(snapshot, false)
    }

    /// Saves the state at the run's end, after its output, unless that has been done.
    pub fn write_last(&self, snapshot: &mut Snapshot) -> Result<()> {
        self.write_once(snapshot, true)
    }

    fn write_once(&self, snapshot: &mut Snapshot, is_last: bool) -> Result<()> {
        let iteration = snapshot.globals().iteration;
        if self.0.borrow().is_open && self.0.borrow().newest < Some((iteration, is_last)) {
            self.0.borrow_mut().write(snapshot, iteration, is_last)?;
            self.mark(iteration, is_last);
        }
        Ok(())
    }
}

impl Store {
    fn write(&mut self, snapshot: &mut Snapshot, iteration: u64, is_last: bool) -> Result<()> {
        let began = Instant::now();
        let Some((segment, physics)) = &self.target else {
            return file::write(snapshot, None, is_last).map_err(Error::failure);
        };
        let path = segment.whole_file(&format!("{PREFIX}{iteration}{SUFFIX}"))?;
        let draft = Draft::new(segment.whole_file(PARTIAL)?, path.clone());
        let written = file::write(snapshot, Some((draft.path(), physics)), is_last);
        let synced = if written.is_ok() { segment.sync() } else { Ok(()) };
        let named = synced.and_then(|()| draft.finish(written)).and_then(|()| segment.sync());
        named.map_err(|error| match self.files.last() {
            Some(last) => error.with_help(format!("{} is intact, and --resume continues from it", last.display())),
            None => error.with_help("make room for it, or do without checkpoints by `checkpoint: false`"),
        })?;
        info!("checkpoint at iteration {iteration}");
        self.files.push(path);
        let surplus = self.files.len().saturating_sub(self.keep);
        self.files.drain(..surplus).for_each(|path| remove(&path));
        self.longest_write = self.longest_write.max(Some(began.elapsed()));
        Ok(())
    }
}
