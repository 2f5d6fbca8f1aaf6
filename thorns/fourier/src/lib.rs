//! Fourier transforms of a real field on a periodic grid that is spread over processes, all of which must make the same
//! calls in the same order.
//!
//! This crate serves the standard thorns, and may change in any release.

mod coefficients;
mod displacement;
mod exchange;
mod lines;
mod waves;

pub use coefficients::{Coefficients, WORKING_ARRAYS, slab};
pub use displacement::{Displacement, cofactors};
pub use rustfft::num_complex::Complex64;
pub use waves::{PAIRS, Wave, fundamental, is_resolved, nyquist, polarisations, wave_vector, wavenumber};

/// The points of a region, in the order of an array with the shape (z, y, x).
pub fn indices(region: &cereus_framework::Region) -> impl Iterator<Item = [usize; 3]> {
    region.range(2).flat_map(move |z| region.range(1).flat_map(move |y| region.range(0).map(move |x| [x, y, z])))
}

/// The arrays of a grid's size that so many `fields` and one transform take, with any mirror images.
pub fn working_arrays(grid: &cereus_framework::Grid, fields: usize) -> usize {
    (fields + WORKING_ARRAYS) << (0..3).filter_map(|axis| grid.mirror(axis)).count()
}
