//! Files that are whole or absent, however full the disk is and whenever the program is killed.

mod draft;
mod library;

pub use hdf5;

pub use crate::draft::Draft;
pub use crate::library::{Hdf5Writer, reason, system_error};
