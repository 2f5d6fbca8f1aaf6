//! One `output-NNNN`, and the record of which files in it are Cereus's.
//!
//! A segment has a manifest, to which a file's name is added before the file is made. That is how `--overwrite` knows
//! what Cereus wrote, even after a crash, and leaves all else alone.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use serde::{Deserialize, Serialize};

use crate::{Error, Result};

pub(super) const MANIFEST: &str = ".manifest";
/// Where a text file is until it has its first record.
const FIRST_RECORD: &str = "record.part";
const IN_THE_WAY: &str = "a file that Cereus did not write is in the way";

/// One line of a manifest, in JSON.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum Listed {
    /// A file in the segment, by its path from `output-NNNN`.
    InSegment(String),
    /// A file beside the segments, by its path from the run's directory.
    Shared { run: String },
}

/// The part of a simulation's directory that one start of the program writes.
#[derive(Clone)]
pub struct Segment {
    files: Rc<Files>,
    /// The thorn that this handle asks for files for; none for the program itself.
    thorn: &'static str,
}

#[derive(Default)]
struct Files {
    run: PathBuf,
    number: usize,
    root: PathBuf,
    name: String,
    /// Each file, with the thorn that it belongs to.
    claimed: RefCell<BTreeMap<String, &'static str>>,
    /// The files that their thorns may change at any time.
    open: RefCell<BTreeSet<PathBuf>>,
    /// The files that have gained records since the last sync.
    appended: RefCell<BTreeSet<PathBuf>>,
}

impl Segment {
    /// Makes a segment of the simulation `name`, whose directory is `run`.
    pub(super) fn create(run: &Path, number: usize, name: &str) -> Result<Segment> {
        let root = run.join(format!("output-{number:04}"));
        let failed = |cause| Error::writing(&root, cause);
        fs::create_dir_all(&root).map_err(failed)?;
        File::create(root.join(MANIFEST)).map_err(failed)?;
        fs::create_dir_all(root.join(name)).map_err(failed)?;
        let files = Rc::new(Files { run: run.to_owned(), number, root, name: name.to_owned(), ..Files::default() });
        Ok(Segment { files, thorn: "" })
    }

    pub(crate) fn for_thorn(&self, thorn: &'static str) -> Segment {
        Segment { files: Rc::clone(&self.files), thorn }
    }

    /// The simulation's name, which is that of its directory.
    pub fn name(&self) -> &str {
        &self.files.name
    }

    /// The path for an output file. Ask before making the file, so that it is known to be the run's own.
    /// A name that another thorn has asked for is refused.
    pub fn file(&self, name: &str) -> Result<PathBuf> {
        self.whole_file(name).inspect(|path| _ = self.files.open.borrow_mut().insert(path.clone()))
    }

    /// The path for an output file that is written at one go, and whose writer waits until it is on the disk.
    /// A checkpoint then need not look at it, so a run's cost does not grow with the number of such files.
    pub fn whole_file(&self, name: &str) -> Result<PathBuf> {
        self.file_above(&format!("{}/{name}", self.files.name))
    }

    /// Adds a record to a text file, after `header` if it is the first. If that fails, none of the record stays.
    ///
    /// Begin the header with `# column format: 1:it 2:time`, and name the other columns likewise. A resume can then set
    /// aside the rows that it repeats, and Python can load the file.
    pub fn append(&self, name: &str, header: &str, record: &str) -> Result<()> {
        let path = self.whole_file(name)?;
        self.files.appended.borrow_mut().insert(path.clone());
        // No file is kept open, since there can be more than a process may hold.
        let written = match File::options().append(true).open(&path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => {
                let draft = self.for_thorn("").whole_file(FIRST_RECORD)?;
                let written = fs::write(&draft, [header, record].concat()).and_then(|()| fs::rename(&draft, &path));
                written.inspect_err(|_| drop(fs::remove_file(&draft)))
            }
            file => file.and_then(|file| {
                let header = if file.metadata()?.len() == 0 { header } else { "" };
                append_whole(&file, &[header, record].concat())
            }),
        };
        written.map_err(|cause| Error::writing(&path, cause))
    }

    /// Waits until all its files, and their names, are on the disk. A network file system may say only now that it is
    /// full.
    pub fn sync(&self) -> Result<()> {
        let Files { root, name, open, appended, .. } = &*self.files;
        let files = open.borrow().clone().into_iter().chain(appended.take());
        let mut all = files.chain([root.join(MANIFEST), root.join(name), root.clone(), root.join("..")]);
        all.try_for_each(|path| sync(&path).map_err(|cause| Error::writing(&path, cause)))
    }

    /// The simulation's directory, and the segment's number in it.
    pub fn place(&self) -> (&Path, usize) {
        (&self.files.run, self.files.number)
    }

    /// The path for a file in the simulation's directory itself, which all segments share.
    pub fn file_of_run(&self, name: &str) -> Result<PathBuf> {
        let path = self.files.run.join(name);
        list_of_run(&self.files.root, name).map_err(|cause| Error::writing(&path, cause)).map(|()| path)
    }

