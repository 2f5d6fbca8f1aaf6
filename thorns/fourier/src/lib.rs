//! Fourier transforms of a real field on a periodic grid that is spread over processes, all of which must make the same
//! calls in the same order.

mod coefficients;
mod displacement;
mod exchange;
mod lines;
mod waves;

pub use coefficients::{Coefficients, WORKING_ARRAYS, indices, slab, working_arrays};
pub use displacement::{Displacement, cofactors};
pub use rustfft::num_complex::Complex64;
pub use waves::{PAIRS, Wave, fundamental, is_resolved, nyquist, polarisations, wave_vector, wavenumber};
