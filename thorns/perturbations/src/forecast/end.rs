//! How long the steps of a run will be, and when it will end, in its homogeneous universe.

use cereus_framework::{CLOCK, Clock, GRID, Grid, Result, Setup, StepRule};
use cereus_interfaces::cadence::E_FOLDS;
use cereus_interfaces::history::Epoch;
use cereus_interfaces::matter::energy;
use cereus_interfaces::spacetime::{K, alpha, gt_inv, psi};
use cereus_interfaces::{BACKGROUND, Background, PERTURBED};

use super::growth::Universe;

type StepLength = Box<dyn Fn(&Epoch) -> f64>;

/// The background in which the run is meant to end, if that is known. A number of steps counts only if nothing else
/// ends it, since that is how a run is tried out.
pub(crate) fn last_background(setup: &Setup) -> Result<Option<Background>> {
    Ok(planned(setup)?.and_then(|(universe, end)| Some(universe.history.at(end)?.background)))
}

/// The universe of the run, and the time at which it is meant to end.
pub(super) fn planned(setup: &Setup) -> Result<Option<(Universe, f64)>> {
    let background = setup.require(BACKGROUND)?;
    let clock = setup.require(CLOCK)?;
    let Some(universe) = Universe::new(setup, background, setup.require(PERTURBED)?, clock.start) else {
        return Ok(None);
    };
    let [by_count, by_goal] = ends(setup, &universe, &setup.require(GRID)?.whole())?;
    Ok(by_goal.or(by_count).map(|end| (universe, end)))
}

/// The length of the run's step in the background, if that is known.
pub(super) fn step_rule(setup: &Setup, grid: &Grid) -> Result<Option<StepLength>> {
    Ok(match setup.require(CLOCK)?.rule {
        StepRule::Fixed(step) => Some(Box::new(move |_| step)),
        StepRule::Adaptive(step) => {
            let metric = gt_inv.components();
            let scalars = [alpha, psi, K, energy].map(|one| one.components()[0]);
            let given = [scalars[0], scalars[1], scalars[2], scalars[3], metric[0], metric[3], metric[5]];
            setup.homogeneous_value(step, given, grid.spacing()).map(|step| -> StepLength {
                Box::new(move |Epoch { background, lapse, .. }| {
                    let factor = background.scale_factor.recip();
                    let trace = -3.0 * background.hubble;
                    step([*lapse, factor, trace, background.density(), 1.0, 1.0, 1.0])
                })
            })
        }
        _ => None,
    })
}

/// The cells that light crosses in a step at the `end`, if it is that which limits an adaptive step then.
pub(super) fn courant(setup: &Setup, universe: &Universe, grid: &Grid, end: f64) -> Result<Option<f64>> {
    let is_adaptive = matches!(setup.require(CLOCK)?.rule, StepRule::Adaptive(_));
    let Some(step) = step_rule(setup, grid)?.filter(|_| is_adaptive) else { return Ok(None) };
    let spacing = grid.spacing().into_iter().fold(f64::INFINITY, f64::min);
    let crossed = |epoch: Epoch| step(&epoch) * epoch.lapse / (epoch.background.scale_factor * spacing);
    let all: Vec<f64> = universe.history.epochs().take_while(|epoch| epoch.time < end).map(crossed).collect();
    // Any other limit changes as the universe expands.
    Ok(all.last_chunk().filter(|[before, last]| (last / before - 1.0).abs() < 1e-9).map(|[_, last]| *last))
}

/// The time by which the run will end, unless it takes no step, the background never gets there, or only a condition
/// tells.
pub(super) fn end_of_run(setup: &Setup, universe: &Universe, grid: &Grid) -> Result<Option<f64>> {
    let first = ends(setup, universe, grid)?.into_iter().flatten().min_by(f64::total_cmp);
    Ok(first.filter(|&end| end > universe.history.start.time))
}

/// The times at which the run's steps are used up, and at which it reaches its goal.
fn ends(setup: &Setup, universe: &Universe, grid: &Grid) -> Result<[Option<f64>; 2]> {
    let Clock { start, end, steps, rule, .. } = setup.require(CLOCK)?;
    // The time at which some amount is used up, given how much of it each stretch of the history takes.
    let time_of = |mut left: f64, taken: &dyn Fn(&Epoch, &Epoch) -> f64| {
        universe.stretches().find_map(|(from, to)| {
            let share = left / taken(&from, &to);
            left -= taken(&from, &to);
            (0.0..=1.0).contains(&share).then_some(from.time + share * (to.time - from.time))
        })
    };
    let by_count = steps.zip(step_rule(setup, grid)?).and_then(|(steps, step)| match rule {
        StepRule::Fixed(step) => Some(start + steps as f64 * step),
        _ => time_of(steps as f64, &|from, to| (to.time - from.time) / step(from).midpoint(step(to))),
    });
    let expansion = |from: &Epoch, to: &Epoch| (to.background.scale_factor / from.background.scale_factor).ln();
    let by_expansion = setup.get(E_FOLDS).flatten().and_then(|efolds| time_of(efolds, &expansion));
    Ok([by_count, [end, by_expansion].into_iter().flatten().min_by(f64::total_cmp)])
}
