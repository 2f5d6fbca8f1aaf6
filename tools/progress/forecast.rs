//! How much of a run is done, counted in steps, since that is what its cost goes by.

use cereus_core::Clock;

/// Follows a run from step to step.
pub(crate) struct Forecast {
    clock: Clock,
    iteration: u64,
    time: f64,
    /// The lengths of the step before the last and of the last.
    steps: [Option<f64>; 2],
}

impl Forecast {
    pub fn new(clock: Clock, iteration: u64, time: f64) -> Forecast {
        Forecast { clock, iteration, time, steps: [None; 2] }
    }

    /// Notes a step that has ended at `time`.
    pub fn advance(&mut self, time: f64) {
        self.steps = [self.steps[1], Some(time - self.time)];
        self.iteration += 1;
        self.time = time;
    }

    /// The share of the steps that is done, from 0 to 1.
    pub fn share_done(&self) -> f64 {
        let done = self.iteration as f64;
        let total = self.clock.total_steps().map(|steps| steps as f64).unwrap_or_else(|| {
            let most = self.clock.steps.map_or(f64::INFINITY, |steps| steps as f64);
            most.min(done + self.adaptive_steps_left())
        });
        if total > done { done / total } else { 1.0 }
    }

    /// In an expanding universe the steps grow a thousandfold, so they are taken to go on growing as they last did.
    fn adaptive_steps_left(&self) -> f64 {
        let left = self.clock.end.map_or(f64::INFINITY, |end| end - self.time);
        match self.steps {
            // A greater jump follows a step that was cut short to land on an output.
            [Some(before), Some(last)] if last > before && last < 1.5 * before => {
                // The sum of a geometric series.
                let growth = last / before - 1.0;
                (left / last * growth / (1.0 + growth)).ln_1p() / growth.ln_1p()
            }
            [_, Some(last)] => left / last,
            _ if self.iteration == 0 => f64::INFINITY,
            _ => left / (self.time - self.clock.start) * self.iteration as f64,
        }
    }
}

#[cfg(test)]
mod tests {
    use cereus_core::{Expr, StepRule};

    use super::*;

    fn share_after(times: impl Iterator<Item = f64>, end: f64, steps: Option<u64>) -> f64 {
        let mut forecast =
            Forecast::new(Clock::new(1.0, Some(end), steps, StepRule::Adaptive(Expr::from(1.0))), 0, 1.0);
        times.for_each(|time| forecast.advance(time));
        forecast.share_done()
    }

    #[test]
    fn growing_and_even_steps_are_counted_ahead() {
        let growing = |steps| share_after((1..=200).map(|n| 1.01_f64.powi(n)), 1.01_f64.powi(800), steps);
        assert!((growing(None) - 0.25).abs() < 1e-9 && growing(Some(400)) == 0.5);
        assert!((share_after((1..=30).map(|n| 1.0 + 0.1 * f64::from(n)), 11.0, None) - 0.3).abs() < 1e-9);
        assert_eq!(share_after([].into_iter(), 2.0, None), 0.0);
    }
}
