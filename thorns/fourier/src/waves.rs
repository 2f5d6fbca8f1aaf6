//! The plane waves that a periodic grid holds.

use cereus_framework::Grid;

/// The numbers of wavelengths across the box along x, y and z.
pub type Wave = [i64; 3];

/// The wave vector of a mode.
pub fn wave_vector(grid: &Grid, wave: Wave) -> [f64; 3] {
    std::array::from_fn(|axis| std::f64::consts::TAU * wave[axis] as f64 / grid.size()[axis])
}

/// The length of that vector.
pub fn wavenumber(grid: &Grid, wave: Wave) -> f64 {
    wave_vector(grid, wave).iter().map(|k| k * k).sum::<f64>().sqrt()
}

/// The wavenumber of the longest wave in the box.
pub fn fundamental(grid: &Grid) -> f64 {
    std::f64::consts::TAU / grid.size().into_iter().fold(0.0, f64::max)
}

/// The greatest wavenumber that the grid holds in every direction.
pub fn nyquist(grid: &Grid) -> f64 {
    std::f64::consts::PI / grid.spacing().into_iter().fold(0.0, f64::max)
}

/// Whether a mode has more than two points to a wavelength along each axis, so that it has both a sine and a cosine.
pub fn is_resolved(grid: &Grid, wave: Wave) -> bool {
    (0..3).all(|axis| 2 * wave[axis].unsigned_abs() < grid.cells[axis] as u64)
}
