//! Goes through a run backward: from each waypoint, last to first, it is run again and its slices are kept for the
//! rays.
//!
//! Evolving backward would turn dissipation and the gauge's damping into growth. A replay has the very bits of the run.

use std::time::{Duration, Instant};

use cereus_framework::{AfterRun, Error, Frozen, History, Outcome, Ranks, Replay, Result, RunSize, rounded};
use tracing::info;

use crate::bookmark::Bookmark;
use crate::bundle::{Bundle, WINDOW, Window};
use crate::plan::Plan;
use crate::{cost, file};

/// A slice that is less than this share of a step from the one after it would only add noise to the rays' polynomials.
const NEAREST: f64 = 0.3;
/// A short run keeps so many slices, if it has them.
const FEWEST_SLICES: u64 = 16;
/// A replay may hold this many times the slices that waypoints are meant to have between them, before it writes
/// another.
const SLACK: f64 = 4.0;
/// The share by which a replay may miss the state that it should end on. It has the same bits, unless the system's
/// mathematics library has changed.
const MOST_MISS: f64 = 1e-6;
/// The least time between two bookmarks.
const BOOKMARK_INTERVAL: Duration = Duration::from_secs(300);
/// The least time between two lines of progress.
const PROGRESS_INTERVAL: Duration = Duration::from_secs(15);
/// The bytes of a ray in a bookmark, with room to spare, by which a stop is timed.
const BYTES_OF_A_RAY: f64 = 1e3;

/// A slice, and the length that the run wanted of the step after it.
type Slice = (Frozen, f64);

/// A stretch of the run that has been made again.
struct Stretch<'a> {
    /// The replay, which can go back to any slice.
    run: Replay<'a>,
    /// All slices from the iteration `start` on, the earliest first.
    slices: Vec<Slice>,
    start: u64,
}

struct Tracer<'a> {
    plan: &'a Plan,
    history: &'a History<'a>,
    ranks: Ranks,
    is_stopped: bool,
    bundle: Bundle,
    window: Window,
    /// Where the rays are, once they have started.
    mark: Option<Bookmark>,
    /// The digest of the state that the next replay must end on.
    expected: Option<Vec<f64>>,
    /// The steps that a replay is meant to take, once the size of a slice is known. It passes over nearer files.
    reach: u64,
}

impl AfterRun for Plan {
    fn bytes(&self, size: &RunSize) -> u64 {
        self.memory(size)
    }

    fn describe(&self, size: &RunSize) -> Result<Option<String>> {
        self.estimate(size).map(Some)
    }

    /// Traces the rays and writes their file, or goes on with that.
    fn run(&self, history: &History) -> Result<Outcome> {
        if history.last_iteration() == 0 {
            return Err(self.refusal("the run has taken no step, so light has had no time to travel".into()));
        }
        // If the result has no place, that is known before the work.
        file::draft(history)?;
        let ranks = history.ranks();
        let mut bundle = Bundle::empty(self, &ranks);
        let mark = Bookmark::read(history, &mut bundle, self);
        mark.inspect(|mark| info!("rays: going on from iteration {}", mark.window[1]));
        let window = Window::default();
        Tracer { plan: self, history, ranks, is_stopped: false, bundle, window, mark, expected: None, reach: 0 }.trace()
    }
}

