//! The step of a run that does not state it.

use cereus_framework::hierarchy::REFINEMENT;
use cereus_framework::{Boundary, GRID, INTEGRATOR, Result, STENCILS, Setup, rounded};
use cereus_interfaces::field::SCALAR_FIELD;
use cereus_interfaces::fluid::EquationOfState;
use cereus_interfaces::hints::{FREE_WAVES, MOST_EXPANSION, MOST_PHASE};
use cereus_interfaces::matter::FLUID;
use cereus_interfaces::spacetime::{CONSTRAINT_DAMPING, SHIFT, SPACETIME};
use cereus_interfaces::{BACKGROUND, Background, COSMOLOGY, EXACT_SOLUTION, PERTURBED, expansion};

use crate::limits;

/// The Courant number of a fixed step, which must leave room for light to speed up.
pub(super) const CAUTIOUS: f64 = 0.2;
/// The share of the stable Courant number that is taken where nothing that matters moves nearly as fast as light.
const FOR_SLOW_MATTER: f64 = 0.985;
/// The share of the stable Courant number at which RK4 errs less on a wave than stencils of fourth order do.
const IN_GENERAL: f64 = 0.78;
/// The share of the stable Courant number at which fluxes capture shocks without ringing.
const FOR_SHOCKS: f64 = 0.57;
/// The share of the stable Courant number at an exact boundary, whose values at the stages leave an error of Δt⁴/Δ².
const FOR_EXACT_FACES: f64 = 0.43;
/// The share of the stable Courant number at which waves at the speed of light are as good as stencils above fourth
/// order make them.
const FOR_FREE_WAVES: f64 = 0.4;
/// With this expansion in a step, RK4 errs by a few parts in a million in an e-fold.
const USUAL_EXPANSION: f64 = 0.03;
/// The expansion in a step where the errors are the very thing that is measured.
const EXACT_EXPANSION: f64 = 0.02;
/// The expansion in a step where its error cannot be foreseen.
const CAUTIOUS_EXPANSION: f64 = 0.01;
/// Below this expansion in a step, round-off does more harm than the step.
const LEAST_EXPANSION: f64 = 1e-4;
/// The false contrast that each e-fold may seed, as a share of the true one.
const FALSE_CONTRAST: f64 = 1e-5;

/// What the file says of the step and the end.
#[derive(Clone, Copy)]
pub(super) struct Given {
    pub courant: Option<f64>,
    /// Whether the file states a limit that only an adaptive step has.
    pub asks_to_adapt: bool,
    /// Whether only a number of steps ends the run, and it takes some.
    pub counts_steps: bool,
    pub has_e_folds: bool,
}

/// Rounds a positive value down to two significant digits.
fn floor_to_two_digits(value: f64) -> f64 {
    let scale = 10.0_f64.powi(1 - value.log10().floor() as i32);
    (value * scale + 1e-9).floor() / scale
}

impl Given {
    /// A Courant number or a count of steps asks for a fixed step, unless none would suit the whole run.
    fn is_adaptive(self, setup: &Setup) -> Result<bool> {
        let courant = self.courant.unwrap_or(CAUTIOUS);
        let spacing = setup.require(GRID)?.least_spacing();
        let limit = setup.require(INTEGRATOR)?.courant_limit(setup.get(STENCILS).unwrap_or_default());
        let is_too_long = |background: Background| {
            let (lapse, _) = expansion::first_lapse(setup, background);
            let light = lapse / background.scale_factor;
            lapse * background.hubble.abs() * courant * spacing > limits::MOST_EXPANSION
                || courant <= limit && courant * light > limit
        };
        let spans_scales = setup.get(COSMOLOGY).is_some() || setup.get(SCALAR_FIELD).is_some() || self.has_e_folds;
        let is_free = self.courant.is_none() && !self.counts_steps || setup.get(BACKGROUND).is_some_and(is_too_long);
        Ok(self.asks_to_adapt || spans_scales || is_free && setup.get(SPACETIME).is_some())
    }

    pub fn courant(self, setup: &Setup) -> Result<(f64, String)> {
        let grid = setup.require(GRID)?;
        let stencils = setup.get(STENCILS).unwrap_or_default();
        let limit = setup.require(INTEGRATOR)?.courant_limit(stencils);
        if !self.is_adaptive(setup)? || limit < CAUTIOUS {
            return Ok((CAUTIOUS, "a step must leave room for what it cannot foresee".into()));
        }
        let is_slow = setup.get(PERTURBED).is_some()
            && !EquationOfState::of(setup).is_some_and(EquationOfState::has_pressure)
            && setup.get(SHIFT).is_none()
            && grid.whole().is_fully_periodic();
        let (share, reason) = match setup.hinted(FREE_WAVES) {
            Some(((), waves)) if stencils.order() > 4 => (FOR_FREE_WAVES, format!("{waves}, which need a short step")),
            _ if grid.has(Boundary::Exact) => (FOR_EXACT_FACES, "an exact boundary needs a short step".into()),
            None if is_slow => (FOR_SLOW_MATTER, "the matter is slow, so only stability limits the step".into()),
            _ if setup.get(FLUID).is_some_and(|fluid| fluid.captures_shocks) => {
                (FOR_SHOCKS, "shocks are captured best well within the stable step".into())
            }
            _ => (IN_GENERAL, "the step is stable, and errs less than the stencils do".into()),
        };
        Ok((floor_to_two_digits(share * limit), reason))
    }

    pub fn expansion(self, setup: &Setup) -> Result<(Option<f64>, String)> {
        let needed = expansion::longest_step(setup);
        let mut bounds = vec![(USUAL_EXPANSION, "that follows the expansion to a few parts in a million".to_owned())];
        if let Some((step, growth)) = needed.filter(|_| setup.get(CONSTRAINT_DAMPING).is_none()) {
            let reason = format!("errors of the expansion grow by a factor of {} in this run", rounded(growth, 2));
            bounds.push((floor_to_two_digits(step.max(LEAST_EXPANSION)), reason));
        }
        if needed.is_none() && setup.get(BACKGROUND).is_some() || setup.get(SCALAR_FIELD).is_some() {
            bounds.push((CAUTIOUS_EXPANSION, "the expansion to come is not known beforehand".into()));
        } else if setup.get(EXACT_SOLUTION).is_some() && setup.get(REFINEMENT).is_none() {
            bounds.push((EXACT_EXPANSION, "the step should add little to the errors of an exact solution".into()));
        }
        bounds.extend(setup.hinted(MOST_EXPANSION).map(|(most, reason)| (most, reason.to_owned())));
        let (most, reason) = bounds.into_iter().min_by(|(a, _), (b, _)| a.total_cmp(b)).unwrap_or_default();
        Ok((self.is_adaptive(setup)?.then_some(most), reason))
    }

    /// A stated Courant number bounds the matter's turning too.
    pub fn phase(self, setup: &Setup) -> Result<(Option<f64>, String)> {
        let general = self.courant.unwrap_or(CAUTIOUS);
        let hinted = setup.hinted(MOST_PHASE).filter(|&(most, _)| most < general);
        let (most, reason) = hinted.unwrap_or((general, "that follows any matter that oscillates by itself"));
        Ok((limits::has_frequency(setup).then_some(most), reason.into()))
    }
}

pub(super) fn false_contrast(setup: &Setup) -> Result<(Option<f64>, String)> {
    let can_mislead = setup.get(REFINEMENT).is_some() && setup.get(PERTURBED).is_some();
    Ok((can_mislead.then_some(FALSE_CONTRAST), "finer boxes would leave their mark on a faint perturbation".into()))
}
