//! Linear theory for every wave of the grid, interpolated between a few that are followed.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use cereus_fourier::{Wave, fundamental, nyquist};
use cereus_framework::{Grid, Stencils};
use cereus_interfaces::linear::{LinearMode, LinearModes, LinearTheory};

use super::growth::{Growth, Universe};
use super::symbols::{Symbols, symbols};

/// The distance in ln k between the waves that are followed.
const SPACING: f64 = 0.03;
/// Each of those waves has a twin whose gravity is weaker by this factor. The share that any other weakness leaves is a
/// power of it.
const WEAKER: f64 = 0.99;

/// The linear theory of a perturbation whose waves have this `power`.
pub(super) fn new(
    universe: &Universe,
    grid: &Grid,
    stencils: Stencils,
    power: Arc<dyn Fn(Wave) -> f64 + Send + Sync>,
    is_random: bool,
) -> LinearTheory {
    let least = fundamental(grid);
    let count = ((nyquist(grid) / least).ln().max(0.0) / SPACING) as usize + 2;
    let twins = (0..count).map(|n| (least * (n as f64 * SPACING).exp()).powi(2)).flat_map(|squared| {
        let exact = Symbols::exact(squared);
        [exact, Symbols { mixed: WEAKER.sqrt() * squared, first: WEAKER * squared, ..exact }]
    });
    let growth = RefCell::new(Growth::new(universe, twins));
    let grid = grid.clone();
    let universe = universe.clone();
    let method = (stencils, universe.fluid);
    let at = move |time: f64| -> LinearModes {
        let logarithms = |pair: &[f64]| [pair[0].abs().ln(), (pair[1] / pair[0]).abs().ln() / WEAKER.ln()];
        let table: Vec<[f64; 2]> = growth.borrow_mut().at(time).chunks(2).map(logarithms).collect();
        let grid = grid.clone();
        let power = Arc::clone(&power);
        let exposure = universe.history.at(time).map_or(f64::NAN, |now| universe.exposure(&now));
        Box::new(move |wave| {
            let Symbols { exact, first, second, damping, window, .. } = symbols(&grid, grid.cells, method, wave);
            let place = (exact.sqrt() / least).ln() / SPACING;
            let row = (place as usize).min(count - 2);
            let [size, exponent] =
                [0, 1].map(|n| table[row][n] + (place - row as f64) * (table[row + 1][n] - table[row][n]));
            let kept = window * (first / second).powf(exponent) * (-damping * exposure).exp();
            LinearMode { power: power(wave) * (2.0 * size).exp(), kept: kept * kept }
        })
    };
    LinearTheory { variable: "delta", is_random, at: Rc::new(at) }
}
