//! Up to which wavenumber a run gets the power spectrum of a random field right.
//!
//! A shell of P(k) is wrong in three ways. Its own waves grow too slowly on the grid. The shorter waves that the grid
//! weakens or lacks would have changed it on average, by a term of one loop. And they would have added a wave of second
//! order to each of its modes, which does not average out over few modes.
//!
//! The loop integrals: Makino, Sasaki and Suto, Phys. Rev. D 46, 585 (1992).

use std::f64::consts::{PI, TAU};

use cereus_fourier::{Wave, fundamental, is_resolved, nyquist, wavenumber};
use cereus_framework::{Doubt, Grid, rounded};
use cereus_interfaces::linear::{LinearMode, LinearModes};

/// The error of P that counts as right, and that which counts as roughly so.
const TOLERANCES: [f64; 2] = [0.01, 0.1];
/// The share of a tolerance that is left for what the estimate leaves out, such as the error of the step.
const MARGIN: f64 = 0.1;
/// The standard deviations that are allowed for of the error which depends on the seed.
const DEVIATIONS: f64 = 1.5;
/// The most waves along half an axis that the mean over a shell takes.
const SAMPLES: f64 = 16.0;
/// The distance in ln q between the waves in a loop, and the number of angles.
const SPACING: f64 = 0.05;
const ANGLES: u32 = 16;
/// Waves count up to this multiple of the Nyquist wavenumber.
const BEYOND_THE_GRID: f64 = 16.0;
/// The radius of a ball as large as the cell of the lattice of waves about k = 0, in which a box has no power.
const EMPTY: f64 = 0.62;
/// A direction in which the stencils lose about as much as in the mean.
const TYPICAL: [f64; 3] = [0.85, 0.45, 0.274];

/// The spectrum of a random field. Its wavenumbers are in the grid's units.
pub(crate) struct Spectrum {
    /// P of the comoving δ at the start, as the user has asked for it, whether or not the grid holds it.
    pub power: Box<dyn Fn(f64) -> f64>,
    /// The greatest wavenumber of the initial data.
    pub greatest: f64,
    /// Whether the spectrum ends there, and not merely the grid.
    pub is_whole: bool,
    /// Whether the cut-off was left to Cereus.
    pub is_chosen: bool,
    /// The grid's unit of length in Mpc/h.
    pub unit: f64,
}

/// The wavenumbers in h/Mpc up to which P(k) is within each tolerance, or 0.
pub(super) struct ReliableRange([f64; 2]);

impl ReliableRange {
    /// The range at a time when linear theory has `modes`, and δ has grown by `growth`.
    pub fn new(grid: &Grid, spectrum: &Spectrum, modes: &LinearModes, growth: f64) -> ReliableRange {
        let width = fundamental(grid);
        let coupling = Coupling::new(grid, spectrum, modes, growth);
        let mut reach = [0.0; 2];
        let mut holds = [true; 2];
        let mut lower = 0.5 * width;
        while holds[1] && lower < spectrum.greatest {
            // Far out, several shells of `spectra` are judged as one.
            let upper = (lower + width * (lower / width / SAMPLES).ceil()).min(spectrum.greatest);
            if let Some(Shell { k, kept, count }) = Shell::new(grid, modes, lower, upper) {
                let own = kept - 1.0;
                let [shift, noise] = coupling.errors(k);
                // The loop often makes up for some of the loss, but it did not at earlier times.
                let error =
                    own.abs().max(shift.abs()).max((own + shift).abs()) + DEVIATIONS * (2.0 * noise / count).sqrt();
                let k = k / spectrum.unit;
                tracing::debug!(
                    "forecast: at k = {k:.3e} P errs by {own:.1e} itself, {shift:.1e} by a loop, {error:.1e} in all"
                );
                holds = [0, 1].map(|n| holds[n] && error <= (1.0 - MARGIN) * TOLERANCES[n]);
                reach = [0, 1].map(|n| if holds[n] { upper / spectrum.unit } else { reach[n] });
            }
            lower = upper;
        }
        ReliableRange(reach)
    }

    /// Gives the range to the verdict, and to the user after some words that say when it holds.
    pub fn tell(&self, when: &str) {
        let [right, rough] = self.0.map(|k| rounded(k, 3));
        let text = match self.0 {
            [_, 0.0] => "no shell of P(k) is within 10%".to_owned(),
            [0.0, _] => format!("no shell of P(k) is within 1%, and it is within 10% up to k = {rough} h/Mpc"),
            _ if right == rough => format!("P(k) is within 1% up to k = {right} h/Mpc"),
            _ => format!("P(k) is within 1% up to k = {right} h/Mpc, and within 10% up to {rough}"),
        };
        tracing::info!(doubt.reliable_k = self.0[0], doubt.spectrum = text, "{when} {text}");
        if self.0[1] == 0.0 {
            let text = format!(
                "{when} even the box's longest waves are more than 10% off, by what the grid loses of them or of the \
                 shorter ones that act on them; raise `grid.cells`, or end earlier"
            );
            Doubt::new("the growth of short waves", text).raise();
        }
    }
}

/// The modes between two wavenumbers.
struct Shell {
    /// Their mean wavenumber.
    k: f64,
    /// The share of their linear power that the grid keeps.
    kept: f64,
    /// How many of them are independent.
    count: f64,
}

