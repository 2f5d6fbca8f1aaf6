//! Checkpoints: the thorn that says when to write them, the files that a run keeps (`store`) and their format (`file`,
//! `arrays`).

mod arrays;
mod file;
mod rows;
mod store;
mod waypoints;

use std::time::Duration;

use cereus_core::host::Snapshot;
use cereus_core::{Bin, Capability, Result, Setup, Thorn, choice, thorn};

pub use crate::file::{Reader, Unusable};
pub use crate::store::is_checkpoint;
pub use crate::{file::Saved, store::Checkpoints, waypoints::ReplayFolder};

const DEFAULT_MINUTES: f64 = 5.0;
const DEFAULT_SHARE: f64 = 0.1;

choice! {
    /// Whether the last state of a run is saved.
    AtEnd { Always = "always", IfSaved = "if_saved", Never = "never" }
}

/// The run's checkpoints, which the command line also asks for one when the run is stopped.
pub const CHECKPOINTS: Capability<Checkpoints> = Capability::new("checkpoints", "files to resume a run from");

thorn! {
    /// Saves the state now and then, and when a signal or --walltime stops the run, so that --resume can continue it on
    /// any number of ranks. Every run has this thorn, unless its file says `checkpoint: false`.
    checkpoint: Checkpoint {
        /// The iterations between two checkpoints.
        every: Option<u64>, at_least(1.0);
        /// The minutes of wall time between two checkpoints; 5 unless `every` is given.
        every_minutes: Option<f64>, above(0.0), at_most(1e9);
        /// The minutes between checkpoints are lengthened where checkpoints would take more than this share of the wall
        /// time; 0.1 unless `every_minutes` is given.
        most_share: Option<f64>, above(0.0), at_most(1.0);
        /// Whether the last state is saved, so that the run can be extended. If left out it is `always` in a file that
        /// lists the thorn, and otherwise `if_saved`, which is for a run that has a checkpoint already. The state is
        /// always saved before rays are traced.
        at_end: Option<AtEnd>;
        /// How many of the newest checkpoints stay. With two or more, a damaged one does not cost the run.
        keep: usize = 2, at_least(1.0);
    }
    provides: [CHECKPOINTS];
    joins_always: { "a kill then costs only minutes; a shorter run writes none" };
}

impl Thorn for Checkpoint {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let Checkpoint { every, every_minutes, most_share, at_end, keep } = self;
        let minutes = every_minutes.or(every.is_none().then_some(DEFAULT_MINUTES));
        if minutes.is_none() && most_share.is_some() {
            return Err(setup.error("most_share", "it lengthens `every_minutes`, and only `every` is given"));
        }
        let most_share = most_share.unwrap_or(if every_minutes.is_some() { 1.0 } else { DEFAULT_SHARE });
        if let Some(minutes) = minutes {
            setup.record_default("every_minutes", &minutes);
            setup.record_default("most_share", &most_share);
        }
        let at_end = at_end.unwrap_or(if setup.is_listed() { AtEnd::Always } else { AtEnd::IfSaved });
        setup.record_default("at_end", &at_end);

        let interval = minutes.map(|minutes| Duration::from_secs_f64(60.0 * minutes));
        let checkpoints = Checkpoints::keeping(keep);
        setup.provide(CHECKPOINTS, checkpoints.clone());
        let routine = setup.routine(Bin::Checkpoint, "write", move |context| {
            let ranks = context.ranks();
            let is_last = context.is_last();
            // The ranks' clocks differ, so that of the first counts.
            let is_time = |interval| ranks.rank() == 0 && checkpoints.is_due(interval, most_share);
            let by_time = |interval| ranks.greatest(is_time(interval).into()) > 0.0;
            let is_due = every.is_some_and(|every| context.iteration().is_multiple_of(every))
                || is_last && (at_end == AtEnd::Always || at_end == AtEnd::IfSaved && checkpoints.newest().is_some())
                || !is_last && interval.is_some_and(by_time);
            match (is_due, is_last) {
                (false, _) => Ok(()),
                (true, false) => checkpoints.write(&mut Snapshot::of(context)),
                (true, true) => checkpoints.write_last(&mut Snapshot::of(context)),
            }
        });
        if let (Some(every), None) = (every, interval) {
            routine.every(every);
        }
        Ok(())
    }
}
