//! The plane waves that a periodic grid holds.

use cereus_framework::Grid;

/// The numbers of wavelengths across the box along x, y and z.
pub type Wave = [i64; 3];

/// The indices of the components of a symmetric tensor.
pub const PAIRS: [(usize, usize); 6] = [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)];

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

/// The two transverse and trace-free tensors e₁e₁ − e₂e₂ and e₁e₂ + e₂e₁ of a wave, as xx, xy, xz, yy, yz and zz. They
/// are the same for its opposite. e₁ leans toward the axis that follows the wave's main one.
pub fn polarisations(grid: &Grid, wave: Wave) -> [[f64; 6]; 2] {
    let k = wave_vector(grid, wave);
    let main = (0..3).fold(0, |main, axis| if k[axis].abs() > k[main].abs() { axis } else { main });
    let unit = k.map(|part| part / wavenumber(grid, wave).copysign(k[main]));
    let next = (main + 1) % 3;
    let first: [f64; 3] =
        std::array::from_fn(|i| (f64::from(i == next) - unit[next] * unit[i]) / (1.0 - unit[next].powi(2)).sqrt());
    let second = [(1, 2), (2, 0), (0, 1)].map(|(i, j)| unit[i] * first[j] - unit[j] * first[i]);
    [
        PAIRS.map(|(i, j)| first[i] * first[j] - second[i] * second[j]),
        PAIRS.map(|(i, j)| first[i] * second[j] + second[i] * first[j]),
    ]
}
