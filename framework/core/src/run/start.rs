//! The first state of a run: its initial data, or what a checkpoint holds.

use std::time::Instant;

use super::stepper::Stepper;
use crate::directory::Segment;
use crate::hierarchy::MOST_LEVELS;
use crate::state::Snapshot;
use crate::{Bin, Expr, Result};

/// Initial data that are solved for on all levels may ask for other boxes. After so many solutions the boxes stay.
const MOST_SOLUTIONS: usize = 4;

impl Stepper {
    /// Makes the initial data and their output.
    pub fn start(&mut self, segment: Option<Segment>) -> Result<()> {
        self.make_initial_data()?;
        self.segment = segment;
        self.conclude()
    }

    /// Takes a run up where `restore` puts the state. The output of that iteration is an earlier segment's, unless it
    /// has since become the last.
    pub fn resume(
        &mut self,
        segment: Option<Segment>,
        restore: impl FnOnce(&mut Snapshot) -> Result<()>,
    ) -> Result<()> {
        self.restore(segment, restore)?;
        if !self.is_finished() {
            return Ok(());
        }
        let mut due = self.due(&(Bin::Analysis..=Bin::Output));
        // The saved state already has this iteration's boxes.
        due.retain(|&n| self.tasks[n].access.bin != Bin::Regrid);
        self.perform_all(due)
    }

    /// Takes up a state that was the last of its run, and so has had all its output.
    pub fn restore(
        &mut self,
        segment: Option<Segment>,
        restore: impl FnOnce(&mut Snapshot) -> Result<()>,
    ) -> Result<()> {
        self.perform(Bin::Startup..=Bin::Startup)?;
        self.segment = segment;
        let began = Instant::now();
        self.state.mesh.free_fields();
        restore(&mut self.snapshot())?;
        self.complete()?;
        self.timers.record("reading the checkpoint", began);
        self.look_at_goal();
        Ok(())
    }

    /// Makes the initial data, once. Nothing is written, so a caller can see them fail before it touches any file.
    pub fn make_initial_data(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.has_initial_data, true) {
            return Ok(());
        }
        self.perform(Bin::Startup..=Bin::InitialData)?;
        self.initialise()?;
        let is_for_base_alone = |&n: &usize| !self.tasks[n].access.effects.writes_on_all_levels;
        let again: Vec<usize> = self.tasks_in(Bin::InitialData).into_iter().skip_while(is_for_base_alone).collect();
        for _ in 0..MOST_SOLUTIONS {
            if !self.choose_boxes()? || again.is_empty() {
                break;
            }
            again.iter().try_for_each(|&n| self.perform_task(n, None))?;
            self.initialise()?;
        }
        self.state.regridding.initial = None;
        self.state.mesh.free_fields();
        let before_steps = self.tasks_in(Bin::PreStep);
        before_steps.iter().try_for_each(|&n| self.perform_task(n, None))?;
        if before_steps.is_empty() { Ok(()) } else { self.complete() }
    }

    /// Sets the state from what the Rust routines of the initial data have written.
    fn initialise(&mut self) -> Result<()> {
        let began = Instant::now();
        self.state.prepare(&self.initial);
        let initial = self.state.uniforms.clone();
        self.state.mesh.initialise(&initial);
        self.state.regridding.initial = Some(initial);
        self.note_lasting();
        self.complete()?;
        self.timers.record("initial data", began);
        Ok(())
    }

    /// Refines the initial data, and says whether that has changed the boxes.
    fn choose_boxes(&mut self) -> Result<bool> {
        let choosers = self.tasks_in(Bin::Regrid);
        if choosers.is_empty() {
            return Ok(false);
        }
        let first = self.state.mesh.hierarchy().clone();
        // Each round can add a level, on which a criterion may then ask for more.
        for _ in 0..2 * MOST_LEVELS {
            let before = self.state.mesh.hierarchy().clone();
            choosers.iter().try_for_each(|&n| self.perform_task(n, None))?;
            if before == *self.state.mesh.hierarchy() {
                break;
            }
        }
        self.note_lasting();
        self.complete()?;
        Ok(first != *self.state.mesh.hierarchy())
    }

    /// Computes the global variables that the initial data write.
    fn note_lasting(&mut self) {
        let (names, values): (Vec<&str>, Vec<Expr>) = self.lasting.iter().copied().unzip();
        let values = self.state.scalars(&values);
        self.state.uniforms.inputs.extend(names.into_iter().zip(values));
    }
}
