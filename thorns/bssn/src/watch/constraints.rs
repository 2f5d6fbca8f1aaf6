//! Constraints that no longer hold, and why.

use std::f64::consts::PI;

use cereus_framework::expressions::derivative;
use cereus_framework::functions::{abs, if_positive, max, maximum, sqrt};
use cereus_framework::{Blame, Context, Doubt, Expr, Result, STENCILS, Setup, Stencils};
use cereus_interfaces::dispersion::advice_to_resolve;
use cereus_interfaces::matter::energy;
use cereus_interfaces::spacetime::{K, LAPSE, can_be_corrected, gt, gt_inv, psi};
use cereus_interfaces::{PERTURBED, Perturbed};

use super::measures::{Mean, are_sharp, until_sharp};
use super::monitor::{Diagnosis, Monitor, percent};
use super::slicing::Slicing;
use crate::constraints::{hamiltonian_with_size, momentum_with_size};

/// For each measure: its constraint, what that is compared with, and the limit. The first three set a constraint
/// against all that cancels in it, and so show a lack of resolution anywhere. But an error of the curvature acts as so
/// much matter, however small it is beside the derivatives that it comes from, and the last two show that.
const MEASURES: [(&str, &str, f64); 5] = [
    ("Hamiltonian", "its terms and their second derivatives in the rms", 0.01),
    ("momentum", "its terms in the rms", 0.01),
    ("Hamiltonian", "its terms and their second derivatives at the worst point", 0.1),
    ("Hamiltonian", "its terms in the rms", 0.1),
    ("Hamiltonian", "the critical density in the mean", 0.005),
];
/// Matter and Λ that are less than this share of K² do not count, and the run is taken for a vacuum.
const LEAST_MATTER: f64 = 1e-3;
/// A second difference is round-off long before it is this share of its values.
const ROUND_OFF: f64 = 1e-12;
/// In flat space nothing cancels. A vacuum's terms count as no less than this share of the inverse square of the box's
/// side.
const FLAT: f64 = 0.1;
/// A violation whose mean is more than this share of its rms is the same everywhere, and so does not come from the
/// stencils.
const UNIFORM: f64 = 0.99;

pub(super) struct Constraints {
    measures: [Expr; MEASURES.len()],
    /// The greatest K, 1 if there is matter, and the mean of the Hamiltonian constraint over its rms.
    clues: [Expr; 3],
    slicing: Slicing,
    has_gauge: bool,
    can_be_corrected: bool,
    /// What the data take a perturbation for, if they are made of one.
    perturbed: Option<Perturbed>,
    stencils: Stencils,
}

/// The size that the second derivatives in the Ricci scalar have before they cancel.
fn second_derivative_size() -> Expr {
    let along = |axis: usize| {
        let bend = |field: Expr| abs(derivative(&[axis, axis], field));
        let metric: Expr = gt.components().into_iter().map(|component| bend(component.value())).sum();
        gt_inv.at(&[axis, axis]) * (metric * psi.value() + 4.0 * bend(psi.value()))
    };
    psi.value() * (0..3).map(along).sum::<Expr>()
}

impl Constraints {
    pub fn new(setup: &Setup, mean: Mean, lambda: f64, side: f64) -> Constraints {
        let [hamiltonian, size] = hamiltonian_with_size(lambda);
        let (momentum, momentum_size) = momentum_with_size();
        let factor = psi.value();
        let matter = 16.0 * PI * abs(energy.value()) + 2.0 * lambda.abs();
        let expansion = 2.0 / 3.0 * K.value() * K.value();
        let volume = 1.0 / (factor * factor * factor);
        let round_off =
            ROUND_OFF * (0..3).map(|axis| factor * factor / (Expr::spacing(axis) * Expr::spacing(axis))).sum::<Expr>();
        // In a vacuum all terms may vanish, and the derivatives are then the only measure.
        let has_matter = mean.of(matter - LEAST_MATTER * expansion - round_off);
        let with_matter = |measure: Expr| if_positive(has_matter, measure, 0.0.into());
        let flat = if_positive(has_matter, 0.0.into(), FLAT / (side * side) * factor * factor);
        let whole = size + second_derivative_size() + round_off + flat;
        let rms = |value: Expr| sqrt(mean.of(value * value));
        // Both are the critical density in a flat universe, and one of them is left at a turnaround.
        let critical = max(matter, expansion);

        let product =
            |n: usize| gt_inv.at(&[n / 3, n % 3]) * momentum.component(&[n / 3]) * momentum.component(&[n % 3]);
        let momentum_squared = factor * factor * (0..9).map(product).sum::<Expr>();
        let momentum_size = whole + factor * momentum_size;
        let local = |measure: Expr| until_sharp(are_sharp(setup, mean), measure);
        Constraints {
            measures: [
                local(rms(hamiltonian) / rms(whole)),
                local(sqrt(mean.of(momentum_squared)) / rms(momentum_size)),
                local(with_matter(mean.most(abs(hamiltonian) / max(whole, mean.of(critical))))),
                local(with_matter(rms(hamiltonian) / rms(size))),
                with_matter(abs(mean.of(volume * hamiltonian)) / mean.of(volume * critical)),
            ],
            clues: [maximum(K.value()), with_matter(1.0.into()), abs(mean.of(hamiltonian)) / rms(hamiltonian)],
            slicing: Slicing::new(setup),
            has_gauge: setup.get(LAPSE).is_some(),
            can_be_corrected: can_be_corrected(setup),
            perturbed: setup.get(PERTURBED),
            stencils: setup.get(STENCILS).unwrap_or_default(),
        }
    }

