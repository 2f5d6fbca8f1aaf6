//! A run that takes the steps of a finished one again, each with the parameters of the segment that took it.

use std::path::PathBuf;

use super::simulation::Simulation;
use super::stepper::Stepper;
use crate::after_run::Rerun;
use crate::doubt::quietly;
use crate::parameters::ParameterFile;
use crate::state::{Frozen, Waypoints};
use crate::{Bin, Context, Result};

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
type Segments = [(u64, ParameterFile)];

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

/// A run that changes its parameters wherever a segment of the finished one began.
pub(super) struct SegmentedRun<'a> {
    segments: &'a Segments,
    archive: &'a dyn Archive,
    /// The run is absent only after an error.
    run: Option<Stepper>,
    segment: usize,
}

impl<'a> SegmentedRun<'a> {
    pub fn new(segments: &'a Segments, archive: &'a dyn Archive, latest: u64) -> Result<SegmentedRun<'a>> {
        let run = archive.resume(latest, &|iteration| allocate(segments, segment_at(segments, iteration)))?;
        let segment = segment_at(segments, run.iteration());
        Ok(SegmentedRun { segments, archive, run: Some(run), segment })
    }

    fn run(&mut self) -> &mut Stepper {
        self.run.as_mut().expect("a replay is not used after it has failed")
    }
}

impl Rerun for SegmentedRun<'_> {
    fn iteration(&self) -> u64 {
        self.run.as_ref().map_or(0, Stepper::iteration)
    }

    fn time(&self) -> f64 {
        self.run.as_ref().map_or(f64::NAN, Stepper::time)
    }

    fn next_step(&mut self) -> f64 {
        self.run().next_step()
    }

    fn step(&mut self) -> Result<()> {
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

    fn freeze(&mut self) -> Frozen {
        Frozen::new(&mut self.run().state)
    }

    fn thaw(&mut self, frozen: &Frozen) -> Result<()> {
        self.run().thaw(frozen)
    }

    fn leave_waypoint(&mut self) -> Result<()> {
        let archive = self.archive;
        archive.save(&mut self.run().snapshot())
    }

    fn context(&mut self, routine: &str) -> Context<'_> {
        self.run().context(Bin::AfterRun, routine)
    }
}
