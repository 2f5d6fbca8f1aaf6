//! What can be wrong with a file, and the first steps of reading one.

use std::fmt::Display;
use std::path::Path;

use cereus_framework::{Error, Setup};
use hdf5::File;

/// What is wrong with a file.
pub(super) struct Fault {
    pub cause: String,
    help: Option<String>,
}

impl Fault {
    pub fn new(cause: impl Display) -> Fault {
        Fault { cause: cause.to_string(), help: None }
    }

    pub fn with_help(self, help: impl Into<String>) -> Fault {
        Fault { help: Some(help.into()), ..self }
    }

    /// An error that names the file, and points at the parameter `file`.
    pub fn about(self, path: &Path, setup: &Setup) -> Error {
        let error = setup.error("file", format!("{}: {}", path.display(), self.cause));
        self.help.into_iter().fold(error, |error, help| error.with_help(help))
    }
}

pub(super) fn unreadable(cause: impl Display) -> Fault {
    Fault::new(format!("cannot read it as an HDF5 file: {cause}"))
}

pub(super) fn open(path: &Path) -> Result<File, Fault> {
    // The system's words for a missing file are plainer than the library's.
    let kind = std::fs::metadata(path).map_err(|cause| Fault::new(format!("cannot read it: {cause}")))?;
    if !kind.is_file() {
        return Err(unreadable("it is not a regular file"));
    }
    File::open(path).map_err(unreadable)
}
