//! A run that takes the steps of a finished one again, each with the parameters of the segment that took it.

use std::path::PathBuf;

use super::simulation::Simulation;
use super::stepper::Stepper;
use crate::doubt::quietly;
use crate::parameters::ParameterFile;
use crate::state::{Frozen, Waypoints};
use crate::{Bin, Context, Error, Result};

/// The files from which a run can be replayed, and the folder that its waypoints are in.
pub trait Archive: Waypoints {
    /// A run at the latest sound state that is saved for no iteration after `latest`, or else at its initial data.
    /// `for_iteration` allocates a run that can go on from an iteration. All ranks call it.
    fn resume(&self, latest: u64, for_iteration: &dyn Fn(u64) -> Result<Stepper>) -> Result<Stepper>;
    /// The path for a file in the folder, under a name that no file of the user's has.
    fn claim(&self, name: &str) -> Result<PathBuf>;
    /// The files in the folder that the run has written.
    fn files(&self) -> Vec<PathBuf>;
}

/// For each segment of a run, its first iteration and its parameters. Its output and its end have shaped its steps.
pub(super) type Segments = [(u64, ParameterFile)];

/// The segment that took the step after an iteration.
fn segment_at(segments: &Segments, iteration: u64) -> usize {
    segments.iter().rposition(|&(first, _)| first <= iteration).unwrap_or(0)
}

/// A run for the steps of a segment, which neither watches nor writes.
fn allocate(segments: &Segments, segment: usize) -> Result<Stepper> {
    let (_, file) = &segments[segment];
    quietly(|| {
        let mut simulation = Simulation::new(file)?;
        simulation.compiled.tasks.retain(|task| !task.access.bin.only_reports());
        Stepper::new(simulation)
    })
}

/// Part of a finished run, made again with the very same bits. [`History::replay`](crate::History::replay) gives one.
///
/// A replay steps forward, and can [freeze](Replay::freeze) its states on the way. To go backward, inspect those copies
/// in reverse. All its methods that take `&mut self` are collective.
pub struct Replay<'a> {
    segments: &'a Segments,
    archive: &'a dyn Archive,
    /// The routine whose reads it gives.
    routine: &'a str,
    /// The run is absent only after an error.
    run: Option<Stepper>,
    segment: usize,
    /// The iteration of the frozen copy that the run holds, once it has gone back to one.
    thawed: Option<u64>,
}

impl<'a> Replay<'a> {
    pub(super) fn new(
        segments: &'a Segments,
        archive: &'a dyn Archive,
        routine: &'a str,
        latest: u64,
    ) -> Result<Replay<'a>> {
        let run = archive.resume(latest, &|iteration| allocate(segments, segment_at(segments, iteration)))?;
        let segment = segment_at(segments, run.iteration());
        Ok(Replay { segments, archive, routine, run: Some(run), segment, thawed: None })
    }

    fn run(&mut self) -> &mut Stepper {
        self.run.as_mut().expect("a replay is not used after it has failed")
    }

    /// Refuses an `action` that needs the thorns' rows, which a frozen copy does not bring back.
    fn check_is_whole(&self, action: &str) -> Result<()> {
        let mistake = || Error::failure(format!("the routine `{}` {action} a replay that has gone back", self.routine));
        if self.thawed.is_some() { Err(mistake()) } else { Ok(()) }
    }

    /// The number of steps that the run had taken.
    pub fn iteration(&self) -> u64 {
        self.run.as_ref().map_or(0, Stepper::iteration)
    }

    /// Coordinate time.
    pub fn time(&self) -> f64 {
        self.run.as_ref().map_or(f64::NAN, Stepper::time)
    }

    /// The length that the clock's rule asks of the next step.
    pub fn next_step(&mut self) -> f64 {
        self.run().next_step()
    }

    /// Takes the next step. It is an error after [`Replay::inspect_frozen`], since routines count on time going
    /// forward.
    pub fn step(&mut self) -> Result<()> {
        self.check_is_whole("steps")?;
        let segment = segment_at(self.segments, self.iteration());
        if segment != self.segment {
            let state = Frozen::with_rows(&mut self.run().state);
            // Only one of the two runs has its storage at a time.
            self.run = None;
            let run = self.run.insert(allocate(self.segments, segment)?);
            quietly(|| run.restore(None, |snapshot| state.restore(snapshot.0)))?;
            self.segment = segment;
        }
        quietly(|| self.run().step())
    }

    /// A copy of this process's share of the present state.
    pub fn freeze(&mut self) -> Frozen {
        Frozen::new(&mut self.run().state)
    }

    /// Saves the present state, so that later replays can start from it. It is an error after
    /// [`Replay::inspect_frozen`].
    pub fn leave_waypoint(&mut self) -> Result<()> {
        self.check_is_whole("saves")?;
        let archive = self.archive;
        archive.save(&mut self.run().snapshot())
    }

    /// Does some `work` on the present state, with what the routine has declared that it reads.
    pub fn inspect<T>(&mut self, work: impl FnOnce(&mut Context) -> Result<T>) -> Result<T> {
        let routine = self.routine;
        self.run().inspect(Bin::AfterRun, routine, work)
    }

    /// Does some `work` on a copy from any replay of the run. Going back to a copy costs about as much as a stage.
    pub fn inspect_frozen<T>(&mut self, frozen: &Frozen, work: impl FnOnce(&mut Context) -> Result<T>) -> Result<T> {
        if !self.holds(frozen) {
            self.thawed = Some(frozen.iteration());
            self.run().thaw(frozen)?;
        }
        self.inspect(work)
    }

    /// Whether the replay has gone back to that copy, so that [`Replay::inspect_frozen`] need not restore it again.
    pub fn holds(&self, frozen: &Frozen) -> bool {
        self.thawed == Some(frozen.iteration())
    }
}
