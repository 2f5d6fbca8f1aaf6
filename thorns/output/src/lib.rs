//! Output: series and grids in the Einstein Toolkit's formats, so that kuibit and aurel read them, and power spectra.
//!
//! Before a run resumes, the runner calls [`set_aside`] on each earlier segment, and then [`renew_catalogue`].

mod gravitational_waves;
mod hdf5;
mod lines;
mod selection;
mod series;
mod spectra;
mod split;
mod superseded;
mod text;

pub use crate::hdf5::renew_catalogue;
pub use crate::superseded::set_aside;
