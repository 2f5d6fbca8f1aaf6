//! Watches every run for signs that its numbers cannot be trusted. It reads the state, and changes nothing.

mod afar;
mod constraints;
mod false_contrast;
mod lost_growth;
mod measures;
mod sharpness;
mod sign;
mod slicing;
mod streams;

use cereus_framework::hierarchy::REFINEMENT;
use cereus_framework::{Bin, Boundary, Expr, GRID, Result, Setup};
use cereus_interfaces::{EXACT_SOLUTION, PERTURBATION};

use self::afar::Afar;
use self::constraints::Constraints;
use self::false_contrast::FalseContrast;
use self::lost_growth::LostGrowth;
use self::measures::Mean;
use self::sharpness::Sharpness;
use self::sign::Sign;
use self::streams::Streams;

/// The iterations between two looks. The first and the last always get one.
const INTERVAL: u64 = 64;

/// Call it in [`Setup::later`].
pub(crate) fn schedule(setup: &mut Setup, lambda: f64) -> Result<()> {
    let grid = setup.require(GRID)?.whole();
    let (mean, side) = (Mean::new(setup)?, grid.size().into_iter().fold(0.0, f64::max));
    let mut signs: Vec<Box<dyn Sign>> = Vec::new();
    // The errors of the steps give structure to an exact solution that has none, next to a boundary or a finer box.
    let (is_refined, has_boundary) = (setup.get(REFINEMENT).is_some(), grid.boundary != Boundary::Periodic);
    let is_exact = has_boundary || setup.get(EXACT_SOLUTION).is_some() && setup.get(PERTURBATION).is_none();
    signs.extend(Afar::new(setup)?.map(|sign| Box::new(sign) as _));
    if is_refined && !is_exact {
        signs.extend(FalseContrast::new(setup, mean)?.map(|sign| Box::new(sign) as _));
    }
    signs.extend(
        Sharpness::all(setup, mean, is_exact && (has_boundary || is_refined))
            .into_iter()
            .map(|sign| Box::new(sign) as _),
    );
    signs.push(Box::new(Constraints::new(setup, mean, lambda, side)));
    signs.extend(Streams::new(setup, mean, lambda)?.map(|sign| Box::new(sign) as _));
    signs.extend(LostGrowth::new(setup, mean)?.map(|sign| Box::new(sign) as _));

    let reads: Vec<Expr> = signs.iter().flat_map(|sign| [sign.measures(), sign.clues()]).flatten().collect();
    let mut signs: Vec<_> = signs.into_iter().map(|sign| (sign.measures(), sign, false)).collect();
    // A sign that has warned stays in the pass, whose kernel is then compiled only once.
    let measures: Vec<Expr> = signs.iter().flat_map(|sign| sign.0.clone()).collect();
    let routine = setup.routine(Bin::Watch, "watch", move |context| {
        let mut values = context.scalars(&measures)?;
        tracing::debug!("watch: at {} its measures are {}", context.date(), listed(&values));
        for (own, sign, has_warned) in &mut signs {
            let own: Vec<f64> = values.drain(..own.len()).collect();
            if !*has_warned && let Some(doubt) = sign.judge(&own, context)? {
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