    fn diagnose(&self, context: &mut Context) -> Result<Diagnosis> {
        let clues = context.scalars(&self.clues)?;
        let is_collapsing = clues[0] > 0.0;
        let has_matter = clues[1] > 0.0;
        let finer = advice_to_resolve(self.stencils.order());
        Ok(if context.iteration() == 0 {
            let remedy = match (self.can_be_corrected, self.perturbed) {
                (true, Some(_)) => format!("add `solve_constraints`, lower the amplitude, or {finer}"),
                (true, None) => format!("add `solve_constraints`, or {finer}"),
                (false, Some(_)) => format!("lower the amplitude, or {finer}"),
                (false, None) => format!("if they are a solution, {finer}"),
            };
            Diagnosis::new(Blame::Possible, "the initial data are no solution, or too fine for the grid", remedy)
        } else if has_matter && !is_collapsing && clues[2] > UNIFORM {
            let cause =
                "the error of the steps acts as a uniform curvature, which gains on the matter as the box expands";
            Diagnosis::new(
                Blame::Possible,
                cause,
                "shorten the step, which with rk4 cuts it 16 times for each halving, or start later",
            )
        } else if let Some(diagnosis) = self.slicing.diagnose(context)? {
            diagnosis
        } else if !self.has_gauge && has_matter && !is_collapsing {
            let cause = "the grid has too few cells for the comoving gauge, in which truncation error grows into a \
                         false curvature";
            let remedy = match self.perturbed {
                Some(Perturbed::Curvature | Perturbed::Density) => format!(
                    "for a box inside the horizon use the longitudinal gauge (`longitudinal_data` in place of these \
                     data, with `bona_masso: {{f: 1/3, n: 2}}`), or else {finer}"
                ),
                _ => finer.into(),
            };
            Diagnosis::new(Blame::Likely, cause, remedy)
        } else if is_collapsing && has_matter {
            let cause =
                "a region is collapsing faster than the grid can follow, toward a singularity or a crossing of streams";
            Diagnosis::new(Blame::Possible, cause, format!("end earlier, or {finer}"))
        } else if self.has_gauge && !has_matter && self.stencils.dissipation() == 0.0 {
            let cause = "nothing damps the shortest waves, which may be growing, or else the grid is too coarse";
            Diagnosis::new(Blame::Possible, cause, format!("set `bssn.dissipation`, to 0.1 say, and only then {finer}"))
        } else {
            Diagnosis::new(
                Blame::Possible,
                "the grid or the step is too coarse",
                format!("{finer}, or shorten the step"),
            )
        })
    }
}

impl Monitor for Constraints {
    fn measures(&self) -> Vec<Expr> {
        self.measures.into()
    }

    fn clues(&self) -> Vec<Expr> {
        [&self.clues[..], &self.slicing.clues].concat()
    }

    fn judge(&self, measures: &[f64], context: &mut Context) -> Result<Option<Doubt>> {
        let mut all = measures.iter().zip(MEASURES);
        let Some((&share, (constraint, whole, _))) = all.find(|&(&share, (_, _, limit))| share > limit) else {
            return Ok(None);
        };
        let date = context.date();
        let share = percent(share);
        let finding = format!("at {date} the {constraint} constraint is violated by {share} of {whole}");
        Ok(Some(self.diagnose(context)?.doubt("the constraints", &finding)))
    }
}
