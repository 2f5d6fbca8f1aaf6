//! States that a run saves on its way, so that work after the run can replay it a stretch at a time.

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
