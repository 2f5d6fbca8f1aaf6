//! Work that is done once a run has ended, and that may go back through its history.
//!
//! No run keeps its history. It is made again from saved states, which gives the very same bits.

mod history;
mod replay;

pub use self::history::History;
pub(crate) use self::history::{Interrupt, Record};
pub use self::replay::Replay;
pub(crate) use self::replay::Rerun;
use crate::{Ranks, Result};

/// The work of a routine of [`Bin::AfterRun`](crate::Bin::AfterRun).
///
/// The run counts as finished only once this is done. Its last state is saved first, so if the work is stopped,
/// `--resume` calls it again and repeats no step. `cereus trace` calls it on a finished run, with other parameters.
pub trait AfterRun {
    /// The bytes that the work needs on each process, beside those of the run itself. A replay takes as much as the
    /// run.
    fn bytes(&self, _size: &RunSize) -> u64 {
        0
    }

    /// What the work will take, as a phrase for `cereus check` and the log. An error refuses the run before it starts.
    fn describe(&self, _size: &RunSize) -> Result<Option<String>> {
        Ok(None)
    }

    /// Does the work, or goes on with it. All processes call it together.
    fn run(&self, history: &History) -> Result<Outcome>;
}

/// How the work after a run has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The work is done.
    Finished,
    /// [`History::should_stop`] has cut the work short.
    Stopped {
        /// Whether the work has saved more than it had before, so that another call would get further. A chain of jobs
        /// ends if not.
        has_advanced: bool,
    },
}

/// What is known of a run's size before it has any storage.
#[non_exhaustive]
pub struct RunSize {
    /// The number of processes that the run is to have.
    pub ranks: usize,
    /// The processes that are running now. `cereus check --ranks` and `cereus submit` ask about a run on more than
    /// these.
    pub here: Ranks,
    /// The points of the base level.
    pub base_points: f64,
    /// The bytes of the evolved variables on all levels and processes.
    pub state_bytes: f64,
    /// The bytes that the thorns' [`Rows`](crate::Rows) are expected to take, on all processes.
    pub rows_bytes: f64,
    /// All the memory of the run's largest process.
    pub bytes_of_a_rank: u64,
    /// The steps that the run has taken, if it has ended.
    pub steps: Option<u64>,
}
