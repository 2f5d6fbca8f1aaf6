//! Goes through a run backward: from each waypoint, last to first, it is run again and its slices are kept for the rays.
//!
//! Evolving backward would turn dissipation and the gauge's damping into growth. A replay has the very bits of the run.

use std::time::{Duration, Instant};

use cereus_checkpoint::{Saved, Waypoints};
use cereus_framework::driver::Communicator;
use cereus_framework::host::{Frozen, Stepper, quietly};
use cereus_framework::{Error, Result, rounded};
use tracing::info;

use crate::bookmark::Bookmark;
use crate::bundle::{Bundle, WINDOW, Window};
use crate::history::History;
use crate::plan::{Plan, ROUTINE};
use crate::rerun::Rerun;
use crate::{cost, file};

/// A slice that is less than this share of a step from the one after it would only add noise to the rays' polynomials.
const NEAREST: f64 = 0.3;
/// A short run keeps so many slices, if it has them.
const FEWEST_SLICES: u64 = 16;
/// A replay may hold this many times the slices that waypoints are meant to have between them, before it writes another.
const SLACK: f64 = 4.0;
/// The share by which a replay may miss the state that it should end on. It has the same bits, unless the system's
/// mathematics library has changed.
const MOST_MISS: f64 = 1e-6;
/// The least times between two bookmarks, and between two lines of progress.
const INTERVALS: [Duration; 2] = [Duration::from_secs(300), Duration::from_secs(15)];

/// How a trace has ended.
pub enum Outcome {
    /// With its file written.
    Finished,
    /// Early and for that reason, and whether it has left a bookmark that is further on than any before.
    Stopped(&'static str, bool),
}

/// A slice, and the length that the run wanted of the step after it.
type Slice = (Frozen, f64);

/// Says whether, and why, to stop. All processes call it together, and get the same answer.
type Interrupt<'a> = &'a mut dyn FnMut() -> Option<&'static str>;

struct Tracer<'a> {
    plan: &'a Plan,
    history: &'a History,
    communicator: &'a dyn Communicator,
    waypoints: Waypoints,
    interrupt: Interrupt<'a>,
    stop: Option<&'static str>,
    bundle: Bundle,
    window: Window,
    /// Where the rays are, once they have started.
    mark: Option<Bookmark>,
    /// The digest of the state that the next replay must end on.
    expected: Option<Vec<f64>>,
    /// The steps that a replay is meant to take, once the size of a slice is known. It passes over nearer files.
    reach: u64,
}

impl Plan {
    /// Traces the rays and writes their file, or goes on with that. All processes call it.
    pub fn trace(&self, history: &History, communicator: &dyn Communicator, interrupt: Interrupt) -> Result<Outcome> {
        if history.end.0 == 0 {
            return Err(self.refusal("the run has taken no step, so light has had no time to travel".into()));
        }
        // If the result has no place, that is known before the work.
        (communicator.rank() == 0).then(|| file::draft(&history.folder)).transpose()?;
        let (waypoints, mut bundle) = (Waypoints::of(&history.directory), Bundle::empty(self, communicator));
        let key =
            crc32fast::hash(format!("{} {:?} {}", history.identity, history.end, env!("CARGO_PKG_VERSION")).as_bytes());
        let mark = Bookmark::read(&waypoints, key, &mut bundle, self, communicator);
        mark.inspect(|mark| info!("rays: going on from iteration {}", mark.window[1]));
        let window = Window { slices: Default::default(), held: None };
        Tracer {
            plan: self,
            history,
            communicator,
            waypoints,
            interrupt,
            stop: None,
            bundle,
            window,
            mark,
            expected: None,
            reach: 0,
        }
        .go(key)
    }
}

