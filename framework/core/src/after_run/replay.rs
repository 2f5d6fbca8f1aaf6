//! How the work after a run steps through part of that run again, and looks at its states.

use crate::{Context, Error, Frozen, Result};

/// A run that takes the steps of a finished one again, as far as a [`Replay`] needs it.
pub(crate) trait Rerun {
    fn iteration(&self) -> u64;
    fn time(&self) -> f64;
    /// The length that the clock's rule asks of the next step.
    fn next_step(&mut self) -> f64;
    fn step(&mut self) -> Result<()>;
    fn freeze(&mut self) -> Frozen;
    /// Goes back to a copy of the state. No step may follow.
    fn thaw(&mut self, frozen: &Frozen) -> Result<()>;
    fn leave_waypoint(&mut self) -> Result<()>;
    /// The present state, as far as a routine of the bin after the run has declared that it reads it.
    fn context(&mut self, routine: &str) -> Context<'_>;
}

/// Part of a finished run, made again with the very same bits. [`History::replay`](crate::History::replay) gives one.
///
/// A replay steps forward, and can [freeze](Replay::freeze) its states on the way. To go backward, inspect those copies
/// in reverse. All its methods that take `&mut self` are collective.
pub struct Replay<'a> {
    run: Box<dyn Rerun + 'a>,
    /// The routine whose reads it gives.
    routine: &'a str,
    /// The iteration of the frozen copy that the run holds, once it has gone back to one.
    thawed: Option<u64>,
}

impl<'a> Replay<'a> {
    pub(super) fn new(run: Box<dyn Rerun + 'a>, routine: &'a str) -> Replay<'a> {
        Replay { run, routine, thawed: None }
    }

    /// Refuses an `action` that needs the thorns' rows, which a frozen copy does not bring back.
    fn check_is_whole(&self, action: &str) -> Result<()> {
        let mistake = || Error::failure(format!("the routine `{}` {action} a replay that has gone back", self.routine));
        if self.thawed.is_some() { Err(mistake()) } else { Ok(()) }
    }

    /// The number of steps that the run had taken.
    pub fn iteration(&self) -> u64 {
        self.run.iteration()
    }

    /// Coordinate time.
    pub fn time(&self) -> f64 {
        self.run.time()
    }

    /// The length that the clock's rule asks of the next step.
    pub fn next_step(&mut self) -> f64 {
        self.run.next_step()
    }

    /// Takes the next step. It is an error after [`Replay::inspect_frozen`], since routines count on time going
    /// forward.
    pub fn step(&mut self) -> Result<()> {
        self.check_is_whole("steps")?;
        self.run.step()
    }

    /// A copy of this process's share of the present state.
    pub fn freeze(&mut self) -> Frozen {
        self.run.freeze()
    }

    /// Saves the present state, so that later replays can start from it. It is an error after
    /// [`Replay::inspect_frozen`].
    pub fn leave_waypoint(&mut self) -> Result<()> {
        self.check_is_whole("saves")?;
        self.run.leave_waypoint()
    }

    /// Does some `work` on the present state, with what the routine has declared that it reads.
    pub fn inspect<T>(&mut self, work: impl FnOnce(&mut Context) -> Result<T>) -> Result<T> {
        work(&mut self.run.context(self.routine))
    }

    /// Does some `work` on a copy from any replay of the run. Going back to a copy costs about as much as a stage.
    pub fn inspect_frozen<T>(&mut self, frozen: &Frozen, work: impl FnOnce(&mut Context) -> Result<T>) -> Result<T> {
        if !self.holds(frozen) {
            self.thawed = Some(frozen.iteration());
            self.run.thaw(frozen)?;
        }
        self.inspect(work)
    }

    /// Whether the replay has gone back to that copy, so that [`Replay::inspect_frozen`] need not restore it again.
    pub fn holds(&self, frozen: &Frozen) -> bool {
        self.thawed == Some(frozen.iteration())
    }
}
