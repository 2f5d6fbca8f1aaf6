//! A file that gets its name only when it is whole.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use cereus_core::{Error, Result, Segment};

use crate::library::reason;

/// A file that is being written under another name. Unless it is finished, it is removed.
pub struct Draft {
    path: PathBuf,
    target: PathBuf,
    is_finished: bool,
}

impl Draft {
    /// What the name of a draft adds to that of its file. No reader takes such a file for output.
    pub const ENDING: &str = ".part";

    /// A draft at `path` of the file `target`. The caller knows that neither holds a file of the user's.
    pub fn new(path: PathBuf, target: PathBuf) -> Draft {
        Draft { path, target, is_finished: false }
    }

    /// A draft of the file `name`, whose paths `claim` gives once it has made them Cereus's own.
    pub fn claimed(name: &str, mut claim: impl FnMut(&str) -> Result<PathBuf>) -> Result<Draft> {
        let target = claim(name)?;
        Ok(Draft::new(claim(&format!("{name}{}", Draft::ENDING))?, target))
    }

    /// A draft of an output file of a run.
    pub fn of_output(segment: &Segment, name: &str) -> Result<Draft> {
        Draft::claimed(name, |name| segment.whole_file(name))
    }

    /// A draft under a hidden name that no other file has, for a file outside the segments of a run.
    pub fn beside(target: &Path) -> Result<Draft> {
        let name = target.file_name().unwrap_or_default().to_string_lossy();
        let mut number = std::process::id();
        loop {
            let path = target.with_file_name(format!(".{name}.{number}{}", Draft::ENDING));
            match File::create_new(&path) {
                Ok(_) => return Ok(Draft::new(path, target.to_owned())),
                Err(cause) if cause.kind() == ErrorKind::AlreadyExists => number += 1,
                Err(cause) => return Err(Error::writing(target, cause)),
            }
        }
    }

    /// Where to write.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Where the file will be.
    pub fn target(&self) -> &Path {
        &self.target
    }

    /// Gives the file its content, all at once or not at all.
    pub fn write(self, content: impl AsRef<[u8]>) -> Result<()> {
        let written = fs::write(&self.path, content);
        self.finish(written)
    }

    /// Gives the file its name if the writing has succeeded, once all of it is on the disk. A network file system may
    /// say only now that it is full.
    pub fn finish(mut self, written: std::result::Result<(), impl Display>) -> Result<()> {
        written.map_err(|cause| Error::writing(&self.target, reason(&cause)))?;
        let synced = File::open(&self.path).and_then(|file| file.sync_data());
        let renamed = synced.and_then(|()| fs::rename(&self.path, &self.target));
        self.is_finished = renamed.is_ok();
        renamed.map_err(|cause| Error::writing(&self.target, cause))
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if !self.is_finished {
            // The HDF5 library may still have the file open, which would keep its disk space in use after it is
            // removed.
            drop(File::options().write(true).truncate(true).open(&self.path));
            drop(fs::remove_file(&self.path));
        }
    }
}