impl<'a> Tracer<'a> {
    fn go(mut self, key: u32) -> Result<Outcome> {
        let (first_mark, began, last) = (self.mark.map(|mark| mark.window), Instant::now(), self.history.end.0);
        let (mut before, mut since) = (self.mark.map_or(last, |mark| mark.window[0]) + 1, [began; 2]);
        let mut run = loop {
            let (mut run, slices, start) = self.replay(before)?;
            self.window.held = None;
            for slice in slices.into_iter().rev() {
                if self.is_stopped() {
                    break;
                }
                self.meet(&mut run, slice)?;
                if let Some(mark) =
                    self.further_than(first_mark).filter(|_| self.has_passed(&mut since[0], INTERVALS[0]))
                {
                    mark.write(&self.waypoints, key, &self.bundle, self.plan, self.communicator)?;
                }
            }
            let mark = self.further_than(first_mark);
            if let Some(mark) = mark.filter(|_| self.stop.is_some()) {
                mark.write(&self.waypoints, key, &self.bundle, self.plan, self.communicator)?;
            }
            match (self.stop, start) {
                (Some(reason), _) => return Ok(Outcome::Stopped(reason, mark.is_some())),
                (None, 0) => break run,
                _ => before = start,
            }
            if self.has_passed(&mut since[1], INTERVALS[1]) {
                info!("{:>3}%  the rays are back at iteration {start}", 100 * (last - start) / last);
            }
        };
        if self.mark.is_none() {
            self.start(&mut run)?;
        }
        let (plan, oldest) = (self.plan, self.window.slices.len() - 1);
        let first = self.window.on(&mut run, oldest, |context| context.scalars(&plan.epoch[..1]))?[0];
        let [volume, redshift] = self.mark.expect("the rays have started").epoch;
        let of_volume = plan.background.map_or(f64::NAN, |it| it.scale_factor * (volume / first).cbrt());
        let scale_factor = if redshift.is_nan() { of_volume } else { 1.0 / (1.0 + redshift) };
        file::write(self.history, plan, &self.bundle, scale_factor, self.communicator)?;
        if self.communicator.rank() == 0 {
            drop(self.waypoints.bookmark().map(std::fs::remove_file));
        }
        let path = self.history.folder.join(file::FILE);
        info!("rays: traced {} in {} s, to {}", plan.rays(), rounded(began.elapsed().as_secs_f64(), 3), path.display());
        Ok(Outcome::Finished)
    }

    /// Where the rays are, if they have moved on from that window.
    fn further_than(&self, window: Option<[u64; 2]>) -> Option<Bookmark> {
        self.mark.filter(|mark| Some(mark.window) != window)
    }

    /// Whether an interval has passed on any rank. If so, the next begins.
    fn has_passed(&self, since: &mut Instant, interval: Duration) -> bool {
        let has_passed = self.communicator.greatest(f64::from(since.elapsed() > interval)) > 0.0;
        if has_passed {
            *since = Instant::now();
        }
        has_passed
    }

    fn is_stopped(&mut self) -> bool {
        self.stop = self.stop.or_else(&mut *self.interrupt);
        self.stop.is_some()
    }

