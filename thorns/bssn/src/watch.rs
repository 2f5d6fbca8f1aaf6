//! Watches every run for signs that its numbers cannot be trusted. It reads the state, and changes nothing.

mod afar;
mod constraints;
mod drain;
mod imprint;
mod sharpness;
mod slicing;
mod streams;

use std::fmt::Display;

use cereus_framework::functions::{if_positive, max, maximum, sum};
use cereus_framework::hierarchy::REFINEMENT;
use cereus_framework::{Bin, Blame, Boundary, Context, Doubt, Expr, GRID, Result, Setup, WATCH};
use cereus_interfaces::{EXACT_SOLUTION, PERTURBATION, holes};

use self::afar::Afar;
use self::constraints::Constraints;
use self::drain::Drain;
use self::imprint::Imprint;
use self::sharpness::Sharpness;
use self::streams::Streams;

/// The iterations between two looks. The first and the last always get one.
const INTERVAL: u64 = 64;

/// One thing that can go wrong.
trait Sign {
    /// What each look measures, all in the same pass over the grid.
    fn measures(&self) -> Vec<Expr>;
    /// What is measured only to explain an alarm.
    fn clues(&self) -> Vec<Expr>;
    /// The warning, if the `measures` call for one.
    fn judge(&self, measures: &[f64], context: &mut Context) -> Result<Option<Doubt>>;
}

/// Why a sign has appeared, and what to change.
struct Diagnosis {
    /// How much the cause is to blame for a breakdown.
    blame: Blame,
    text: String,
}

impl Diagnosis {
    fn new(blame: Blame, cause: impl Display, remedy: impl Display) -> Diagnosis {
        Diagnosis { blame, text: format!("{cause}; {remedy}") }
    }

    fn doubt(self, topic: &'static str, finding: &str) -> Doubt {
        Doubt::new(topic, format!("{finding}: {}", self.text)).explaining(self.blame, self.text)
    }
}

/// Reductions over the points that count: those outside black holes, and clear of a radiative boundary.
#[derive(Clone, Copy)]
struct Mean {
    /// Positive on the others.
    left_out: Expr,
    points: Expr,
}

impl Mean {
    fn new(setup: &Setup) -> Result<Mean> {
        let (all, left_out) =
            (setup.require(GRID)?.whole().region().points(), max(afar::zone(setup)?, holes::inside(setup)?));
        let counted = sum(if_positive(left_out, 0.0.into(), 1.0.into()));
        Ok(Mean { left_out, points: left_out.as_number().map_or(counted, |_| (all as f64).into()) })
    }

    fn of(self, value: Expr) -> Expr {
        sum(if_positive(self.left_out, 0.0.into(), value)) / self.points
    }

    /// The greatest of a value that is nowhere negative.
    fn most(self, value: Expr) -> Expr {
        maximum(if_positive(self.left_out, 0.0.into(), value))
    }
}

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
        signs.extend(Imprint::new(setup, mean)?.map(|sign| Box::new(sign) as _));
    }
    signs.extend(
        Sharpness::all(setup, mean, is_exact && (has_boundary || is_refined))
            .into_iter()
            .map(|sign| Box::new(sign) as _),
    );
    signs.push(Box::new(Constraints::new(setup, mean, lambda, side)));
    signs.extend(Streams::new(setup, mean, lambda)?.map(|sign| Box::new(sign) as _));
    signs.extend(Drain::new(setup, mean)?.map(|sign| Box::new(sign) as _));

    let reads: Vec<Expr> = signs.iter().flat_map(|sign| [sign.measures(), sign.clues()]).flatten().collect();
    let mut signs: Vec<_> = signs.into_iter().map(|sign| (sign.measures(), sign, false)).collect();
    // A sign that has warned stays in the pass, whose kernel is then compiled only once.
    let measures: Vec<Expr> = signs.iter().flat_map(|sign| sign.0.clone()).collect();
    let routine = setup.routine(Bin::Analysis, WATCH, move |context| {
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

fn percent(share: f64) -> String {
    format!("{}%", cereus_framework::rounded(100.0 * share, 2))
}

/// How to get more of a smooth feature from the stencils of that order.
fn finer(order: usize) -> &'static str {
    if order < 8 { "raise `grid.cells` or `bssn.order`" } else { "raise `grid.cells`" }
}