    /// The path for a [whole file](Segment::whole_file) in `output-NNNN` itself.
    pub fn file_above(&self, name: &str) -> Result<PathBuf> {
        let path = self.files.root.join(name);
        let owner = self.files.claimed.borrow().get(name).copied();
        match owner {
            Some(owner) if owner == self.thorn => {}
            Some(_) => return Err(Error::writing(&path, "another part of the run writes a file of that name")),
            None if path.symlink_metadata().is_ok() => return Err(Error::writing(&path, IN_THE_WAY)),
            None => {
                list(&self.files.root, &Listed::InSegment(name.into()))
                    .map_err(|cause| Error::writing(&path, cause))?;
                self.files.claimed.borrow_mut().insert(name.to_owned(), self.thorn);
            }
        }
        Ok(path)
    }
}

/// Adds text to a file that is open for appending, or else leaves it as it was: half a line would read as a wrong
/// number.
fn append_whole(mut file: &File, text: &str) -> std::io::Result<()> {
    let length = file.metadata()?.len();
    file.write_all(text.as_bytes()).inspect_err(|_| drop(file.set_len(length)))
}

/// Adds an entry to the manifest of a segment.
pub(super) fn list(segment: &Path, entry: &Listed) -> std::io::Result<()> {
    // A kill may have left the last line unfinished.
    let line = format!("\n{}\n", serde_json::to_string(entry)?);
    append_whole(&File::options().append(true).open(segment.join(MANIFEST))?, &line)
}

/// Notes that a segment makes the file `name` beside the segments.
pub(super) fn list_of_run(segment: &Path, name: &str) -> std::io::Result<()> {
    list(segment, &Listed::Shared { run: name.into() })
}

/// Waits until a file or a directory is on the disk.
pub(super) fn sync(path: &Path) -> std::io::Result<()> {
    // A file may have been removed since, and some file systems cannot sync a directory.
    let is_harmless = |kind| matches!(kind, ErrorKind::NotFound | ErrorKind::InvalidInput | ErrorKind::Unsupported);
    File::open(path)
        .and_then(|file| file.sync_all())
        .or_else(|cause| if is_harmless(cause.kind()) { Ok(()) } else { Err(cause) })
}

/// The entries of a segment's manifest, but for torn lines and paths that lead out of the run.
fn manifest(segment: &Path) -> Option<Vec<Listed>> {
    let is_inside = |(Listed::InSegment(path) | Listed::Shared { run: path }): &Listed| {
        Path::new(path).components().all(|part| matches!(part, Component::Normal(_)))
    };
    let text = fs::read_to_string(segment.join(MANIFEST)).ok()?;
    Some(text.lines().filter_map(|line| serde_json::from_str(line).ok()).filter(is_inside).collect())
}

/// The files that a segment made beside the segments.
pub(super) fn listed_of_run(segment: &Path) -> Vec<PathBuf> {
    let shared = |entry| if let Listed::Shared { run } = entry { Some(segment.with_file_name(run)) } else { None };
    manifest(segment).into_iter().flatten().filter_map(shared).collect()
}

/// The files that Cereus made in a segment; `None` if the segment is someone else's.
pub(super) fn listed(segment: &Path) -> Option<Vec<PathBuf>> {
    let Some(entries) = manifest(segment) else {
        // A run that was killed at once may have left an empty directory.
        return fs::read_dir(segment).ok()?.next().is_none().then(Vec::new);
    };
    let own = |entry| if let Listed::InSegment(path) = entry { Some(PathBuf::from(path)) } else { None };
    Some(entries.into_iter().filter_map(own).collect())
}

/// Why the manifest of a segment cannot be read, if it may have one.
pub(super) fn unreadable(segment: &Path) -> Option<std::io::Error> {
    let is_absent = |cause: &std::io::Error| matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory);
    fs::read(segment.join(MANIFEST)).err().filter(|cause| !is_absent(cause))
}

/// Removes what Cereus wrote in a segment, and the segment if that leaves it empty.
pub(super) fn clear(segment: &Path) -> Result<()> {
    let own = listed(segment).unwrap_or_default().into_iter().map(|file| segment.join(file));
    for path in own.chain(listed_of_run(segment)) {
        match fs::remove_file(&path) {
            Err(cause) if cause.kind() != ErrorKind::NotFound => {
                return Err(Error::failure(format!("cannot remove {}: {cause}", path.display())));
            }
            // Removing a directory fails, as it should, while anything is left in it.
            _ => {
                let folders = path.ancestors().skip(1).take_while(|&folder| Some(folder) != segment.parent());
                folders.for_each(|folder| drop(fs::remove_dir(folder)));
            }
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

/// Adds a file, which lies in a segment's folder, to the manifest of that segment.
pub(super) fn adopt(file: &Path) -> std::io::Result<()> {
    let root = file.ancestors().nth(2).ok_or(ErrorKind::NotFound)?;
    let name = file.strip_prefix(root).unwrap_or(file);
    if listed(root).is_some_and(|files| files.iter().any(|listed| listed == name)) {
        return Ok(());
    }
    if file.symlink_metadata().is_ok() {
        return Err(std::io::Error::other(IN_THE_WAY));
    }
    list(root, &Listed::InSegment(name.to_string_lossy().into()))
}
