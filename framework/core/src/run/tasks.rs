//! Which Rust routines are due, and calling them.

use std::ops::RangeInclusive;
use std::time::Instant;

use super::reading::Reading;
use super::stepper::Stepper;
use crate::schedule::Task;
use crate::{Bin, Component, Context, Result};

impl Stepper {
    /// The names that [`Stepper::read`] takes, after [`offer_variables`](crate::host::offer_variables).
    pub fn variables(&self) -> Vec<&'static str> {
        self.offer.names()
    }

    /// The present values of a variable, or of one of its components. All ranks call it.
    pub fn read(&mut self, name: &str, level: usize) -> Result<Reading> {
        let (values, is_global) = self.offer.find(name)?;
        let mut wanted = self.state.lowering.inputs(&values);
        let mut analysis = Vec::new();
        for (n, task) in self.tasks.iter().enumerate().rev() {
            if task.is_on_demand() && task.writes_any_of(&wanted) {
                wanted.extend(&self.inputs[n]);
                analysis.push(n);
            }
        }
        analysis.into_iter().rev().try_for_each(|n| self.perform_task(n, None))?;
        match is_global {
            true => Ok(Reading::Global(self.state.scalars(&values))),
            false => Reading::of_boxes(&mut self.state, level, &values),
        }
    }

    /// Calls the Rust routine of that name in that bin out of its turn, with none of its reductions known.
    ///
    /// # Panics
    /// If the run has no such routine.
    pub fn call(&mut self, bin: Bin, name: &str) -> Result<()> {
        self.state.forget_reductions();
        self.perform_task(self.task_named(bin, name), None)
    }

    /// The run, as far as a routine has declared that it reads it.
    pub(super) fn context(&mut self, bin: Bin, name: &str) -> Context<'_> {
        let n = self.task_named(bin, name);
        let mut context = Context::new(&mut self.state, &self.tasks[n].access, self.waypoints.as_deref());
        context.reduce_for_blocks();
        context
    }

    fn task_named(&self, bin: Bin, name: &str) -> usize {
        let is_it = |task: &Task| task.access.bin == bin && task.access.name == name;
        self.tasks.iter().position(is_it).expect("the routine is scheduled")
    }

    pub(super) fn tasks_in(&self, bin: Bin) -> Vec<usize> {
        (0..self.tasks.len()).filter(|&n| self.tasks[n].access.bin == bin).collect()
    }

    /// Which tasks are to run now. Analysis that writes variables runs when something that runs later reads them.
    pub(super) fn due(&self, bins: &RangeInclusive<Bin>) -> Vec<usize> {
        let iteration = self.iteration();
        let is_last = self.is_finished();
        let mut wanted = self.state.lowering.inputs(&self.of_clock);
        // The work after the run may look at any iteration.
        wanted.extend(self.tasks_in(Bin::AfterRun).into_iter().flat_map(|n| &self.inputs[n]));
        let mut due = Vec::new();
        for (n, task) in self.tasks.iter().enumerate().rev().filter(|(_, task)| bins.contains(&task.access.bin)) {
            let is_due = if task.access.bin == Bin::Regrid {
                // To stop a run and resume it must not change its boxes.
                iteration > 0 && task.timing.every.is_some_and(|every| iteration.is_multiple_of(every))
            } else if task.is_on_demand() {
                is_last && !task.is_for_offer || task.writes_any_of(&wanted)
            } else if task.access.bin == Bin::PostStep && task.access.effects.last() {
                // Nor must it change anything else that lasts.
                task.is_due(iteration, self.time())
            } else {
                is_last || task.is_due(iteration, self.time())
            };
            if is_due {
                wanted.extend(&self.inputs[n]);
                due.push(n);
            }
        }
        due.reverse();
        due
    }

    pub(super) fn perform(&mut self, bins: RangeInclusive<Bin>) -> Result<()> {
        self.perform_all(self.due(&bins))
    }

    pub(super) fn perform_all(&mut self, tasks: Vec<usize>) -> Result<()> {
        let mut shortage = Ok(());
        for n in tasks {
            match self.perform_task(n, None) {
                // The state is sound, and a resumed run would not write this iteration's output.
                Err(error) if error.is_shortage() => shortage = Err(error),
                outcome => outcome?,
            }
        }
        if self.is_finished() { Ok(()) } else { shortage }
    }

    pub(super) fn perform_task(&mut self, n: usize, next_call: Option<f64>) -> Result<()> {
        let began = Instant::now();
        let is_last = self.is_finished();
        let Task { thorn, access, action, .. } = &mut self.tasks[n];
        let segment = self.segment.as_ref().map(|segment| segment.for_thorn(thorn));
        let waypoints = self.waypoints.as_deref();
        let mut context = Context { segment, is_last, next_call, ..Context::new(&mut self.state, access, waypoints) };
        context.reduce_for_blocks();
        action(&mut context)?;
        context.check_written()?;
        context.check_kept()?;
        context.check_rows_are_closed()?;
        // A routine's slots follow one another.
        let slots = || access.writes.iter().filter_map(|(_, slot)| *slot);
        if let Some((first, last)) = slots().min().zip(slots().max()) {
            self.state.mesh.share_fields(first..last + 1, access.effects.writes_on_all_levels);
        }
        if !access.writes.is_empty() || !access.effects.overwritten.is_empty() {
            self.state.forget_reductions();
        }
        self.timers.record(&access.name, began);
        let is_stored = |(component, _): &(Component, _)| self.stored_inputs.contains(component.name());
        let changes_stored = access.bin.is_part_of_a_step() && access.writes.iter().any(is_stored);
        if self.state.regridding.is_pending || access.effects.needs_completion || changes_stored {
            self.complete()?;
        }
        Ok(())
    }
}
