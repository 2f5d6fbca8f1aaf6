//! One `output-NNNN`, and the record of which files in it are Cereus's.
//!
//! A segment has a manifest, to which a file's name is added before the file is made. That is how `--overwrite` knows
//! what Cereus wrote, even after a crash, and leaves all else alone.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use crate::{Error, Result};

const MANIFEST: &str = ".manifest";

/// The part of a simulation's directory that one start of the program writes.
#[derive(Clone)]
pub struct Segment {
    files: Rc<Files>,
    /// The thorn that this handle asks for files for; none for the program itself.
    thorn: &'static str,
}

struct Files {
    root: PathBuf,
    name: String,
    manifest: File,
    /// Each file, with the thorn that it belongs to.
    claimed: RefCell<BTreeMap<String, &'static str>>,
}

impl Segment {
    /// Makes the segment `root` of the simulation `name`.
    pub(super) fn create(root: PathBuf, name: &str) -> Result<Segment> {
        let failed = |cause| Error::writing(&root, cause);
        fs::create_dir_all(&root).map_err(failed)?;
        let manifest = File::create(root.join(MANIFEST)).map_err(failed)?;
        fs::create_dir_all(root.join(name)).map_err(failed)?;
        let files = Rc::new(Files { root, name: name.to_owned(), manifest, claimed: RefCell::default() });
        Ok(Segment { files, thorn: "" })
    }

    pub(super) fn for_thorn(&self, thorn: &'static str) -> Segment {
        Segment { files: Rc::clone(&self.files), thorn }
    }

    /// The simulation's name, which is that of its directory.
    pub fn name(&self) -> &str {
        &self.files.name
    }

    /// The path for an output file. Ask before making the file, so that it is known to be the run's own.
    /// A name that another thorn has asked for is refused.
    pub fn file(&self, name: &str) -> Result<PathBuf> {
        self.file_above(&format!("{}/{name}", self.files.name))
    }

    /// Adds a record to a text file, after `header` if it is the first. If that fails, none of the record stays.
    pub fn append(&self, name: &str, header: &str, record: &str) -> Result<()> {
        let path = self.file(name)?;
        let failed = |cause| Error::writing(&path, cause);
        // No file is kept open, since there can be more than a process may hold.
        let mut file = File::options().append(true).create(true).open(&path).map_err(failed)?;
        let length = file.metadata().map_err(failed)?.len();
        file.write_all([if length == 0 { header } else { "" }, record].concat().as_bytes()).map_err(|cause| {
            // Half a line would read as a wrong number, and an empty file not at all.
            let _ = if length == 0 { fs::remove_file(&path) } else { file.set_len(length) };
            failed(cause)
        })
    }

    /// Waits until all its files, and their names, are on the disk.
    #[doc(hidden)]
    pub fn sync(&self) -> std::io::Result<()> {
        let Files { root, name, manifest, claimed } = &*self.files;
        manifest.sync_all()?;
        let files: Vec<PathBuf> = claimed.borrow().keys().map(|file| root.join(file)).collect();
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
        let path = self.files.root.join(name);
        let owner = self.files.claimed.borrow().get(name).copied();
        match owner {
            Some(owner) if owner == self.thorn => {}
            Some(_) => return Err(Error::writing(&path, "another part of the run writes a file of that name")),
            None if path.symlink_metadata().is_ok() => {
                return Err(Error::writing(&path, "a file that Cereus did not write is in the way"));
            }
            None => {
                let line = format!("{}\n", serde_json::Value::from(name));
                (&self.files.manifest).write_all(line.as_bytes()).map_err(|cause| Error::writing(&path, cause))?;
                self.files.claimed.borrow_mut().insert(name.to_owned(), self.thorn);
            }
        }
        Ok(path)
    }
}

/// The files that Cereus made in a segment; `None` if the segment is someone else's.
pub(super) fn listed(segment: &Path) -> Option<Vec<PathBuf>> {
    let Ok(text) = fs::read_to_string(segment.join(MANIFEST)) else {
        // A run that was killed at once may have left an empty directory.
        return fs::read_dir(segment).ok()?.next().is_none().then(Vec::new);
    };
    let inside = |path: &PathBuf| path.components().all(|part| matches!(part, Component::Normal(_)));
    Some(text.lines().filter_map(|line| serde_json::from_str::<PathBuf>(line).ok()).filter(inside).collect())
}

/// Removes what Cereus wrote in a segment, and the segment if that leaves it empty.
pub(super) fn clear(segment: &Path) -> Result<()> {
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
