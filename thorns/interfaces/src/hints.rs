//! What thorns foresee of a run. The gauge, the stencils, the fluxes and the step are chosen from these.

use std::f64::consts::TAU;

use cereus_framework::{GRID, Hint, Result, Setup};

/// There are black holes, or they are expected to form.
pub const BLACK_HOLES: Hint<()> = Hint::new("black_holes");
/// The mass of the black holes in the initial data together, as a length in the grid's coordinates.
pub const HOLE_MASS: Hint<f64> = Hint::new("hole_mass");
/// The box holds a body in open space, whose gravity would focus observers who fall freely.
pub const ISOLATED_BODY: Hint<()> = Hint::new("isolated_body");
/// The fluid has a jump or an edge, or is expected to steepen into a shock.
pub const SHOCKS: Hint<()> = Hint::new("shocks");
/// The initial data hold dust.
pub const DUST: Hint<()> = Hint::new("dust");
/// The initial data hold matter that their geometry does not allow for.
pub const UNSOLVED: Hint<()> = Hint::new("unsolved");
/// The initial data give a lapse, which only a gauge thorn can take up.
pub const GIVEN_LAPSE: Hint<()> = Hint::new("given_lapse");
/// The initial data come from a run with `bona_masso`. The hint holds that run's f and n, and whether it subtracted the
/// mean of K.
pub const GIVEN_SLICING: Hint<([f64; 2], bool)> = Hint::new("given_slicing");
/// The initial data give a shift, which only a gauge thorn can take up.
pub const GIVEN_SHIFT: Hint<()> = Hint::new("given_shift");
/// The order of the stencils in the run that the initial data come from.
pub const GIVEN_ORDER: Hint<usize> = Hint::new("given_order");
/// The cells that light crosses in a step that the parameter file states. For a fixed step, the lapse and the scale
/// factor count as 1.
pub const GIVEN_COURANT: Hint<f64> = Hint::new("given_courant");
/// The shortest wave that is to be right, in cells of the base level.
pub const SHORTEST_WAVE: Hint<f64> = Hint::new("shortest_wave");
/// An effect of second order in the perturbation is measured, which errors of first order would swamp.
pub const SECOND_ORDER: Hint<()> = Hint::new("second_order");
/// The run is compared with its exact solution.
pub const ERRORS_MEASURED: Hint<()> = Hint::new("errors_measured");
/// There are waves that move as fast as light, and that are to be right.
pub const FREE_WAVES: Hint<()> = Hint::new("free_waves");
/// The most radians that matter with a [`frequency`](crate::matter::frequency) should turn by in a step.
pub const MOST_PHASE: Hint<f64> = Hint::new("most_phase");
/// The most e-folds that lengths should change by in a step.
pub const MOST_EXPANSION: Hint<f64> = Hint::new("most_expansion");

/// Hints at the [`SHORTEST_WAVE`] among some wave vectors.
pub fn shortest_wave(setup: &mut Setup, vectors: &[[f64; 3]], reason: &str) -> Result<()> {
    let spacing = setup.require(GRID)?.spacing();
    let angles = vectors.iter().flat_map(|vector| [0, 1, 2].map(|axis| (vector[axis] * spacing[axis]).abs()));
    setup.hint(SHORTEST_WAVE, TAU / angles.fold(0.0, f64::max), reason);
    Ok(())
}
