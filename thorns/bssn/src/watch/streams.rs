//! The accuracy that can be asked of a run with particles.
//!
//! The particles' density is infinite at a caustic, so no grid resolves it, and the constraints are of order one there
//! although the particles converge. But what the cells miss is the divergence of a flux. It cancels over many cells, so
//! the longest waves of the Hamiltonian constraint stay far smaller than those of the matter.

use std::f64::consts::{PI, TAU};

use cereus_framework::functions::{cos, sin, sqrt};
use cereus_framework::{Blame, Context, Doubt, Expr, GRID, Result, Setup};
use cereus_interfaces::matter::energy;
use cereus_interfaces::spacetime::alpha;

use super::measures::{Mean, are_sharp, is_random, structure};
use super::monitor::{Diagnosis, Monitor, percent};
use crate::constraints::hamiltonian_with_size;

/// The most that the longest waves of the constraint may be of the matter's.
const MOST_IN_WAVES: f64 = 0.01;
/// The most that the potential's roughness may be of its structure. A pancake reaches this between 32 and 16 cells,
/// where its errors grow from 2% to 13%.
const MOST_ROUGHNESS: f64 = 0.015;
/// The matter's longest waves count as no less than this share of its rms.
const FAINT: f64 = 0.05;

pub(super) struct Streams {
    measures: [Expr; 3],
    has_told: std::cell::Cell<bool>,
}

impl Streams {
    pub fn new(setup: &Setup, mean: Mean, lambda: f64) -> Result<Option<Streams>> {
        let grid = setup.require(GRID)?.whole();
        let are_sharp = are_sharp(setup, mean);
        if are_sharp.as_number() == Some(0.0) {
            return Ok(None);
        }
        let phase = |axis: usize| TAU / grid.size()[axis] * Expr::coordinate(axis);
        let waves: Vec<Expr> = (0..3)
            .filter(|&axis| grid.cells[axis] >= 8)
            .flat_map(|axis| [sin(phase(axis)), cos(phase(axis))])
            .collect();
        let power = |field: Expr| waves.iter().map(|&wave| mean.of(field * wave)).map(|it| it * it).sum::<Expr>();
        let matter = 16.0 * PI * energy.value();
        let least = FAINT * FAINT * mean.of(matter * matter);
        let in_waves = sqrt(power(hamiltonian_with_size(lambda)[0]) / (power(matter - mean.of(matter)) + least));
        let lapse = alpha.value();
        let [variance, rough] = structure(&[lapse], &[lapse - mean.of(lapse)], 1e-10 * lapse, mean);
        let roughness = if is_random(setup) { 0.0.into() } else { sqrt(rough / variance) };
        Ok(Some(Streams { measures: [are_sharp, in_waves, roughness], has_told: is_random(setup).into() }))
    }
}

impl Monitor for Streams {
    fn measures(&self) -> Vec<Expr> {
        self.measures.into()
    }

    fn clues(&self) -> Vec<Expr> {
        Vec::new()
    }

    fn judge(&self, measures: &[f64], context: &mut Context) -> Result<Option<Doubt>> {
        let [are_sharp, in_waves, roughness] = [0, 1, 2].map(|n| measures[n]);
        let date = context.date();
        if are_sharp <= 0.0 {
            return Ok(None);
        }
        if !self.has_told.replace(true) {
            tracing::info!(
                doubt.proviso =
                    "the constraints held over many cells; the particles have structure that is finer than the grid",
                "particles: from {date} they have structure as small as the cells, as at any caustic. Trust only what \
                 spans four cells or more; the constraints are now judged by their mean and their longest waves"
            );
        }
        let finding = if in_waves > MOST_IN_WAVES {
            format!(
                "at {date} the longest waves of the Hamiltonian constraint are {} of the matter's",
                percent(in_waves)
            )
        } else if roughness > MOST_ROUGHNESS {
            format!("at {date} the potential varies from cell to cell by {} of its structure", percent(roughness))
        } else {
            return Ok(None);
        };
        let cause =
            "the clumps that shape the whole box are hardly larger than its cells, or else the particles are too few";
        let diagnosis = Diagnosis::new(Blame::Possible, cause, "raise `grid.cells` or `particles.per_cell`");
        Ok(Some(diagnosis.doubt("the particles' clumps", &finding)))
    }
}
