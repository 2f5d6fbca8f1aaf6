//! Checkpoints: the thorn that says when to write them, the files that a run keeps (`store`) and their format (`file`,
//! `arrays`).

mod arrays;
mod cargo;
mod file;
mod store;
mod waypoints;

use std::time::Duration;

use cereus_framework::{Bin, Capability, Result, Setup, Thorn, thorn};

#[doc(hidden)]
pub use crate::{file::Saved, store::Checkpoints, waypoints::Waypoints};

const DEFAULT_MINUTES: f64 = 60.0;

/// The run's checkpoints, which the command line also asks for one when the run is stopped.
#[doc(hidden)]
pub const CHECKPOINTS: Capability<Checkpoints> = Capability::new("checkpoints", "files to resume a run from");

thorn! {
    /// Saves the state now and then, and at the end, so that --resume can continue the run on any number of ranks.
    /// A run that a signal or --walltime stops is saved even without this thorn.
    checkpoint: Checkpoint {
        /// The iterations between two checkpoints.
        every: Option<u64>, at_least(1.0);
        /// The minutes of wall time between two checkpoints; 60 unless `every` is given.
        every_minutes: Option<f64>, above(0.0), at_most(1e9);
        /// How many of the newest checkpoints stay. With two or more, a damaged one does not cost the run.
        keep: usize = 2, at_least(1.0);
    }
    provides: [CHECKPOINTS];
}

impl Thorn for Checkpoint {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let Checkpoint { every, every_minutes, keep } = self;
        let minutes = every_minutes.or(every.is_none().then_some(DEFAULT_MINUTES));
        minutes.inspect(|minutes| setup.record_default("every_minutes", minutes));
        let interval = minutes.map(|minutes| Duration::from_secs_f64(60.0 * minutes));
        let checkpoints = Checkpoints::keeping(keep);
        setup.provide(CHECKPOINTS, checkpoints.clone());
        let routine = setup.routine(Bin::Checkpoint, "write", move |context| {
            let by_count = context.is_last() || every.is_some_and(|every| context.iteration().is_multiple_of(every));
            // The ranks' clocks differ, so they must agree on whether it is time.
            let by_time = |interval| context.communicator().greatest(f64::from(checkpoints.age() >= interval)) > 0.0;
            if by_count || interval.is_some_and(by_time) { checkpoints.write(&mut context.snapshot()) } else { Ok(()) }
        });
        if let (Some(every), None) = (every, interval) {
            routine.every(every);
        }
        Ok(())
    }
}
