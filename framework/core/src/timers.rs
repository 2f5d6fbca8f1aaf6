//! Where the time goes.

use std::fmt;
use std::time::{Duration, Instant};

/// The calls and the wall time under each name, in the order of first use.
#[derive(Clone, Debug, Default)]
pub struct Timers(Vec<Timer>);

#[derive(Clone, Debug)]
struct Timer {
    name: String,
    calls: u64,
    total: Duration,
}

impl Timers {
    /// Counts one call that began at `start` and ends now.
    pub fn record(&mut self, name: &str, start: Instant) {
        self.add(name, start.elapsed());
    }

    /// Counts one call.
    pub fn add(&mut self, name: &str, time: Duration) {
        match self.0.iter_mut().find(|timer| timer.name == name) {
            Some(timer) => {
                timer.calls += 1;
                timer.total += time;
            }
            None => self.0.push(Timer { name: name.to_owned(), calls: 1, total: time }),
        }
    }

    /// The time of all calls under a name.
    pub fn total(&self, name: &str) -> Duration {
        self.0.iter().find(|timer| timer.name == name).map_or(Duration::ZERO, |timer| timer.total)
    }
}

impl fmt::Display for Timers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let total: f64 = self.0.iter().map(|timer| timer.total.as_secs_f64()).sum();
        writeln!(f, "# {:>10} {:>7} {:>10}  routine", "seconds", "share", "calls")?;
        self.0.iter().try_for_each(|Timer { name, calls, total: time }| {
            let seconds = time.as_secs_f64();
            writeln!(f, "{seconds:>12.4} {:>6.1}% {calls:>10}  {name}", 100.0 * seconds / total.max(f64::MIN_POSITIVE))
        })
    }
}
