//! How far a run is: a bar on a terminal, and plain lines in a batch log.

mod forecast;

use std::io::IsTerminal;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use cereus_core::host::Stepper;
use indicatif::{ProgressBar, ProgressStyle};

pub(crate) use self::forecast::Forecast;
use crate::durations::format_duration;
use crate::journal::Journal;
use crate::messages::{format_time, percent};

const BAR_LENGTH: f64 = 1e4;
/// Lines come at each tenth of the run, but no more often than the first of these and no less than the second.
const LINE_INTERVALS: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(60)];

pub(crate) struct Progress {
    journal: Arc<Journal>,
    bar: Option<ProgressBar>,
    /// When this process began to step.
    began: Instant,
    start_iteration: u64,
    last_line_at: Instant,
    /// The share of the run that was done at the last line.
    last_share: f64,
    /// The updates of points before the last step.
    updates: f64,
}

/// How much longer a run needs that has the share `done` behind it, if `iterations` have taken `elapsed`.
pub(crate) fn time_left(done: f64, iterations: Range<u64>, elapsed: Duration) -> Option<Duration> {
    let a_step = elapsed.as_secs_f64() / iterations.end.checked_sub(iterations.start)? as f64;
    Duration::try_from_secs_f64(a_step * iterations.end as f64 * (1.0 / done - 1.0)).ok()
}

impl Progress {
    pub fn new(run: &Stepper, journal: &Arc<Journal>) -> Progress {
        let bar = (std::io::stderr().is_terminal() && journal.shows_progress()).then(|| {
            let style = ProgressStyle::with_template("{wide_bar} {msg}");
            ProgressBar::new(BAR_LENGTH as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        });
        journal.set_bar(bar.clone());
        let now = Instant::now();
        Progress {
            journal: Arc::clone(journal),
            bar,
            began: now,
            start_iteration: run.iteration(),
            last_line_at: now,
            last_share: f64::NEG_INFINITY,
            updates: run.updates(),
        }
    }

    /// Follows each step, after which that `share` of the run is done.
    pub fn update(&mut self, run: &Stepper, share: f64) {
        let start = self.start_iteration;
        // Steps to come are taken to cost what the last one did, since refinement may have grown.
        let last = run.updates() - std::mem::replace(&mut self.updates, run.updates());
        let cost_ratio = last * (run.iteration() - start) as f64 / run.updates();
        let line = || {
            let left = time_left(share, start..run.iteration(), self.began.elapsed().mul_f64(cost_ratio));
            let left = left.map(|left| format!(", {} left", format_duration(left))).unwrap_or_default();
            format!("{:>4}  iteration {}, t = {}{left}", percent(share), run.iteration(), format_time(run.time()))
        };
        if let Some(bar) = &self.bar {
            bar.set_position((share * BAR_LENGTH) as u64);
            bar.set_message(line());
        }
        if self.last_line_at.elapsed() >= LINE_INTERVALS[usize::from(share < self.last_share + 0.1)] {
            if self.bar.is_some() {
                self.journal.write("", &(line() + "\n"))
            } else {
                tracing::info!("{}", line())
            }
            self.last_line_at = Instant::now();
            self.last_share = share;
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.journal.set_bar(None);
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
