//! Writing with the HDF5 library so that no failure is lost.

use std::fmt::Display;
use std::io;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::path::Path;

use hdf5::{File, FileBuilder};

/// A file that the HDF5 library writes. It is complete only once [`Hdf5Writer::close`] has succeeded.
///
/// A writer that is dropped leaves the file open, since the library does not survive a failure to close one.
pub struct Hdf5Writer(ManuallyDrop<File>);

/// By default a dataset holds back small writes until it is dropped, when nothing can report that they fail.
fn unbuffered() -> FileBuilder {
    let mut builder = File::with_options();
    builder.fapl().sieve_buf_size(0);
    builder
}

impl Hdf5Writer {
    /// Makes a file in the oldest format, which every reader knows.
    pub fn create(path: &Path) -> hdf5::Result<Hdf5Writer> {
        Ok(Hdf5Writer(ManuallyDrop::new(unbuffered().create(path)?)))
    }

    /// Makes a file in the format of HDF5 1.8, whose structures carry checksums.
    pub fn create_with_checksums(path: &Path) -> hdf5::Result<Hdf5Writer> {
        Ok(Hdf5Writer(ManuallyDrop::new(unbuffered().with_fapl(|access| access.libver_v18()).create(path)?)))
    }

    /// Opens a file to add to it.
    pub fn open(path: &Path) -> hdf5::Result<Hdf5Writer> {
        Ok(Hdf5Writer(ManuallyDrop::new(unbuffered().open_rw(path)?)))
    }

    /// Writes all that is left. Drop the file's groups and datasets first.
    pub fn close(self) -> hdf5::Result<()> {
        self.0.flush()?;
        ManuallyDrop::into_inner(self.0).close()
    }
}

impl Deref for Hdf5Writer {
    type Target = File;

    fn deref(&self) -> &File {
        &self.0
    }
}

/// The system's error, where the library has buried one in its message.
pub fn system_error(cause: &dyn Display) -> Option<io::Error> {
    let number = cause.to_string().rsplit_once("errno = ")?.1.split(',').next()?.parse().ok()?;
    Some(io::Error::from_raw_os_error(number))
}

/// What to tell the user of a failure, without the addresses and descriptors that the library adds.
pub fn reason(cause: &dyn Display) -> String {
    system_error(cause).map_or_else(|| cause.to_string(), |error| error.to_string())
}
