//! When a run starts and ends, and how long its steps are.

use crate::{Capability, Expr};

/// The run's clock.
pub const CLOCK: Capability<Clock> = Capability::new("clock", "the start, the end and the time step");

/// How the time step is chosen.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum StepRule {
    /// The same step throughout.
    Fixed(f64),
    /// An expression with one value over the grid, evaluated before each step.
    Adaptive(Expr),
}

/// The span of a run. It ends at whichever of `end` and `steps` comes first.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Clock {
    /// The time of the initial data.
    pub start: f64,
    /// The final time, which the last step is shortened to meet.
    pub end: Option<f64>,
    /// The final iteration.
    pub steps: Option<u64>,
    /// The time step.
    pub rule: StepRule,
}

/// A step that ends within this share of its length from the end is stretched to it, so that no sliver is left.
const SLACK: f64 = 1e-6;

impl Clock {
    /// A clock with the given fields.
    pub fn new(start: f64, end: Option<f64>, steps: Option<u64>, rule: StepRule) -> Clock {
        Clock { start, end, steps, rule }
    }

    /// The number of steps, where it is known beforehand.
    #[doc(hidden)]
    pub fn total_steps(&self) -> Option<u64> {
        let to_end = match (self.end, self.rule) {
            (None, _) => return self.steps,
            (Some(end), _) if end <= self.start => 0,
            (Some(end), StepRule::Fixed(step)) => (((end - self.start) / step - SLACK).ceil() as u64).max(1),
            (Some(_), StepRule::Adaptive(_)) => return None,
        };
        Some(to_end.min(self.steps.unwrap_or(u64::MAX)))
    }

    /// Whether no step follows that iteration and time.
    #[doc(hidden)]
    pub fn has_ended(&self, iteration: u64, time: f64) -> bool {
        self.steps.is_some_and(|steps| iteration >= steps) || self.end.is_some_and(|end| time >= end)
    }

    /// The length of the next step and the time after it, given the length that the rule asks for.
    pub(crate) fn next(&self, iteration: u64, time: f64, step: f64) -> (f64, f64) {
        // Fixed steps are counted, not added up, so that rounding errors do not gather.
        let counted = |iteration: u64| self.start + iteration as f64 * step;
        let on_count = matches!(self.rule, StepRule::Fixed(_)) && time == counted(iteration);
        let next = if on_count { counted(iteration + 1) } else { time + step };
        match self.end {
            Some(end) if next != end && next > end - SLACK * step => (end - time, end),
            _ => (step, next),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_end_exactly_after_the_steps_that_were_announced() {
        for (end, step, expected) in
            [(3.0, 0.02, 100), (1000.0, 0.01, 99_900), (1.25, 0.1, 3), (1.3, 0.1, 3), (1.0, 0.1, 0)]
        {
            let clock = Clock::new(1.0, Some(end), None, StepRule::Fixed(step));
            let (mut iteration, mut time) = (0, 1.0);
            while !clock.has_ended(iteration, time) {
                (iteration, time) = (iteration + 1, clock.next(iteration, time, step).1);
            }
            assert_eq!((iteration, time, clock.total_steps()), (expected, end, Some(expected)));
        }
    }
}
