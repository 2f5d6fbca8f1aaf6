//! What random fields share: spectra that are formulas, and a band of wavenumbers in the grid's own units.

use std::f64::consts::PI;

use cereus_fourier::{Wave, is_resolved, wave_vector, wavenumber};
use cereus_framework::{Evaluator, Expr, Formula, GRID, Grid, Result, Setup, rounded};

use crate::derivatives::need_periodic_grid;
use crate::forecast::shortest_waves;

/// Wavenumbers within this share of a limit count as on it, so that rounding does not decide.
pub(crate) const SLACK: f64 = 1e-9;
/// A formula is tried over so many intervals of the wavenumber.
pub(crate) const SAMPLES: u32 = 1000;

/// The wavenumbers that cut a range into so many `intervals` that are equal in ln k, with both ends.
pub(crate) fn log_spaced((least, greatest): (f64, f64), intervals: u32) -> impl Iterator<Item = f64> {
    (0..=intervals).map(move |n| least * (greatest / least).powf(f64::from(n) / f64::from(intervals)))
}

/// The function that a formula of k stands for.
pub(crate) fn function_of_k(formula: &Formula) -> Result<impl Fn(f64) -> f64 + Send + Sync + use<>> {
    let lookup = |name: &str| match name {
        "k" => Ok(Expr::coordinate(0)),
        _ => Err(format!("unknown name `{name}`: the spectrum is a formula of k")),
    };
    let evaluator = Evaluator::new(&[formula.parse(lookup)?]);
    Ok(move |k: f64| evaluator.at([0.0, k, 0.0, 0.0])[0])
}

/// The waves with 0 < k ≤ a thorn's parameter `cutoff`.
#[derive(Clone)]
pub(crate) struct Band {
    pub grid: Grid,
    pub least: f64,
    greatest: f64,
}

impl Band {
    /// Refuses a cut-off that the grid cannot hold. An axis of one cell does not count, since nothing varies along it.
    pub fn new(setup: &Setup, cutoff: f64) -> Result<Band> {
        need_periodic_grid(setup)?;
        let grid = setup.require(GRID)?;
        let least_of =
            |k: &dyn Fn(usize) -> f64| (0..3).filter(|&axis| grid.cells[axis] > 1).map(k).fold(f64::INFINITY, f64::min);
        let least = least_of(&|axis| 2.0 * PI / grid.size()[axis]);
        let nyquist = least_of(&|axis| PI / grid.spacing()[axis]);
        let refuse = |message: String| Err(setup.error("cutoff", message));
        if nyquist <= least * (1.0 + SLACK) {
            refuse("the grid has too few cells to hold a wave".into())
        } else if cutoff > nyquist * (1.0 + SLACK) {
            refuse(format!("the cut-off is above the grid's Nyquist wavenumber of {}", rounded(nyquist, 6)))
        } else if cutoff * (1.0 + SLACK) < least {
            refuse(format!("the cut-off leaves no mode: the box's least wavenumber is {}", rounded(least, 6)))
        } else {
            Ok(Band { grid, least, greatest: cutoff * (1.0 + SLACK) })
        }
    }

    /// The wavenumber of a wave, if it is in the band.
    pub fn wavenumber(&self, wave: Wave) -> Option<f64> {
        Some(wavenumber(&self.grid, wave)).filter(|&k| k > 0.0 && k <= self.greatest && is_resolved(&self.grid, wave))
    }

    /// The wave vectors among which is the one that the grid holds worst.
    pub fn shortest(&self) -> Vec<[f64; 3]> {
        shortest_waves(&self.grid, self.greatest).into_iter().map(|wave| wave_vector(&self.grid, wave)).collect()
    }

    pub fn volume(&self) -> f64 {
        self.grid.size().iter().product()
    }

    /// The rms of a wave's coefficient as a function of k, from a formula for k³P/2π².
    pub fn sizes(&self, spectrum: &Formula) -> Result<impl Fn(f64) -> f64 + Sync + use<>> {
        let dimensionless = function_of_k(spectrum)?;
        let volume = self.volume();
        let size = move |k: f64| (2.0 * PI * PI * dimensionless(k) / (k.powi(3) * volume)).sqrt();
        match log_spaced((self.least, self.greatest), SAMPLES).find(|&k| !size(k).is_finite()) {
            Some(k) => Err(spectrum.error(format!("the spectrum is negative or not finite at k = {}", rounded(k, 6)))),
            None => Ok(size),
        }
    }
}
