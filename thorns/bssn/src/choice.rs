//! The stencils and the damping of a run that does not state them.

use cereus_framework::hierarchy::REFINEMENT;
use cereus_framework::{Boundary, GRID, INTEGRATOR, Result, Setup, Stencils, rounded};
use cereus_interfaces::flow::has_particles;
use cereus_interfaces::fluid::EquationOfState;
use cereus_interfaces::hints::{BLACK_HOLES, FREE_WAVES, GIVEN_COURANT, GIVEN_ORDER, SECOND_ORDER, SHORTEST_WAVE};
use cereus_interfaces::matter::{FLUID, energy};
use cereus_interfaces::spacetime::{LAPSE, SHIFT, SPACETIME};
use cereus_interfaces::{EXACT_SOLUTION, PERTURBED, expansion};

/// The fewest cells in a wave that loses less than 0.4% of its power over a thousandfold expansion, at orders 4 and 6.
const CELLS: [(usize, f64); 2] = [(4, 20.0), (6, 12.0)];
/// Damping costs less than steps that are shorter than this many e-folds.
const LEAST_EXPANSION: f64 = 0.002;

pub(crate) fn order(setup: &Setup) -> Result<(usize, String)> {
    let for_wave = |cells: f64| CELLS.iter().find(|(_, fewest)| cells >= *fewest).map_or(8, |(order, _)| *order);
    let (needed, reason) = match (setup.hinted(SECOND_ORDER), setup.hinted(SHORTEST_WAVE)) {
        (Some(((), reason)), _) => (8, reason.into()),
        (_, Some((..=2.0, reason))) => (8, format!("{reason}, so even the shortest waves count")),
        (_, Some((cells, _))) => {
            (for_wave(cells), format!("the shortest wave that counts has {} cells", rounded(cells, 3)))
        }
        (None, None) => match setup.hinted(GIVEN_ORDER).filter(|(order, _)| *order > 4) {
            Some((order, reason)) => (order, reason.into()),
            None => (4, "no short wave is known that would repay a higher one".into()),
        },
    };
    let fluid = setup.get(FLUID);
    let has_sound = EquationOfState::of(setup).is_some_and(EquationOfState::has_pressure);
    let (most, limit) = if setup.get(REFINEMENT).is_some() {
        (4, "wider stencils would make the finer boxes larger")
    } else if !setup.require(GRID)?.whole().is_fully_periodic() {
        (4, "the boundary would spoil a higher one")
    } else if has_particles(setup) {
        (6, "the particles' kernel would spoil a higher one")
    } else if fluid.is_some_and(|fluid| fluid.captures_shocks) && has_sound {
        (6, "the fluxes would spoil a higher one for sound")
    } else {
        (8, "")
    };
    let integrator = setup.require(INTEGRATOR)?;
    let stable = setup.hinted(GIVEN_COURANT).map(|(courant, reason)| {
        let holds = |order: &usize| courant < integrator.courant_limit(Stencils::new(*order, 0.0));
        ([8, 6].into_iter().find(holds).unwrap_or(4), reason)
    });
    let (most, limit) = stable.filter(|&(order, _)| order < most).unwrap_or((most, limit));
    Ok(if needed > most { (most, limit.into()) } else { (needed, reason) })
}

pub(crate) fn dissipation(setup: &Setup) -> Result<(f64, String)> {
    let [lapse, shift] = [LAPSE, SHIFT].map(|role| setup.get(role).is_some_and(|gauge| gauge.speed_squared.is_some()));
    let (strength, reason) =
        if shift && setup.get(EXACT_SOLUTION).is_none() || lapse && setup.hinted(BLACK_HOLES).is_some() {
            (0.3, "the gauge for black holes makes noise at the scale of the cells")
        } else if lapse && setup.require(GRID)?.has(Boundary::Radiative) {
            (0.1, "a radiative face reflects the shortest waves of the gauge")
        } else if lapse && setup.writers(energy.components()[0]).is_empty() && setup.hinted(FREE_WAVES).is_none() {
            (0.1, "in a vacuum, waves of the gauge feed noise at the scale of the cells")
        } else {
            (0.0, "nothing makes noise, and it would damp true waves")
        };
    Ok((strength, reason.into()))
}

/// Why the run should have Z4c, if it should. With a lapse of 1, Z4c would move truncation error into a perturbation.
pub(crate) fn damping(setup: &Setup) -> Option<String> {
    let (step, growth) = setup.get(SPACETIME).and(expansion::longest_step(setup))?;
    let is_harmless = setup.get(LAPSE).is_some() || setup.get(PERTURBED).is_none();
    (step < LEAST_EXPANSION && is_harmless)
        .then(|| format!("without it, errors of the expansion would grow by a factor of {}", rounded(growth, 2)))
}