impl<'a> Tracer<'a> {
    fn trace(mut self) -> Result<Outcome> {
        let began = Instant::now();
        let mut last_bookmark = began;
        let mut last_line = began;
        let first_window = self.mark.map(|mark| mark.window);
        let last = self.history.last_iteration();
        let mut before = self.mark.map_or(last, |mark| mark.window[0]) + 1;
        let mut run = loop {
            let Stretch { mut run, slices, start } = self.replay(before)?;
            for slice in slices.into_iter().rev() {
                if self.should_stop() {
                    break;
                }
                self.advance_to(&mut run, slice)?;
                if let Some(mark) = self.further_than(first_window)
                    && self.has_passed(&mut last_bookmark, BOOKMARK_INTERVAL)
                {
                    mark.write(self.history, &self.bundle, self.plan)?;
                }
            }
            if self.is_stopped {
                let mark = self.further_than(first_window);
                mark.map(|mark| mark.write(self.history, &self.bundle, self.plan)).transpose()?;
                return Ok(Outcome::Stopped { has_advanced: mark.is_some() });
            }
            if start == 0 {
                break run;
            }
            before = start;
            if self.has_passed(&mut last_line, PROGRESS_INTERVAL) {
                info!("{:>3}%  the rays are back at iteration {start}", 100 * (last - start) / last);
            }
        };
        if self.mark.is_none() {
            self.start(&mut run)?;
        }
        file::write(self.history, self.plan, &self.bundle, self.last_scale_factor(&mut run)?)?;
        Bookmark::remove(self.history);
        let seconds = rounded(began.elapsed().as_secs_f64(), 3);
        let path = self.history.folder().join(file::FILE);
        info!("rays: traced {} in {seconds} s, to {}", self.plan.rays(), path.display());
        Ok(Outcome::Finished)
    }

    /// The background's scale factor at the end of the run, once the rays are back on the first slice.
    fn last_scale_factor(&self, run: &mut Replay) -> Result<f64> {
        let first = self.window.slices.back().expect("the rays have met a slice");
        let first_volume = run.inspect_frozen(first, |context| context.scalars(&self.plan.epoch[..1]))?[0];
        let [volume, redshift] = self.mark.expect("the rays have started").epoch;
        let of_volume = self.plan.background.map_or(f64::NAN, |it| it.scale_factor * (volume / first_volume).cbrt());
        Ok(if redshift.is_nan() { of_volume } else { 1.0 / (1.0 + redshift) })
    }

    /// Where the rays are, if they have moved on from that window.
    fn further_than(&self, window: Option<[u64; 2]>) -> Option<Bookmark> {
        self.mark.filter(|mark| Some(mark.window) != window)
    }

    /// Whether an interval has passed on any rank. If so, the next begins.
    fn has_passed(&self, since: &mut Instant, interval: Duration) -> bool {
        let has_passed = self.ranks.greatest(f64::from(since.elapsed() > interval)) > 0.0;
        if has_passed {
            *since = Instant::now();
        }
        has_passed
    }

    fn should_stop(&mut self) -> bool {
        self.is_stopped = self.history.should_stop(BYTES_OF_A_RAY * self.plan.rays() as f64);
        self.is_stopped
    }

    /// Takes the rays to the next slice, which is earlier than all in the window.
    fn advance_to(&mut self, run: &mut Replay, (slice, step): Slice) -> Result<()> {
        let iteration = slice.iteration();
        let slices = &mut self.window.slices;
        if iteration > 0 && slices.back().is_some_and(|later| later.time() - slice.time() < NEAREST * step) {
            return Ok(());
        }
        slices.push_back(slice);
        slices.drain(..slices.len().saturating_sub(WINDOW));
        match (self.mark, slices.len()) {
            // After a stop, the window is filled again.
            (Some(mark), _) if iteration >= mark.window[1] => Ok(()),
            (Some(mark), count) => {
                self.mark = Some(Bookmark { window: [slices[0].iteration(), iteration], ..mark });
                self.bundle.advance(run, &self.window, self.plan, count - 1)
            }
            (None, WINDOW) => self.start(run),
            (None, _) => Ok(()),
        }
    }

    /// Starts the rays, and takes them through the window.
    fn start(&mut self, run: &mut Replay) -> Result<()> {
        let count = self.window.slices.len();
        let epoch = run.inspect_frozen(&self.window.slices[0], |context| context.scalars(&self.plan.epoch))?;
        self.bundle.start(run, &self.window, self.plan)?;
        (1..count).try_for_each(|to| self.bundle.advance(run, &self.window, self.plan, to))?;
        self.mark = Some(Bookmark {
            window: [0, count - 1].map(|n| self.window.slices[n].iteration()),
            epoch: [epoch[0], epoch[1]],
        });
        Ok(())
    }