    /// Takes the rays to the next slice, which is earlier than all in the window.
    fn meet(&mut self, run: &mut Stepper, (slice, step): Slice) -> Result<()> {
        let (iteration, slices) = (slice.iteration(), &mut self.window.slices);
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
                self.bundle.advance(run, &mut self.window, self.plan, count - 1)
            }
            (None, WINDOW) => self.start(run),
            (None, _) => Ok(()),
        }
    }

    /// Starts the rays, and takes them through the window.
    fn start(&mut self, run: &mut Stepper) -> Result<()> {
        let (plan, count) = (self.plan, self.window.slices.len());
        let epoch = self.window.on(run, 0, |context| context.scalars(&plan.epoch))?;
        self.bundle.start(run, &mut self.window, plan)?;
        (1..count).try_for_each(|to| self.bundle.advance(run, &mut self.window, plan, to))?;
        self.mark = Some(Bookmark {
            window: [0, count - 1].map(|n| self.window.slices[n].iteration()),
            epoch: [epoch[0], epoch[1]],
        });
        Ok(())
    }

    /// A run at a state before an iteration that there is a file of, or else at its initial data.
    fn open(&self, before: u64) -> Result<Rerun<'a>> {
        let mut files =
            if self.communicator.rank() == 0 { self.waypoints.with(&self.history.files) } else { Vec::new() };
        files.retain(|file| file.0 < before);
        // Each replay compiles the equations anew, so it starts from the earliest file within its reach.
        files.drain(..files.iter().rposition(|file| file.0 + self.reach >= before).unwrap_or(0));
        let hoped = self.communicator.greatest(files.first().map_or(0, |file| file.0) as f64) as u64;
        let mut rerun = Rerun::new(self.history, hoped)?;
        let run = &mut rerun.run;
        let saved = Saved::first_of(files.iter().map(|file| file.1.as_path()), &run.snapshot(), &self.history.physics)?;
        Saved::assist(&run.snapshot());
        let found = self.communicator.greatest(saved.as_ref().map_or(-1.0, |saved| saved.globals.iteration as f64));
        if found.max(0.0) as u64 != hoped {
            drop(rerun);
            rerun = Rerun::new(self.history, found.max(0.0) as u64)?;
        }
        let run = &mut rerun.run;
        quietly(|| {
            if found < 0.0 { run.start(None) } else { run.resume(None, |snapshot| Saved::restore(saved, snapshot)) }
        })?;
        Ok(rerun)
    }

    /// The last slices before an iteration, with a run that can hold them and the iteration from which on they are all.
    fn replay(&mut self, before: u64) -> Result<(Stepper, Vec<Slice>, u64)> {
        let (mut rerun, (last, _)) = (self.open(before)?, self.history.end);
        let (mut slices, mut start, mut most) = (Vec::<Slice>::new(), (rerun.run.iteration(), Vec::new()), usize::MAX);
        while rerun.run.iteration() < before && !self.is_stopped() {
            let run = &mut rerun.run;
            let (iteration, step) = (run.iteration(), run.next_step());
            let is_slice = iteration == last || self.is_slice(run, step)?;
            if is_slice && slices.len() >= most {
                let target = (self.communicator.rank() == 0).then(|| self.history.physics.record());
                Waypoints::write(&mut run.snapshot(), target.as_ref().map(|physics| (&self.waypoints, physics)))?;
                (start.0, slices) = (iteration, Vec::new());
            }
            let frozen = (is_slice || iteration == start.0).then(|| run.freeze());
            if let Some(frozen) = frozen.as_ref().filter(|_| iteration == start.0) {
                (start.1, most) = (frozen.digest(), self.most_slices(frozen, before - iteration));
                let (stride, bytes) = (self.plan.expected_stride, frozen.bytes() as f64);
                self.reach = stride * self.plan.stretch((last / stride) as f64, bytes, self.communicator) as u64;
            }
            slices.extend(frozen.filter(|_| is_slice).map(|frozen| (frozen, step)));
            if iteration == last {
                self.compare(&[run.time()], &[self.history.end.1], last)?;
                break;
            }
            quietly(|| run.step())?;
            if iteration + 1 < before.min(last) {
                rerun = rerun.follow_segments()?;
            }
        }
        let mut run = rerun.run;
        if let Some(expected) = self.expected.replace(start.1).filter(|_| self.stop.is_none()) {
            self.compare(&run.freeze().digest(), &expected, before)?;
        }
        Ok((run, slices, start.0))
    }

    /// How many slices to hold, of a stretch that has so many steps. One that is far too long gets waypoints at their due distance.
    fn most_slices(&self, state: &Frozen, steps: u64) -> usize {
        let (stride, bytes) = (self.plan.expected_stride, state.bytes() as f64);
        let all = (self.history.end.0 / stride) as f64;
        let is_far = (steps / stride) as f64 > 2.0 * cost::stretch(all, bytes);
        self.plan.stretch(if is_far { all } else { SLACK * SLACK * all }, bytes, self.communicator) as usize
    }

    /// That depends on the state alone, and so not on where the waypoints are.
    fn is_slice(&self, run: &mut Stepper, step: f64) -> Result<bool> {
        let longest = cost::stride((self.history.end.0 / FEWEST_SLICES) as f64);
        if run.iteration().is_multiple_of(longest) {
            return Ok(true);
        }
        let pace = run.inspect(ROUTINE, |context| context.scalars(&[self.plan.pace]))?[0];
        Ok(run.iteration().is_multiple_of(cost::stride(1.0 / (pace * step))))
    }

    fn compare(&self, found: &[f64], expected: &[f64], iteration: u64) -> Result<()> {
        let differs = found.len() != expected.len()
            || found.iter().zip(expected).any(|(a, b)| (a - b).abs() > MOST_MISS * b.abs());
        if self.communicator.greatest(f64::from(differs)) == 0.0 {
            return Ok(());
        }
        let error =
            Error::failure(format!("the replay does not arrive at the run's own state of iteration {iteration}"));
        Err(error.with_help(
            "trace with the program that made the run, and with its files of parameters and data as they were",
        ))
    }
}
