//! The parts of a symmetric tensor's Fourier mode, and what the stencils make of them.

use cereus_fourier::{PAIRS, Wave, polarisations, wave_vector, wavenumber};
use cereus_framework::{Grid, Stencils};

/// The place of the scalar part in a [`basis`], after the two polarisations.
pub(super) const SCALAR: usize = 2;

/// a_ij b_ij.
fn contract(a: [f64; 6], b: [f64; 6]) -> f64 {
    PAIRS.iter().enumerate().map(|(n, (i, j))| if i == j { 1.0 } else { 2.0 } * a[n] * b[n]).sum()
}

/// The tensors of a wave that have a square of 2: the two polarisations, and that of a scalar perturbation.
fn basis(grid: &Grid, wave: Wave) -> [[f64; 6]; 3] {
    let k = wave_vector(grid, wave);
    let size = wavenumber(grid, wave);
    let [plus, cross] = polarisations(grid, wave);
    [plus, cross, PAIRS.map(|(i, j)| 3.0_f64.sqrt() * (k[i] * k[j] / (size * size) - f64::from(i == j) / 3.0))]
}

/// The weight of one of a tensor's six components in its product with one `part` of the basis.
pub(super) fn weight(grid: &Grid, wave: Wave, part: usize, component: usize) -> f64 {
    if wave == [0; 3] {
        return 0.0;
    }
    contract(basis(grid, wave)[part], std::array::from_fn(|n| f64::from(n == component)))
}

/// The stencils' effective k in a curl, which turns `plus` into ik `cross`, and `cross` into −ik `plus`. It is negative
/// for one of two opposite waves, since they have the same polarisations.
pub(super) fn curl(grid: &Grid, stencils: Stencils, wave: Wave) -> f64 {
    let k = wave_vector(grid, wave);
    let spacing = grid.spacing();
    let [plus, cross] = polarisations(grid, wave);
    let seen = [0, 1, 2].map(|axis| stencils.on_wave(k[axis] * spacing[axis])[0] / spacing[axis]);
    let at = |i: usize, j: usize| plus[[[0, 1, 2], [1, 3, 4], [2, 4, 5]][i % 3][j]];
    let turned = |i: usize, j: usize| seen[(i + 1) % 3] * at(i + 2, j) - seen[(i + 2) % 3] * at(i + 1, j);
    contract(cross, PAIRS.map(|(i, j)| turned(i, j).midpoint(turned(j, i)))) / 2.0
}

/// The stencils' effective −∂_i ∂_j for a wave.
fn second(grid: &Grid, stencils: Stencils, wave: Wave) -> [f64; 6] {
    let k = wave_vector(grid, wave);
    let spacing = grid.spacing();
    let seen = [0, 1, 2].map(|axis| stencils.on_wave(k[axis] * spacing[axis]));
    PAIRS.map(|(i, j)| if i == j { seen[i][1] } else { seen[i][0] * seen[j][0] } / (spacing[i] * spacing[j]))
}

/// The stencils' effective k² for a wave.
pub(super) fn laplacian(grid: &Grid, stencils: Stencils, wave: Wave) -> f64 {
    contract(second(grid, stencils, wave), PAIRS.map(|(i, j)| f64::from(i == j)))
}

/// The share of a scalar perturbation's power that its second differences have in the two polarisations.
pub(super) fn leak(grid: &Grid, stencils: Stencils, wave: Wave) -> f64 {
    let [plus, cross, scalar] = basis(grid, wave).map(|tensor| contract(tensor, second(grid, stencils, wave)).powi(2));
    (plus + cross) / scalar
}
