//! What linear theory has to say to the choice of a method.

use cereus_fourier::{Wave, fundamental, nyquist, wave_vector};
use cereus_framework::{GRID, Grid, Result, STENCILS, Setup};
use cereus_interfaces::flow::has_particles;
use cereus_interfaces::hints::{SHOCKS, SHORTEST_WAVE, shortest_wave};
use cereus_interfaces::spacetime::LAPSE;
use cereus_interfaces::{BACKGROUND, COSMOLOGY};

use super::advice::TOLERANCE;
use super::end::{last_background, planned};
use super::symbols::{Matter, Symbols, shortest_waves, symbols};
use crate::linear;

/// A run is taken to expand by no less than the first factor, and by the second if nothing tells.
const EXPANSIONS: [f64; 2] = [20.0, 1000.0];
/// If gravity is weaker by a small share, a wave loses this many times that share of its power in each e-fold.
const LOSS_IN_AN_E_FOLD: f64 = 1.2;
/// The radians by which the stencils may let sound slip. The step needs the other half of what is tolerated.
const MOST_SLIP: f64 = 0.005;

/// Whether the matter is particles in a gauge that lets them cross, so that no wave is too short for it.
pub(crate) fn goes_below_the_grid(setup: &Setup) -> bool {
    setup.get(LAPSE).is_some() && has_particles(setup)
}

/// The outer edge of the last shell of a spectrum whose every wave the run keeps within the tolerance, or of the first.
pub(crate) fn resolved_wavenumber(setup: &Setup) -> Result<f64> {
    let grid = setup.require(GRID)?;
    let start = setup.require(BACKGROUND)?;
    let method = (setup.get(STENCILS).unwrap_or_default(), Matter::of(setup));
    let run = planned(setup).ok().flatten().and_then(|(universe, end)| Some((universe.history.at(end)?, universe)));
    // A run that ends before today has the field of one that goes on.
    let ends = [run.as_ref().map(|(end, _)| end.background.scale_factor), setup.get(COSMOLOGY).map(|_| 1.0)];
    let last = ends.into_iter().flatten().reduce(f64::max);
    let efolds = last.map_or(EXPANSIONS[1], |last| last / start.scale_factor).max(EXPANSIONS[0]).ln();
    let (exposure, path) =
        run.map_or((0.0, grid.size()[0]), |(end, universe)| (universe.exposure(&end), end.conformal_time));
    let is_resolved = |wave: Wave| {
        let Symbols { exact, mixed, first, second, damping, window } = symbols(&grid, grid.cells, method, wave);
        let loss =
            1.0 - window * window + LOSS_IN_AN_E_FOLD * efolds * (1.0 - first / second) + 2.0 * damping * exposure;
        let slip = start.w.sqrt() * path * (exact - mixed) / exact.sqrt();
        loss <= TOLERANCE && slip <= MOST_SLIP
    };
    let edges = (1..).map(|shell| (f64::from(shell) + 0.5) * fundamental(&grid));
    let resolved =
        edges.take_while(|&edge| edge < nyquist(&grid) && shortest_waves(&grid, edge).into_iter().all(is_resolved));
    Ok(resolved.last().unwrap_or(1.5 * fundamental(&grid)))
}

/// Tells the other thorns of the shortest among some waves.
pub(crate) fn hint_the_waves(setup: &mut Setup, grid: &Grid, waves: &[Wave]) -> Result<()> {
    if waves.is_empty() {
        return Ok(());
    }
    let vectors: Vec<_> = waves.iter().map(|&wave| wave_vector(grid, wave)).collect();
    shortest_wave(setup, &vectors, "the perturbation has such a wave")
}

/// The harmonic of a plane wave that the stencils get most wrong, once Zel'dovich's solution has squeezed it by that
/// share. The harmonics fall off by the same ratio as those of Kepler's equation with that eccentricity.
fn worst_harmonic(squeeze: f64) -> f64 {
    let root = (1.0 - squeeze * squeeze).max(0.0).sqrt();
    let ratio = squeeze.min(1.0) * root.exp() / (1.0 + root);
    (4.0 / std::f64::consts::E / ratio.ln().abs()).max(1.0)
}

/// Tells the other thorns how far dust will steepen, and if it will cross before the end, given the most by which it is
/// squeezed along any direction at the start. Call it once the end is settled.
pub(crate) fn hint_the_crossing(setup: &mut Setup, squeeze: f64) -> Result<()> {
    let start = setup.require(BACKGROUND)?;
    // With a lapse of 1 the dust stays on the grid, and it is the coordinates that fail.
    if start.w != 0.0 || setup.get(LAPSE).is_none() {
        return Ok(());
    }
    let Some(end) = last_background(setup)? else { return Ok(()) };
    let squeeze = squeeze * linear::growth(&end) / linear::growth(&start);
    if let Some((cells, _)) = setup.hinted(SHORTEST_WAVE) {
        setup.hint(SHORTEST_WAVE, cells / worst_harmonic(squeeze), "the waves will steepen");
    }
    if squeeze > 1.0 && !goes_below_the_grid(setup) {
        setup.hint(SHOCKS, (), "the streams of the dust will cross before the end");
    }
    Ok(())
}
