//! Where `--resume` takes a run up. Rank 0 decides alone.

use std::path::Path;

use cereus_checkpoint::{Checkpoints, Saved};
use cereus_core::driver::Communicator;
use cereus_core::host::{Directory, Earlier, ParameterFile, Physics, Reuse, Stepper};
use cereus_core::{Clock, Error, Result};
use serde_json::Value as Json;
use tracing::info;

use crate::messages::{counted, format_time};
use crate::segments::{State, Status};

pub(super) enum Origin {
    InitialData,
    /// Only rank 0 has the checkpoint.
    Checkpoint(Option<Box<Saved>>),
    /// Nothing is left to do.
    End,
}

impl Origin {
    /// Tells all ranks what rank 0 has decided.
    pub fn shared(self, communicator: &dyn Communicator) -> Origin {
        let flags = [matches!(self, Origin::Checkpoint(_)), matches!(self, Origin::End)];
        match communicator.broadcast(&flags.map(f64::from))[..] {
            _ if communicator.rank() == 0 => self,
            [1.0, _] => Origin::Checkpoint(None),
            [_, 1.0] => Origin::End,
            _ => Origin::InitialData,
        }
    }
}

/// The record of what the run in `path` would be resumed from.
fn earlier_physics(path: &Path) -> Option<Json> {
    Checkpoints::newest_physics(path).or_else(|| Status::last(path)?.physics())
}

/// The `file` of a run into `path`. One that is resumed there keeps all that was chosen for it.
pub(crate) fn with_kept_choices(mut file: ParameterFile, path: &Path, reuse: Reuse) -> ParameterFile {
    if reuse == Reuse::Resume
        && let Some(mut record) = earlier_physics(path)
    {
        file.keep_choices(record["thorns"].take());
    }
    file
}

/// Refuses a change to the physics of the run in `path`, and says whether it has anything left to do by this clock.
pub(crate) fn check_resumable(path: &Path, physics: &Physics, clock: &Clock) -> Result<bool> {
    let Some(last) = Status::last(path) else { return Ok(true) };
    earlier_physics(path).map_or(Ok(()), |earlier| physics.check_against(&earlier))?;
    // Only the state tells whether a goal is met, but a run that has finished under the very same parameters is done.
    let is_unchanged = || clock.goal.is_some() && last.physics() == Some(physics.record());
    let is_done = last.state == State::Finished
        && (clock.has_ended(last.iteration, last.time) || is_unchanged())
        && !is_being_superseded(path, &last);
    if is_done {
        let time = format_time(last.time);
        let steps = counted(last.iteration, "step");
        info!(
            "the run has finished already, at t = {time} after {steps}; only a later end would continue it, and \
             `cereus trace` adds rays"
        );
    }
    Ok(!is_done)
}

pub(super) fn origin(
    directory: &Directory,
    run: &mut Stepper,
    physics: &Physics,
    store: &Checkpoints,
) -> Result<Origin> {
    if !check_resumable(directory.path(), physics, run.clock())? {
        return Ok(Origin::End);
    }
    let saved = store.find(directory, &run.snapshot(), physics)?;
    let start = saved.as_ref().map_or(0, |saved| saved.globals.iteration);
    match &saved {
        Some(Saved { path, globals, .. }) => {
            let clock = run.clock();
            let place = format!("iteration {start}, t = {}", format_time(globals.time));
            if clock.steps.is_some_and(|steps| start > steps) || clock.end.is_some_and(|end| globals.time > end) {
                let message = format!("the checkpoint {} is at {place}, which is after the end", path.display());
                return Err(Error::input(message).with_help("give the run a later end"));
            }
            info!("resuming at {place}, from {}", path.display());
        }
        None => info!("there is no checkpoint to resume from, so the run starts from its initial data"),
    }
    set_aside(directory, saved.is_some().then_some(start))?;
    Ok(if saved.is_some() { Origin::Checkpoint(saved.map(Box::new)) } else { Origin::InitialData })
}

/// Whether a resume after this segment began to set output aside, and was killed before it had a status of its own.
fn is_being_superseded(path: &Path, last: &Status) -> bool {
    let segments = Directory::segments(path);
    let own = segments.iter().find(|(_, root)| last.path.starts_with(root)).map(|&(number, _)| number);
    segments.iter().any(|(_, root)| Earlier::superseded_by(root) > own)
}

/// Sets aside all that the earlier segments wrote after the iteration `kept`, or without one all their output. The run
/// will write it anew, and perhaps with other steps.
fn set_aside(directory: &Directory, kept: Option<u64>) -> Result<()> {
    let statuses = Status::all(directory.path());
    let mut segments = directory.earlier();
    let mut is_continued = false;
    for segment in segments.iter_mut().rev() {
        let status = statuses.iter().find(|status| status.path.starts_with(segment.root()));
        let has_ended_in_time =
            status.is_some_and(|status| status.state != State::Running && Some(status.iteration) <= kept);
        // A segment that was continued from before `kept` has been dealt with then.
        segment.may_be_superseded = !has_ended_in_time && !is_continued;
        is_continued |= status.is_some_and(|status| Some(status.start_iteration) <= kept);
        // A later checkpoint could not be read. Should that change, it must not be resumed from with its output gone.
        for (file, name) in segment.files() {
            let iteration =
                name.strip_prefix("checkpoint.chkpt.it_").and_then(|rest| rest.strip_suffix(".h5")?.parse().ok());
            if iteration > kept {
                segment.move_aside(&file, &name)?;
            }
        }
        cereus_output::set_aside(
            segment,
            kept.filter(|&kept| status.is_none_or(|status| status.start_iteration <= kept)),
        )?;
        if let Some(folder) = segment.folder() {
            info!("earlier output that this run supersedes is now in {}", folder.display());
        }
    }
    match segments.iter().any(|segment| Earlier::superseded_by(segment.root()).is_some()) {
        true => cereus_output::renew_catalogue(directory),
        false => Ok(()),
    }
}
