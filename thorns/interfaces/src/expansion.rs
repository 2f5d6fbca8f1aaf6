//! The errors that a time step leaves in the expansion of a universe.
//!
//! Each error acts as a curvature, and so grows against the matter as 1/(aH)², just as a density contrast does.

use cereus_framework::{CLOCK, INTEGRATOR, Result, Setup};

use crate::cadence::E_FOLDS;
use crate::fluid::BAROTROPE;
use crate::hints::BLACK_HOLES;
use crate::history::Slicing;
use crate::{BACKGROUND, Background, PERTURBED};

/// The ΣΩ − 1 that steps of (H Δt)⁴ = 1 seed in dust. It grows as the square of 1 + 3w, as was measured up to w = 1.
const DRIFT: f64 = 0.35;
/// The most that ΣΩ − 1 may grow to by the end of a run.
const MOST_DRIFT: f64 = 1e-4;
/// The most ΣΩ − 1 in perturbed dust, where this much changes a spectrum by far less than the grid does.
const MOST_DRIFT_IN_DUST: f64 = 3e-4;
/// The most ΣΩ − 1 with black holes, beside which the grid's own errors are larger still.
const MOST_DRIFT_WITH_HOLES: f64 = 1e-3;
/// The rms contrast that finer boxes seed, over (H Δt)ⁿ at order n. These were measured with half of a box of dust
/// refined.
const SEEDED_BY_RK4: f64 = 0.1;
const SEEDED_BY_OTHERS: f64 = 0.2;
/// The seeded contrast grows as this power of 1 + 3w, as was measured up to w = 0.7.
const STIFFENING: f64 = 1.6;

/// The power of the scale factor, 1 + 3w, with which the errors of the expansion grow.
pub fn power(setup: &Setup) -> f64 {
    1.0 + 3.0 * setup.get(BAROTROPE).unwrap_or(0.0)
}

/// The factor and the order n by which finer boxes seed a false contrast of factor × (H Δt)ⁿ. Their steps are shorter,
/// and so they follow the expansion with a smaller error.
pub fn false_contrast(setup: &Setup) -> Result<(f64, usize)> {
    let order = setup.require(INTEGRATOR)?.order();
    Ok((power(setup).powf(STIFFENING) * if order == 4 { SEEDED_BY_RK4 } else { SEEDED_BY_OTHERS }, order))
}

/// The background's first lapse α, and the power of a with which α H falls.
pub fn first_lapse(setup: &Setup, background: Background) -> (f64, f64) {
    let Background { hubble, w, .. } = background;
    let slicing = Slicing::of(setup, &background);
    let first = slicing.as_ref().map_or(1.0, |slicing| slicing.first_lapse);
    let rate = slicing.map_or(0.0, |slicing| slicing.lapse_rate(first, hubble, 0.0));
    let growth = if rate == 0.0 { 0.0 } else { rate / (first * first * hubble) };
    (first, 1.5 * (1.0 + w) - growth)
}

/// Roughly the e-folds by which the background expands in the run, if the run's end allows an estimate.
fn e_folds(setup: &Setup, background: Background) -> Option<f64> {
    let (lapse, fall) = first_lapse(setup, background);
    let clock = setup.get(CLOCK)?;
    let to_end = clock.end.map(|end| (fall * lapse * background.hubble * (end - clock.start)).ln_1p() / fall);
    to_end.into_iter().chain(setup.get(E_FOLDS).flatten()).filter(|it| it.is_finite()).reduce(f64::min)
}

/// The longest step, in e-folds, with which BSSN alone keeps to Friedmann's equation until the end of the run; and the
/// factor by which the errors grow. It is `None` without an expanding background, or if the run's end does not say how
/// far the background will expand.
pub fn longest_step(setup: &Setup) -> Option<(f64, f64)> {
    let background = setup.get(BACKGROUND).filter(|background| background.hubble > 0.0)?;
    let power = power(setup);
    let order = setup.get(INTEGRATOR)?.order();
    // Once Λ or a scalar field dominates, the errors fall again.
    let share = background.omega_matter();
    let ruling = (share / (1.0 - share).max(0.0)).ln().max(0.0) / (power + 2.0);
    let growth = (power * e_folds(setup, background)?.min(ruling)).exp();
    let most = match (setup.hinted(BLACK_HOLES), setup.get(PERTURBED)) {
        (Some(_), _) => MOST_DRIFT_WITH_HOLES,
        (None, Some(_)) if background.w == 0.0 => MOST_DRIFT_IN_DUST,
        _ => MOST_DRIFT,
    };
    Some(((most / (DRIFT * power * power * growth)).powf(1.0 / order as f64), growth))
}
