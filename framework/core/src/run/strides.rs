//! Strides of several steps, between two calls of the routines that skip steps. A step lands on the end of each.

use crate::driver::Uniforms;
use crate::{Clock, StepRule};

/// The input that holds the end of the present stride. It is in checkpoints, so a resumed run takes the same steps.
pub(super) const END: &str = "end of the stride";
/// A stride is planned with this share of an adaptive step, so that it needs no more steps if they shrink a little.
const MARGIN: f64 = 0.999;
/// A step that ends within this share of its length from the end of the stride is stretched to it.
const SLACK: f64 = 1e-6;

/// The end of the present stride, if that is still to come.
pub(super) fn pending(uniforms: &Uniforms) -> Option<f64> {
    uniforms.inputs.get(END).copied().filter(|&end| uniforms.time < end)
}

/// The end of a stride whose first step has that `end`. At most so many `more` follow, up to a `latest` time.
pub(super) fn plan(clock: &Clock, mut end: f64, wanted: f64, more: u64, latest: f64) -> f64 {
    let step = if matches!(clock.rule, StepRule::Fixed(_)) { wanted } else { MARGIN * wanted };
    for _ in 0..more {
        let (_, next) = clock.next(end, step);
        if clock.lands_on(end) || next.is_nan() || next > latest {
            break;
        }
        end = next;
    }
    end
}

/// The length and the end of a step toward the end of a stride, which is `due`. Adaptive steps share the way evenly.
pub(super) fn toward(due: f64, clock: &Clock, time: f64, wanted: f64) -> (f64, f64) {
    let even = (due - time) / ((due - time) / wanted - SLACK).ceil().max(1.0);
    let (step, end) =
        clock.next(time, if matches!(clock.rule, StepRule::Fixed(_)) || wanted.is_nan() { wanted } else { even });
    if end > due - SLACK * step { (due - time, due) } else { (step, end) }
}
