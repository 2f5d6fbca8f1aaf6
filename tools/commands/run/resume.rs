//! Where `--resume` takes a run up. Rank 0 decides alone.

use std::path::Path;

use cereus_checkpoint::{Checkpoints, Saved};
use cereus_framework::host::{Directory, Physics, Run};
use cereus_framework::{Clock, Error, Result};
use tracing::{info, warn};

use crate::messages::{counted, format_time};
use crate::segments::{State, Status};

pub(super) enum Origin {
    InitialData,
    /// Only rank 0 has the checkpoint.
    Checkpoint(Option<Saved>),
    /// Nothing is left to do.
    End,
}

/// Refuses a change to the physics of the run in `path`, and says whether it has anything left to do by this clock.
pub(crate) fn check_resumable(path: &Path, physics: &Physics, clock: &Clock) -> Result<bool> {
    let Some(last) = Status::last(path) else { return Ok(true) };
    last.physics().map_or(Ok(()), |earlier| physics.check_against(&earlier))?;
    let is_done = last.state == State::Finished && clock.has_ended(last.iteration, last.time);
    if is_done {
        let (time, steps) = (format_time(last.time), counted(last.iteration, "step"));
        info!("the run has finished already, at t = {time} after {steps}; only a later end would continue it");
    }
    Ok(!is_done)
}

pub(super) fn origin(
    path: &Path,
    directory: &Directory,
    run: &mut Run,
    physics: &Physics,
    store: &Checkpoints,
) -> Result<Origin> {
    if !check_resumable(path, physics, run.clock())? {
        return Ok(Origin::End);
    }
    let saved = store.find(directory, &run.snapshot(), physics)?;
    let start = saved.as_ref().map_or(0, |saved| saved.moment.iteration);
    match &saved {
        Some(Saved { path, moment, .. }) => {
            let (clock, place) = (run.clock(), format!("iteration {start}, t = {}", format_time(moment.time)));
            if clock.steps.is_some_and(|steps| start > steps) || clock.end.is_some_and(|end| moment.time > end) {
                let message = format!("the checkpoint {} is at {place}, which is after the end", path.display());
                return Err(Error::input(message).with_help("give the run a later end"));
            }
            info!("resuming at {place}, from {}", path.display());
        }
        None => info!("there is no checkpoint to resume from, so the run starts from its initial data"),
    }
    let repeated = Status::all(path).into_iter().filter(|status| status.start_iteration > start);
    for segment in repeated.filter_map(|status| status.path.parent().map(Path::to_owned)) {
        warn!(
            "this repeats all of {}; move that away before kuibit reads the run, since it ends a series with the \
             segment that starts latest",
            segment.display()
        );
    }
    Ok(if saved.is_some() { Origin::Checkpoint(saved) } else { Origin::InitialData })
}
