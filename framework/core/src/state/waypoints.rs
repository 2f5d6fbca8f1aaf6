//! States that a run saves on its way, so that work after the run can replay it a stretch at a time.

use super::context::Context;
use super::snapshot::Snapshot;
use crate::Result;
use crate::driver::Communicator;

/// The place where a run's waypoints are saved.
pub trait Waypoints {
    /// On rank 0, the iterations that are saved, the latest first.
    fn iterations(&self) -> Vec<u64>;
    /// Saves a state. All ranks call it.
    fn save(&self, snapshot: &mut Snapshot) -> Result<()>;
}

/// The iterations that are saved, on all ranks.
pub(crate) fn saved_iterations(waypoints: &dyn Waypoints, communicator: &dyn Communicator) -> Vec<u64> {
    let own = if communicator.rank() == 0 { waypoints.iterations() } else { Vec::new() };
    let all = communicator.announce(&own.into_iter().map(|iteration| iteration as f64).collect::<Vec<_>>());
    all.into_iter().map(|iteration| iteration as u64).collect()
}

impl Context<'_> {
    /// In [`Bin::Checkpoint`](crate::Bin::Checkpoint), saves the present state as a waypoint, from which a
    /// [replay](crate::History::replay) can start. It is collective, and does nothing in a run that keeps no output.
    pub fn leave_waypoint(&mut self) -> Result<()> {
        if self.access.bin != crate::Bin::Checkpoint {
            return Err(self.mistake("leaves a waypoint, which only a routine of checkpoint can"));
        }
        self.state.waypoints.clone().map_or(Ok(()), |waypoints| waypoints.save(&mut Snapshot::of(self)))
    }

    /// The iteration of the latest waypoint, in this segment or an earlier one. It is collective.
    pub fn latest_waypoint(&self) -> Option<u64> {
        saved_iterations(self.state.waypoints.as_deref()?, &*self.state.communicator).first().copied()
    }
}
