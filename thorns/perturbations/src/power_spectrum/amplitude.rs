//! How strong a field is: its rms, and its amplitude beside that of our universe.
//!
//! Transfer function: Eisenstein and Hu, Astrophys. J. 496, 605 (1998), astro-ph/9709112.

use std::f64::consts::{E, PI, TAU};

use cereus_fourier::{Wave, is_resolved, wavenumber};
use cereus_framework::Grid;
use cereus_interfaces::constants::CMB_TEMPERATURE;
use cereus_interfaces::{Background, Perturbed};

use crate::linear;
use crate::noise::noise;
use crate::random::log_spaced;

/// The most waves along half an axis that one sum takes.
const REACH: i64 = 32;

/// The rms of fields whose coefficients are the seed's noise times `sizes(k)`, for 0 < k ≤ `greatest`.
///
/// The long waves are summed one by one. Beyond them, each octave of k is summed on a coarser lattice and with the
/// noise's mean square, since it has too many modes for the seed to matter. So the work hardly grows with the grid.
pub(super) fn rms<const N: usize>(grid: &Grid, seed: u64, greatest: f64, sizes: impl Fn(f64) -> [f64; N]) -> [f64; N] {
    let mut sums = [0.0; N];
    let mut top = greatest;
    while top > 0.0 {
        let reach = [0, 1, 2].map(|axis| ((top * grid.size()[axis] / TAU) as i64).min(grid.cells[axis] as i64 / 2));
        let stride = reach.map(|reach| (reach + REACH - 1).max(REACH) / REACH);
        let is_exact = stride == [1; 3];
        let bottom = if is_exact { 0.0 } else { top / 2.0 };
        let weight = stride.map(|n| n as f64).iter().product();
        let along =
            |axis: usize| (-(reach[axis] / stride[axis])..=reach[axis] / stride[axis]).map(move |n| n * stride[axis]);
        let waves = along(0).flat_map(|x| along(1).flat_map(move |y| along(2).map(move |z| [x, y, z])));
        // A wave and its opposite add equal terms.
        for wave in waves.filter(|wave: &Wave| *wave > [0; 3] && is_resolved(grid, *wave)) {
            let k = wavenumber(grid, wave);
            if bottom < k && k <= top {
                let weight: f64 = if is_exact { noise(seed, wave).norm_sqr() } else { weight };
                sums.iter_mut().zip(sizes(k)).for_each(|(sum, size)| *sum += 2.0 * weight * size * size);
            }
        }
        top = bottom;
    }
    sums.map(f64::sqrt)
}

/// The density of a universe with our primordial spectrum, and with the run's h and Ω_m.
pub(super) struct Reference {
    start: Background,
    h: f64,
    /// The least and the greatest wavenumber of the field, in h/Mpc.
    band: (f64, f64),
}

impl Reference {
    pub fn new(start: Background, h: f64, band: (f64, f64)) -> Reference {
        Reference { start, h, band }
    }

    /// P of the comoving δ at the start, for k in h/Mpc. The transfer function is the fit without oscillations of
    /// Eisenstein and Hu, for our share of baryons and our sound horizon.
    fn power(&self, k: f64) -> f64 {
        let per_mpc = k * self.h;
        let omega_m = self.start.evolved(1.0).omega_matter();
        let shape = omega_m * self.h * (0.835 + 0.165 / (1.0 + (0.43 * 150.0 * per_mpc).powi(4)));
        let q = k * (CMB_TEMPERATURE / 2.7).powi(2) / shape;
        let logarithm = (2.0 * E + 1.8 * q).ln();
        let transfer = logarithm / (logarithm + (14.2 + 731.0 / (1.0 + 62.5 * q)) * q * q);
        let curvature = 2.0 * PI * PI / k.powi(3) * 2.1e-9 * (per_mpc / 0.05).powf(0.965 - 1.0);
        curvature * (transfer / linear::per_density(Perturbed::Curvature, &self.start)(per_mpc)).powi(2)
    }

    /// The rms over the band of a field with the given P of the comoving δ at the start, as a multiple of this one's.
    pub fn ratio(&self, power: impl Fn(f64) -> f64) -> f64 {
        const SAMPLES: u32 = 400;
        let variance =
            |power: &dyn Fn(f64) -> f64| log_spaced(self.band, SAMPLES).map(|k| k.powi(3) * power(k)).sum::<f64>();
        (variance(&power) / variance(&|k| self.power(k))).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use cereus_framework::Boundary;

    use super::*;

    #[test]
    fn a_large_grid_has_the_variance_of_the_integral() {
        // Each of 4πK³/3 modes adds 1/k, with k in waves across the box, and that makes 2πK².
        let cube = Grid::new([0.0; 3], [TAU; 3], [1447; 3], Boundary::Periodic);
        let [found] = rms(&cube, 1, 700.0, |k| [k.powf(-0.5)]);
        assert!((found / (TAU.sqrt() * 700.0) - 1.0).abs() < 5e-3, "{found}");
        // A box that is one cell thick has only the πK² modes of a plane.
        let sheet = Grid::new([0.0; 3], [TAU, TAU, TAU / 1447.0], [1447, 1447, 1], Boundary::Periodic);
        let [found] = rms(&sheet, 1, 700.0, |_| [1.0]);
        assert!((found / (PI.sqrt() * 700.0) - 1.0).abs() < 5e-3, "{found}");
    }
}
