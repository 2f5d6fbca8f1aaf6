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
    /// A condition on the state that also ends the run.
    pub goal: Option<Goal>,
    /// The times after the start that a step must land on, in order.
    moments: Vec<f64>,
}

/// A condition on the state that ends a run.
#[derive(Clone, Debug)]
pub struct Goal {
    /// An expression with one value over the grid, which is positive once the condition holds.
    pub value: Expr,
    /// The condition in words, to follow "until" in a message.
    pub text: String,
}

/// A step that ends within this share of its length from the end, or from a moment, is stretched to it.
const SLACK: f64 = 1e-6;
/// Where a step would leave less than this share of its length before a moment, two equal steps lead there.
const SLIVER: f64 = 0.1;

impl Clock {
    /// A clock with the given fields.
    pub fn new(start: f64, end: Option<f64>, steps: Option<u64>, rule: StepRule) -> Clock {
        Clock { start, end, steps, rule, goal: None, moments: Vec::new() }
    }

    /// Makes the clock's steps also land on each of `times`.
    pub fn landing_on(mut self, times: impl IntoIterator<Item = f64>) -> Clock {
        let or_end = |time: f64| self.end.filter(|&end| Clock::is_same(time, end)).unwrap_or(time);
        let times = std::mem::take(&mut self.moments).into_iter().chain(times);
        self.moments = times.filter(|&time| Clock::is_before(self.start, time)).map(or_end).collect();
        self.moments.sort_by(f64::total_cmp);
        self.moments.dedup_by(|later, earlier| Clock::is_same(*later, *earlier));
        self
    }

    /// Whether two times differ by no more than rounding, as 0.3 and 3 × 0.1 do.
    pub(crate) fn is_same(a: f64, b: f64) -> bool {
        (a - b).abs() <= 2.0 * f64::EPSILON * a.abs().min(b.abs())
    }

    /// Whether `a` is before `b` by more than rounding.
    pub fn is_before(a: f64, b: f64) -> bool {
        a < b && !Clock::is_same(a, b)
    }

    /// The number of steps, where it is known beforehand.
    pub fn total_steps(&self) -> Option<u64> {
        let to_end = match (self.end, self.rule) {
            _ if self.goal.is_some() => return None,
            (None, _) => return self.steps,
            (Some(end), _) if end <= self.start => 0,
            (Some(end), StepRule::Fixed(step)) => {
                let between = self.moments_up_to_the_end().filter(|&moment| moment < end);
                let stops: Vec<f64> = [self.start].into_iter().chain(between).chain([end]).collect();
                let count = |pair: &[f64]| (((pair[1] - pair[0]) / step - SLACK).ceil() as u64).max(1);
                stops.windows(2).map(count).fold(0, u64::saturating_add)
            }
            (Some(_), StepRule::Adaptive(_)) => return None,
        };
        Some(to_end.min(self.steps.unwrap_or(u64::MAX)))
    }

    /// Whether no step follows that iteration and time.
    pub fn has_ended(&self, iteration: u64, time: f64) -> bool {
        self.steps.is_some_and(|steps| iteration >= steps) || self.end.is_some_and(|end| time >= end)
    }

    /// The length of the next step and the time after it, given the length that the rule asks for. They depend on the
    /// time alone, so a resumed run takes the same steps.
    pub(crate) fn next(&self, time: f64, step: f64) -> (f64, f64) {
        let next = match self.rule {
            StepRule::Fixed(_) => self.counted_on(time, step),
            StepRule::Adaptive(_) => time + step,
        };
        let moment = self.moments_up_to_the_end().find(|&moment| Clock::is_before(time, moment));
        match moment.or(self.end) {
            Some(target) if next != target && next > target - SLACK * step => (target - time, target),
            Some(target) if next != target && moment.is_some() && next > target - SLIVER * step => {
                let halfway = time + 0.5 * (target - time);
                (halfway - time, halfway)
            }
            _ => (step, next),
        }
    }

    /// Whether a time is the end, or one of the moments.
    pub(crate) fn lands_on(&self, time: f64) -> bool {
        self.end == Some(time) || self.moments.contains(&time)
    }

    fn moments_up_to_the_end(&self) -> impl Iterator<Item = f64> {
        self.moments.iter().copied().take_while(|&moment| self.end.is_none_or(|end| moment <= end))
    }

    /// The time a fixed step later. Steps are counted, not added up, so that rounding errors do not gather. The count
    /// starts anew at each moment that is off it.
    fn counted_on(&self, time: f64, step: f64) -> f64 {
        let count = |from: f64, to: f64| Some(((to - from) / step).round()).filter(|count| from + count * step == to);
        let passed = self.moments.iter().take_while(|&&moment| moment <= time);
        let from = passed.fold(self.start, |from, &moment| count(from, moment).map_or(moment, |_| from));
        count(from, time).map_or(time + step, |count| from + (count + 1.0) * step)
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
            let mut iteration = 0;
            let mut time = 1.0;
            while !clock.has_ended(iteration, time) {
                (iteration, time) = (iteration + 1, clock.next(time, step).1);
            }
            assert_eq!((iteration, time, clock.total_steps()), (expected, end, Some(expected)));
        }
    }

    /// The times of all iterations, if the rule asks for `step`.
    fn times(clock: &Clock, step: f64) -> Vec<f64> {
        let next = |&time: &f64| (!clock.has_ended(0, time)).then(|| clock.next(time, step).1);
        std::iter::successors(Some(clock.start), next).collect()
    }

    #[test]
    fn steps_land_on_each_moment_and_leave_no_sliver() {
        for rule in [StepRule::Fixed(0.1), StepRule::Adaptive(Expr::from(0.1))] {
            for offset in [0.0, 1e-15, 1e-9, 2e-7, 1e-4, 0.0099, 0.0101, 0.05, -1e-4, -1e-9] {
                let moments = [2.4 + 2.0 * offset, 1.3 + offset, 1.3 + offset, 1.0, 7.0, 3.0];
                let clock = Clock::new(1.0, Some(3.0), None, rule).landing_on(moments);
                let times = times(&clock, 0.1);
                assert!(times.contains(&moments[0]) && times.contains(&moments[1]) && times.ends_with(&[3.0]));
                let is_sound = |pair: &[f64]| (0.01..0.1 * (1.0 + 2.0 * SLACK)).contains(&(pair[1] - pair[0]));
                assert!(times.windows(2).all(is_sound), "{times:?}");
                assert!(clock.total_steps().is_none_or(|steps| steps + 1 == times.len() as u64), "{times:?}");
            }
        }
    }

    #[test]
    fn moments_that_steps_meet_anyway_change_nothing() {
        let plain = Clock::new(1.0, Some(2.3), None, StepRule::Fixed(0.1));
        let expected = times(&plain, 0.1);
        let moments = [expected[3], expected[7], expected[7].next_up(), 1.0_f64.next_up(), 2.3_f64.next_down()];
        assert_eq!(times(&plain.landing_on(moments), 0.1), expected);
    }
}
