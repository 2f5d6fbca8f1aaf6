//! A segment of an earlier start, and the place in it for what a resumed run supersedes.

use std::fs;
use std::path::{Path, PathBuf};

use super::segment::{Listed, MANIFEST, list, listed, sync};
use crate::{Error, Result};

/// The start of the name of a folder of what is set aside. The number of the segment that supersedes it follows.
const SUPERSEDED: &str = "superseded-by-";
/// The files lie in a subfolder of this name, which readers that search a whole tree pass over.
const UNSEARCHED: &str = "tmp";

/// Whether a path within a segment is that of something set aside.
pub(super) fn is_aside(file: &Path) -> bool {
    file.components().count() > 2 && file.to_str().is_some_and(|file| file.starts_with(SUPERSEDED))
}

/// One `output-NNNN` that the run is about to continue or repeat.
pub struct Earlier {
    root: PathBuf,
    /// The number of the segment that is about to begin.
    successor: usize,
    /// The folder for what is set aside, within `root`, once there is any.
    folder: Option<PathBuf>,
    /// Whether the segment may have gone beyond the iteration that the run resumes at.
    pub may_be_superseded: bool,
}

impl Earlier {
    pub(super) fn new(root: PathBuf, successor: usize) -> Earlier {
        Earlier { root, successor, folder: None, may_be_superseded: true }
    }

    /// The number of the latest segment for whose sake anything in the segment at `root` was set aside.
    pub fn superseded_by(root: &Path) -> Option<usize> {
        let number = |file: PathBuf| file.to_str()?.strip_prefix(SUPERSEDED)?.split(['.', '/']).next()?.parse().ok();
        listed(root)?.into_iter().filter_map(number).max()
    }

    /// The path of the segment's `output-NNNN`.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Where this start of the program has set anything aside.
    pub fn folder(&self) -> Option<PathBuf> {
        Some(self.root.join(self.folder.as_ref()?))
    }

    /// The files that Cereus made in it and that are still in their place, each with its name.
    pub fn files(&self) -> Vec<(PathBuf, String)> {
        let named = |file: PathBuf| Some((self.root.join(&file), file.file_name()?.to_str()?.to_owned()));
        let files = listed(&self.root).unwrap_or_default().into_iter().filter(|file| !is_aside(file));
        // A file that cannot be looked at is not gone.
        files.filter_map(named).filter(|(path, _)| path.is_file() || path.try_exists().is_err()).collect()
    }

    /// The path for a file that is set aside. Each start has a new folder, so nothing is ever replaced.
    pub fn aside(&mut self, name: &str) -> Result<PathBuf> {
        let Earlier { root, successor, folder, .. } = self;
        let folder = folder.get_or_insert_with(|| {
            let first = format!("{SUPERSEDED}{successor:04}");
            let mut names = [first.clone()].into_iter().chain((2_u64..).map(|n| format!("{first}.{n}")));
            PathBuf::from(names.find(|name| root.join(name).symlink_metadata().is_err()).unwrap_or_default())
                .join(UNSEARCHED)
        });
        let file = folder.join(name);
        let made = list(root, &Listed::InSegment(file.to_string_lossy().into()));
        made.and_then(|()| fs::create_dir_all(root.join(folder)))
            .map_err(|cause| Error::writing(&root.join(&file), cause))?;
        Ok(root.join(file))
    }

    /// Waits until a file that was set aside, and its name, are on the disk.
    pub fn sync(&self, name: &str) -> Result<()> {
        let Some(path) = self.folder().map(|folder| folder.join(name)) else { return Ok(()) };
        let manifest = self.root.join(MANIFEST);
        path.ancestors().take(4).chain([&*manifest]).try_for_each(sync).map_err(|cause| Error::writing(&path, cause))
    }

    /// Sets a whole file aside.
    pub fn move_aside(&mut self, path: &Path, name: &str) -> Result<()> {
        let aside = self.aside(name)?;
        fs::rename(path, &aside).map_err(|cause| Error::writing(&aside, cause))?;
        self.sync(name)?;
        path.parent().map_or(Ok(()), sync).map_err(|cause| Error::writing(path, cause))
    }
}