    /// A replay from some state before an iteration. Each compiles the equations anew, so it takes the earliest saved
    /// state within its reach.
    fn open(&self, before: u64) -> Result<Replay<'a>> {
        let saved = self.history.saved_iterations().into_iter();
        let within_reach = saved.filter(|&iteration| iteration < before && iteration + self.reach >= before);
        self.history.replay(within_reach.min().unwrap_or(before - 1))
    }

    /// Makes the last slices before an iteration again.
    fn replay(&mut self, before: u64) -> Result<Stretch<'a>> {
        let mut run = self.open(before)?;
        let last = self.history.last_iteration();
        let mut slices: Vec<Slice> = Vec::new();
        let mut start = run.iteration();
        let mut first_digest = Vec::new();
        let mut most_slices = usize::MAX;
        while run.iteration() < before && !self.should_stop() {
            let iteration = run.iteration();
            let step = run.next_step();
            let is_slice = iteration == last || self.is_slice(&mut run, step)?;
            if is_slice && slices.len() >= most_slices {
                run.leave_waypoint()?;
                start = iteration;
                slices = Vec::new();
            }
            let frozen = (is_slice || iteration == start).then(|| run.freeze());
            if let Some(frozen) = frozen.as_ref().filter(|_| iteration == start) {
                first_digest = frozen.digest();
                most_slices = self.most_slices(frozen, before - iteration);
                let stride = self.plan.expected_stride;
                let between = self.plan.stretch((last / stride) as f64, frozen.bytes() as f64, &self.ranks);
                self.reach = stride * between as u64;
            }
            slices.extend(frozen.filter(|_| is_slice).map(|frozen| (frozen, step)));
            if iteration == last {
                self.compare(&[run.time()], &[self.history.end_time()], last)?;
                break;
            }
            run.step()?;
        }
        if let Some(expected) = self.expected.replace(first_digest).filter(|_| !self.is_stopped) {
            self.compare(&run.freeze().digest(), &expected, before)?;
        }
        Ok(Stretch { run, slices, start })
    }

    /// How many slices to hold, of a stretch that has so many steps. One that is far too long gets waypoints at their
    /// due distance.
    fn most_slices(&self, state: &Frozen, steps: u64) -> usize {
        let stride = self.plan.expected_stride;
        let bytes = state.bytes() as f64;
        let all = (self.history.last_iteration() / stride) as f64;
        let is_far = (steps / stride) as f64 > 2.0 * cost::stretch(all, bytes);
        self.plan.stretch(if is_far { all } else { SLACK * SLACK * all }, bytes, &self.ranks) as usize
    }

    /// Whether the rays are to meet the present state. That depends on the state alone, and so not on where the
    /// waypoints are.
    fn is_slice(&self, run: &mut Replay, step: f64) -> Result<bool> {
        let longest = cost::stride((self.history.last_iteration() / FEWEST_SLICES) as f64);
        if run.iteration().is_multiple_of(longest) {
            return Ok(true);
        }
        let pace = run.inspect(|context| context.scalars(&[self.plan.pace]))?[0];
        Ok(run.iteration().is_multiple_of(cost::stride(1.0 / (pace * step))))
    }

    fn compare(&self, found: &[f64], expected: &[f64], iteration: u64) -> Result<()> {
        let differs = found.len() != expected.len()
            || found.iter().zip(expected).any(|(a, b)| (a - b).abs() > MOST_MISS * b.abs());
        if self.ranks.greatest(f64::from(differs)) == 0.0 {
            return Ok(());
        }
        let error =
            Error::failure(format!("the replay does not arrive at the run's own state of iteration {iteration}"));
        Err(error.with_help(
            "trace with the program that made the run, and with its files of parameters and data as they were",
        ))
    }
}
