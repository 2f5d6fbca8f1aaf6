//! How a Rust routine leaves waypoints, and finds the latest.

use super::Context;
use crate::state::{Snapshot, saved_iterations};
use crate::{Bin, Result};

impl Context<'_> {
    /// In [`Bin::Checkpoint`], saves the present state as a waypoint, from which a
    /// [replay](crate::History::replay) can start. It is collective, and does nothing in a run that keeps no output.
    pub fn leave_waypoint(&mut self) -> Result<()> {
        if self.access.bin != Bin::Checkpoint {
            return Err(self.mistake("leaves a waypoint, which only a routine of checkpoint can"));
        }
        self.waypoints.map_or(Ok(()), |waypoints| waypoints.save(&mut Snapshot::of(self)))
    }

    /// The iteration of the latest waypoint, in this segment or an earlier one. It is collective.
    pub fn latest_waypoint(&self) -> Option<u64> {
        saved_iterations(self.waypoints?, &*self.state.communicator).first().copied()
    }
}