impl Shell {
    /// The shell between two wavenumbers, or `None` if it has no power.
    fn new(grid: &Grid, modes: &LinearModes, lower: f64, upper: f64) -> Option<Shell> {
        let most = grid.size().map(|side| upper * side / TAU);
        let stride = most.map(|most| (most / SAMPLES).ceil().max(1.0) as i64);
        let along = |axis: usize| {
            let steps = most[axis] as i64 / stride[axis];
            (-steps..=steps).map(move |n| n * stride[axis])
        };
        let waves = along(0).flat_map(|x| along(1).flat_map(move |y| along(2).map(move |z| [x, y, z])));
        let mut sums = [0.0; 4];
        for wave in waves.filter(|wave: &Wave| *wave > [0; 3] && is_resolved(grid, *wave)) {
            let k = wavenumber(grid, wave);
            if lower < k && k <= upper {
                let LinearMode { power, kept } = modes(wave);
                sums.iter_mut().zip([1.0, k, power, power * kept]).for_each(|(sum, term)| *sum += term);
            }
        }
        let [count, k, power, kept] = sums;
        let weight = stride.iter().product::<i64>() as f64;
        (power != 0.0).then(|| Shell { k: k / count, kept: kept / power, count: count * weight })
    }
}

/// The waves that act on a shell, at even steps of ln q.
struct Coupling {
    least: f64,
    /// The wavenumber above which the initial data lack what the spectrum has.
    greatest: f64,
    /// P(q), and the share of it that the grid would keep.
    rows: Vec<[f64; 2]>,
}

impl Coupling {
    fn new(grid: &Grid, spectrum: &Spectrum, modes: &LinearModes, growth: f64) -> Coupling {
        let least = EMPTY * fundamental(grid);
        let count = ((BEYOND_THE_GRID * nyquist(grid) / least).ln() / SPACING) as usize;
        let row = |n: usize| {
            let q = least * (n as f64 * SPACING).exp();
            let wave = [0, 1, 2].map(|axis| (q * TYPICAL[axis] * grid.size()[axis] / TAU).round() as i64);
            let kept = if wave == [0; 3] {
                1.0
            } else if is_resolved(grid, wave) {
                modes(wave).kept
            } else {
                0.0
            };
            let is_cut = spectrum.is_whole && q > spectrum.greatest;
            // No wave is longer than the box, but those of the first shell stand for some that are.
            let power = if is_cut { 0.0 } else { (spectrum.power)(q.max(fundamental(grid))) };
            [growth * growth * power, kept]
        };
        let greatest = if spectrum.is_whole { f64::INFINITY } else { spectrum.greatest };
        Coupling { least, greatest, rows: (0..count).map(row).collect() }
    }

    /// The nearest row below a wavenumber.
    fn at(&self, q: f64) -> [f64; 2] {
        self.rows.get(((q / self.least).ln() / SPACING) as usize).copied().unwrap_or_default()
    }

    /// The error of the loop at `k`, and the power of what the grid misses of the second order, as shares of P.
    fn errors(&self, k: f64) -> [f64; 2] {
        let [power, own] = self.at(k);
        let held = |q: f64, kept: f64| if q <= self.greatest { kept } else { 0.0 };
        let mut shift = 0.0;
        let mut noise = 0.0;
        for (n, &[other, kept]) in self.rows.iter().enumerate() {
            let q = self.least * (n as f64 * SPACING).exp();
            let r = q / k;
            let weight = k * k * q * SPACING / (4.0 * PI * PI) * other;
            // The grid must also hold the wave of second order through which q acts on k.
            shift += weight * third_order(r) * (held(q, self.at(k.hypot(q))[1]) - own);
            // Of the two waves that make k, q is the longer.
            let span = 1.0 + (0.5 / r).min(1.0);
            for x in (0..ANGLES).map(|m| span * (f64::from(m) + 0.5) / f64::from(ANGLES) - 1.0) {
                let squared = 1.0 + r * r - 2.0 * r * x;
                let p = k * squared.sqrt();
                let kernel = (3.0 * r + 7.0 * x - 10.0 * r * x * x) / squared;
                let [third, its_share] = self.at(p);
                let term = weight * span / f64::from(ANGLES) * third * kernel * kernel / (49.0 * power);
                let both = held(q, kept) * held(p, its_share);
                shift += term * (both - own);
                noise += term * (both.sqrt() - own.sqrt()).powi(2);
            }
        }
        if power > 0.0 { [shift, noise] } else { [0.0; 2] }
    }
}

/// The kernel of P₁₃ after the integral over angles, for q = r k.
fn third_order(r: f64) -> f64 {
    let square = r * r;
    let bracket = match r {
        // The whole expression is lost to round-off there.
        10.0.. => 96.0 / (5.0 * square) - 488.0 / 5.0,
        1.0 => -88.0,
        _ => {
            let logarithm = 3.0 * (square - 1.0).powi(3) * (7.0 * square + 2.0) * ((1.0 + r) / (1.0 - r)).abs().ln();
            12.0 / square - 158.0 + 100.0 * square - 42.0 * square * square + logarithm / (r * square)
        }
    };
    bracket / 252.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_third_order_has_its_known_limits() {
        // Times k²/4π² ∫P dq, these are −k²σ² and −61 k²σ²/105, where σ² is the variance of a displacement.
        assert!((third_order(1e-2) + 2.0 / 3.0).abs() < 1e-3);
        assert!([9.99, 10.0, 1e3].iter().all(|&r| (third_order(r) + 2.0 / 3.0 * 61.0 / 105.0).abs() < 1e-3));
        assert!((third_order(1.0) - third_order(1.0001)).abs() < 1e-4);
    }
}
