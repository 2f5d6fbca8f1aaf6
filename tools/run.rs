//! A run that a program drives.

mod host;
mod options;

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

pub use cereus_core::host::{BoxValues, Reading};
use cereus_core::ndarray::{Array3, Axis};
use cereus_core::{Error, Result};

use self::host::Host;
pub(crate) use self::host::STACK_BYTES;
pub use self::options::RunOptions;
use crate::journal::{Journal, Message};
use crate::runner::{Ending, Runner, Until};

/// How far a run has come.
#[derive(Clone, Copy, Default)]
pub struct Position {
    /// The steps that it has taken.
    pub iteration: u64,
    /// Its coordinate time.
    pub time: f64,
    /// The share of all its steps that this is, or an estimate.
    pub share: f64,
    /// Whether it is at its end, with any rays traced.
    pub is_finished: bool,
}

impl Position {
    fn of(runner: &Runner) -> Position {
        let iteration = runner.stepper.iteration();
        let time = runner.stepper.time();
        Position { iteration, time, share: runner.share_done(), is_finished: runner.is_finished() }
    }
}

/// A simulation, which [`RunOptions::start`] makes. It is the very run of `cereus run`, with the same bits and files.
///
/// ```
/// use cereus::{RunOptions, Until};
///
/// let universe = "thorns:
///   grid: {lower: 0, upper: 1, cells: 8}
///   time: {start: 1, end: 2}
///   rk4:
///   bssn:
///   dust:
///   flrw: {hubble: 2/3}";
/// let mut run = RunOptions::from_text(universe).start()?;
/// let first = run.field("rho")?[[0, 0, 0]];
/// run.evolve(Until::Time(1.5))?;
/// assert!((first / run.field("rho")?[[0, 0, 0]] - 1.5 * 1.5).abs() < 1e-6);
/// # Ok::<(), cereus::framework::Error>(())
/// ```
///
/// Each run has threads and a log of its own, so a process can make several at once. Warnings go to standard error and
/// to [`Run::warnings`]. A run that is dropped before its end leaves a checkpoint. After a failure, every use of its
/// state is an error.
pub struct Run {
    host: Host,
    journal: Arc<Journal>,
    interrupt: Arc<AtomicBool>,
    position: Arc<Mutex<Position>>,
}

impl Run {
    /// Takes steps, with their analysis, output and checkpoints.
    ///
    /// If the file `cereus.stop` in its directory cuts that short, the error says so, and the run can go on.
    pub fn evolve(&mut self, until: Until) -> Result<()> {
        match self.evolve_watched(until, |_| ControlFlow::Continue(()))? {
            Some(reason) => Err(Error::failure(format!("the run was stopped by {reason}, at t = {}", self.time()))),
            None => Ok(()),
        }
    }

    /// Takes steps while `watch` is called on this thread many times a second. If that breaks, the run stops as for
    /// Ctrl-C. Gives the reason if the run was stopped.
    pub(crate) fn evolve_watched(
        &self,
        until: Until,
        mut watch: impl FnMut(&Run) -> ControlFlow<()>,
    ) -> Result<Option<&'static str>> {
        let shared = Arc::clone(&self.position);
        let note = move |runner: &Runner| *shared.lock().unwrap_or_else(PoisonError::into_inner) = Position::of(runner);
        let work = move |runner: &mut Runner| {
            let ending = runner.evolve(until, &mut |runner| note(runner));
            note(runner);
            ending
        };
        self.interrupt.store(false, Ordering::Relaxed);
        let ending = self.host.ask_while(work, || {
            self.interrupt.fetch_or(watch(self).is_break(), Ordering::Relaxed);
        });
        Ok(if let Some(Ending::Stopped(reason)) = ending? { Some(reason) } else { None })
    }

    /// Coordinate time.
    pub fn time(&self) -> f64 {
        self.position().time
    }

    /// The number of steps taken.
    pub fn iteration(&self) -> u64 {
        self.position().iteration
    }

    /// Whether it is at its end, with any rays traced.
    pub fn is_finished(&self) -> bool {
        self.position().is_finished
    }

    /// A variable that has one value for the whole grid, such as `a_D`.
    pub fn number(&self, name: &str) -> Result<f64> {
        match self.read(name, 0)? {
            Reading::Global(values) if values.len() == 1 => Ok(values[0]),
            _ => Err(Error::input(format!("`{name}` is not one number for the whole grid"))),
        }
    }

    /// A scalar, or one component of a tensor, on the points of the base level. Its indices are x, y and z.
    pub fn field(&self, name: &str) -> Result<Array3<f64>> {
        let whole = if let Reading::Boxes(mut boxes) = self.read(name, 0)? { boxes.pop() } else { None };
        let values = whole.map(|whole| whole.values).filter(|values| values.len_of(Axis(0)) == 1);
        let values = values.ok_or_else(|| Error::input(format!("`{name}` is not one number at each point")))?;
        Ok(values.index_axis_move(Axis(0), 0).reversed_axes())
    }

    /// The reasons why the run's numbers may be wrong. A sound run has none.
    pub fn warnings(&self) -> Vec<String> {
        self.journal.verdict().warnings.into_iter().map(|warning| warning.text).collect()
    }

    /// Ends the run as dropping it does, and gives any error in writing the checkpoint.
    pub fn close(self) -> Result<()> {
        if self.host.is_forked() { Ok(()) } else { self.host.ask(Host::leave) }
    }

    pub(crate) fn position(&self) -> Position {
        *self.position.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The verdict on the run so far: `sound`, `doubtful`, or `unwatched` if nothing checks it.
    pub fn verdict(&self) -> &'static str {
        self.journal.verdict().word()
    }

    /// All components of any variable: its numbers if it is global, or else its values on each box of a `level` of
    /// refinement. The base is level 0.
    pub fn read(&self, name: &str, level: usize) -> Result<Reading> {
        let name = name.to_owned();
        self.host.ask(move |runner| runner.read(&name, level))
    }

    /// The names of the variables that [`Run::read`] takes.
    pub fn variables(&self) -> Result<Vec<&'static str>> {
        self.host.ask(|runner| Ok(runner.stepper.variables()))
    }

    /// The positions of the base level's points along x, y and z.
    pub fn axes(&self) -> Result<[Vec<f64>; 3]> {
        self.host.ask(|runner| {
            let grid = runner.stepper.snapshot().hierarchy().grid(0).clone();
            let along = |axis: usize| grid.region().range(axis).map(|n| grid.coordinate(axis, n as isize)).collect();
            Ok([0, 1, 2].map(along))
        })
    }

    /// The number of levels of refinement just now, the base among them.
    pub fn levels(&self) -> Result<usize> {
        self.host.ask(|runner| Ok(runner.stepper.snapshot().hierarchy().levels()))
    }

    /// The active thorns with all their parameters, chosen ones and defaults included, as a JSON object.
    pub fn parameters(&self) -> Result<String> {
        self.host.ask(|runner| Ok(runner.parameters().to_string()))
    }

    /// What the run has said since the last call, if it keeps its messages.
    pub(crate) fn take_messages(&self) -> Vec<Message> {
        self.journal.take_messages()
    }
}
