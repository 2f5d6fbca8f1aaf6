//! The approach to a condition that ends the run. The last few steps are shortened so as to land just beyond it.

use crate::driver::Uniforms;

/// The inputs that hold the condition's first value, its latest with its time, and its rate of change. They are in
/// checkpoints, so that a resumed run takes the same steps.
pub(super) const REMEMBERED: [&str; 4] = ["goal: first", "goal: latest", "goal: latest time", "goal: rate"];

/// From further away than this share of a step, the secant is too rough to aim at the goal itself.
const NEAR: f64 = 0.02;
/// The share of the expected way to the goal that a step takes from afar, and the share that it takes from near.
const AIM_FROM_AFAR: f64 = 0.9;
const AIM_FROM_NEAR: f64 = 1.001;
/// No step is cut to less than this share, lest the run stall.
const SHORTEST: f64 = 1e-6;

fn recall(uniforms: &Uniforms) -> [f64; 4] {
    REMEMBERED.map(|name| uniforms.inputs.get(name).copied().unwrap_or(f64::NAN))
}

/// Notes the condition's present value.
pub(super) fn note(uniforms: &mut Uniforms, value: f64) {
    let [first, latest, time, _] = recall(uniforms);
    let now = uniforms.time;
    if now != time {
        let values = [if first.is_nan() { value } else { first }, value, now, (value - latest) / (now - time)];
        uniforms.inputs.extend(REMEMBERED.into_iter().zip(values));
    }
}

/// A shorter step, if one of that length would pass the goal.
pub(super) fn shortened(uniforms: &Uniforms, step: f64) -> Option<f64> {
    let [_, latest, _, rate] = recall(uniforms);
    let left = -latest / rate;
    let aim = if left < NEAR * step { AIM_FROM_NEAR } else { AIM_FROM_AFAR };
    (rate > 0.0 && left < step).then(|| (left * aim).max(SHORTEST * step))
}

/// How much of its way the condition's value has come, from 0 to 1.
pub(super) fn share_done(uniforms: &Uniforms) -> f64 {
    let [first, latest, ..] = recall(uniforms);
    Some(1.0 - latest / first).filter(|share| *share > 0.0).map_or(0.0, |share| share.min(1.0))
}
