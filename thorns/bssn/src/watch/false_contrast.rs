//! A false perturbation in the shape of the finer boxes.
//!
//! On one level the integrator's error in the expansion is the same everywhere, and hardly matters. A finer level has
//! shorter steps and a smaller error, and the difference grows as a density contrast does: in proportion to lengths, or
//! with p = w e to their power 1 + 3w.

use cereus_framework::functions::{abs, pow, sqrt};
use cereus_framework::{Bin, Blame, CLOCK, Context, Doubt, Expr, Result, Setup, StepRule, variables};
use cereus_interfaces::expansion;
use cereus_interfaces::spacetime::{K, alpha, psi};

use super::measures::{Mean, density, has_fluid, structure};
use super::monitor::{Monitor, percent};

variables! {
    /// The greatest false contrast that any step has seeded, over the lengths at its time.
    seed: named("watch: seed of the boxes"), global;
}

/// The share of the contrast that may be false without a warning.
const TOLERANCE: f64 = 0.01;

pub(super) struct FalseContrast {
    /// The false contrast, and the whole contrast.
    contrasts: [Expr; 2],
    order: usize,
    parameter: &'static str,
}

impl FalseContrast {
    /// The monitor of a run with refinement, if the run has a fluid and a fixed or adaptive step.
    pub fn new(setup: &mut Setup, mean: Mean) -> Result<Option<FalseContrast>> {
        if !has_fluid(setup) {
            return Ok(None);
        }
        let (step, parameter) = match setup.require(CLOCK)?.rule {
            StepRule::Fixed(step) => (step.into(), "`time.courant` or `time.step`"),
            StepRule::Adaptive(step) => (step, "`time.expansion_per_step`"),
            _ => return Ok(None),
        };
        let (factor, order) = expansion::false_contrast(setup)?;
        let length = pow(mean.of(1.0 / psi.value()), expansion::power(setup));
        let expansion = step * abs(mean.of(alpha.value() * K.value())) / 3.0;
        let now = [factor * pow(expansion, order as f64) / length];
        let kept = seed.components()[0];
        let remember = setup.routine(Bin::Analysis, "remember_the_steps", move |context| {
            let now = if context.hierarchy().levels() > 1 { context.scalars(&now)?[0] } else { 0.0 };
            context.set(kept, now.max(context.remembered(kept).unwrap_or(0.0)))
        });
        remember.reads(now).writes([kept]);
        let [variance, _] = structure(&[], &[density() - mean.of(density())], 0.0.into(), mean);
        Ok(Some(FalseContrast {
            contrasts: [seed.value() * length, sqrt(variance) / mean.of(density())],
            order,
            parameter,
        }))
    }
}

impl Monitor for FalseContrast {
    fn measures(&self) -> Vec<Expr> {
        self.contrasts.into()
    }

    fn clues(&self) -> Vec<Expr> {
        Vec::new()
    }

    fn judge(&self, measures: &[f64], context: &mut Context) -> Result<Option<Doubt>> {
        let share = measures[0] / measures[1];
        Ok((share > TOLERANCE).then(|| {
            let cause = "the levels follow the expansion with steps of different lengths, and so with different errors";
            let text = format!(
                "by {} the finer boxes leave a false density contrast of about {:.0e}, which is {} of the whole: \
                 {cause}; lower {}, to half for an error {} times smaller",
                context.date(),
                measures[0],
                if share < 1.0 { percent(share) } else { "most".into() },
                self.parameter,
                1 << self.order
            );
            Doubt::new("the levels' steps", text).explaining(Blame::Possible, cause)
        }))
    }
}
