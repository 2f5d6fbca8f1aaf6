//! Watches every run for signs that its numbers cannot be trusted. It reads the state, and changes nothing.

mod constraints;
mod false_contrast;
mod lost_growth;
mod measures;
mod monitor;
mod radiative_boundary;
mod sharpness;
mod slicing;
mod streams;

use cereus_framework::hierarchy::REFINEMENT;
use cereus_framework::{Bin, Expr, GRID, Result, Setup};
use cereus_interfaces::{EXACT_SOLUTION, PERTURBATION};

use self::constraints::Constraints;
use self::false_contrast::FalseContrast;
use self::lost_growth::LostGrowth;
use self::measures::Mean;
use self::monitor::Monitor;
use self::radiative_boundary::RadiativeBoundary;
use self::sharpness::Sharpness;
use self::streams::Streams;

/// The iterations between two looks. The first and the last always get one.
const INTERVAL: u64 = 64;

/// Schedules the watch. Call this in [`Setup::later`].
pub(crate) fn schedule(setup: &mut Setup, lambda: f64) -> Result<()> {
    let grid = setup.require(GRID)?.whole();
    let mean = Mean::new(setup)?;
    let side = grid.size().into_iter().fold(0.0, f64::max);
    let mut monitors: Vec<Box<dyn Monitor>> = Vec::new();
    // The errors of the steps give structure to an exact solution that has none, next to a boundary or a finer box.
    let is_refined = setup.get(REFINEMENT).is_some();
    let has_boundary = !grid.is_fully_periodic();
    let is_exact = has_boundary || setup.get(EXACT_SOLUTION).is_some() && setup.get(PERTURBATION).is_none();
    monitors.extend(RadiativeBoundary::new(setup)?.map(|monitor| Box::new(monitor) as _));
    if is_refined && !is_exact {
        monitors.extend(FalseContrast::new(setup, mean)?.map(|monitor| Box::new(monitor) as _));
    }
    monitors.extend(
        Sharpness::all(setup, mean, is_exact && (has_boundary || is_refined))
            .into_iter()
            .map(|monitor| Box::new(monitor) as _),
    );
    monitors.push(Box::new(Constraints::new(setup, mean, lambda, side)));
    monitors.extend(Streams::new(setup, mean, lambda)?.map(|monitor| Box::new(monitor) as _));
    monitors.extend(LostGrowth::new(setup, mean)?.map(|monitor| Box::new(monitor) as _));

    let reads: Vec<Expr> =
        monitors.iter().flat_map(|monitor| [monitor.measures(), monitor.clues()]).flatten().collect();
    let mut monitors: Vec<_> = monitors.into_iter().map(|monitor| (monitor.measures(), monitor, false)).collect();
    // A monitor that has warned stays in the pass, whose kernel is then compiled only once.
    let measures: Vec<Expr> = monitors.iter().flat_map(|(own, _, _)| own.clone()).collect();
    let routine = setup.routine(Bin::Watch, "watch", move |context| {
        let mut values = context.scalars(&measures)?;
        tracing::debug!("watch: at {} its measures are {}", context.date(), listed(&values));
        for (own, monitor, has_warned) in &mut monitors {
            let own: Vec<f64> = values.drain(..own.len()).collect();
            if !*has_warned && let Some(doubt) = monitor.judge(&own, context)? {
                doubt.raise();
                *has_warned = true;
            }
        }
        Ok(())
    });
    routine.reads(reads).every(INTERVAL);
    Ok(())
}

fn listed(values: &[f64]) -> String {
    values.iter().map(|value| format!("{value:.1e}")).collect::<Vec<_>>().join(" ")
}
