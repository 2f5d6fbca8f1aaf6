//! A run, in plain numbers, text and bytes. Python's lock is let go whenever the run is at work.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

use cereus::embedding::{self, Message, Position, Severity};
use cereus::framework::{Error, Result};
use cereus::{BoxValues, Reading, RunOptions, Until};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::convert::{doubles, exception};

/// The iteration, the time, the share that is done, and whether the run has finished.
type Place = (u64, f64, f64, bool);
/// The positions along each axis, and the values as doubles in the order (component, z, y, x).
type Values<'py> = ([Vec<f64>; 3], Bound<'py, PyByteArray>);

/// What can be told of a run while it is at work, and after it is closed.
#[derive(Default)]
struct Notes {
    position: Position,
    verdict: &'static str,
    warnings: Vec<String>,
    messages: Vec<Message>,
}

#[pyclass(frozen, module = "cereus._native")]
pub(crate) struct Run {
    /// There is none once it is closed.
    run: Mutex<Option<cereus::Run>>,
    notes: Mutex<Notes>,
}

impl Run {
    fn notes(&self) -> MutexGuard<'_, Notes> {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn note(&self, run: &cereus::Run) {
        let notes = &mut *self.notes();
        notes.position = embedding::position(run);
        notes.verdict = run.verdict();
        notes.warnings = run.warnings();
        notes.messages.extend(embedding::take_messages(run));
    }

    fn hold(&self) -> Result<MutexGuard<'_, Option<cereus::Run>>> {
        match self.run.try_lock() {
            Ok(run) => Ok(run),
            Err(TryLockError::Poisoned(run)) => Ok(run.into_inner()),
            Err(TryLockError::WouldBlock) => Err(Error::failure("the run is busy with another call")),
        }
    }

    fn with<T: Send>(&self, py: Python<'_>, work: impl FnOnce(&cereus::Run) -> Result<T> + Send) -> PyResult<T> {
        let outcome = py.detach(|| {
            let held = self.hold()?;
            let run = held.as_ref().ok_or_else(|| Error::failure("the run has been closed"))?;
            let outcome = work(run);
            self.note(run);
            outcome
        });
        outcome.map_err(exception)
    }
}

#[pymethods]
impl Run {
    /// `path` is that of a parameter file, and without one `text` is its content.
    #[new]
    #[allow(clippy::too_many_arguments, reason = "they are the flags of the command")]
    fn new(
        py: Python<'_>,
        path: Option<PathBuf>,
        text: &str,
        changes: Vec<String>,
        output: Option<PathBuf>,
        resume: bool,
        overwrite: bool,
        threads: Option<usize>,
        gpu: bool,
    ) -> PyResult<Run> {
        let mut options = path.map_or_else(|| RunOptions::from_text(text), RunOptions::from_file);
        options = changes.into_iter().fold(options, RunOptions::set);
        options = output.into_iter().fold(options, RunOptions::output);
        options = threads.into_iter().fold(options, RunOptions::threads);
        options = if resume { options.resume() } else { options };
        options = if overwrite { options.overwrite() } else { options };
        options = if gpu { options.gpu() } else { options };
        #[allow(unsafe_code)]
        // SAFETY: this module has only the built-in thorns.
        let options = unsafe { embedding::free_expressions(embedding::keep_messages(options)) };
        let run =
            Run { run: Mutex::new(Some(py.detach(|| options.start()).map_err(exception)?)), notes: Mutex::default() };
        run.with(py, |_| Ok(())).map(|()| run)
    }

    /// Calls `watch` now and then. If that or a signal's handler raises, the run stops with a checkpoint, and then the
    /// exception goes on. Gives the reason if anything else has stopped the run.
    fn evolve(
        &self,
        py: Python<'_>,
        steps: Option<u64>,
        time: Option<f64>,
        redshift: Option<f64>,
        watch: Py<PyAny>,
    ) -> PyResult<Option<&'static str>> {
        let until = steps.map(Until::Steps).or(time.map(Until::Time)).or(redshift.map(Until::Redshift));
        let mut raised = None;
        let reason = self.with(py, |run| {
            embedding::evolve_watched(run, until.unwrap_or(Until::End), |run| {
                self.note(run);
                let call = |py: Python<'_>| py.check_signals().and_then(|()| watch.call0(py).map(drop)).err();
                raised = raised.take().or_else(|| Python::try_attach(call).flatten());
                if raised.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            })
        })?;
        raised.map_or(Ok(reason), Err)
    }

    /// The numbers of a global variable, or else the boxes of a level.
    fn read<'py>(&self, py: Python<'py>, name: &str, level: usize) -> PyResult<(Vec<f64>, Vec<Values<'py>>)> {
        let boxes = match self.with(py, |run| run.read(name, level))? {
            Reading::Global(numbers) => return Ok((numbers, Vec::new())),
            Reading::Boxes(boxes) => boxes,
        };
        let hand_over = |BoxValues { axes, values }| Ok((axes, doubles(py, values.iter())?));
        Ok((Vec::new(), boxes.into_iter().map(hand_over).collect::<PyResult<_>>()?))
    }

    fn variables(&self, py: Python<'_>) -> PyResult<Vec<&'static str>> {
        self.with(py, cereus::Run::variables)
    }

    fn axes(&self, py: Python<'_>) -> PyResult<[Vec<f64>; 3]> {
        self.with(py, cereus::Run::axes)
    }

    fn levels(&self, py: Python<'_>) -> PyResult<usize> {
        self.with(py, cereus::Run::levels)
    }

    fn parameters(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, cereus::Run::parameters)
    }

    fn place(&self) -> Place {
        let Position { iteration, time, share, is_finished } = self.notes().position;
        (iteration, time, share, is_finished)
    }

    fn verdict(&self) -> (&'static str, Vec<String>) {
        let notes = self.notes();
        (notes.verdict, notes.warnings.clone())
    }

    /// The oldest message that has not been taken, with its kind.
    fn take_message(&self) -> Option<(&'static str, String)> {
        let messages = &mut self.notes().messages;
        let Message { severity, text } = (!messages.is_empty()).then(|| messages.remove(0))?;
        let kind = match severity {
            Severity::Info => "info",
            Severity::Upkeep => "upkeep",
            Severity::Doubt => "doubt",
        };
        Some((kind, text))
    }

    fn close(&self, py: Python<'_>) -> PyResult<()> {
        py.detach(|| self.hold()?.take().map_or(Ok(()), cereus::Run::close)).map_err(exception)
    }
}
