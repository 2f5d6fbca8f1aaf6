//! The run loop: one step, and the bins before and after it.

use std::time::Instant;

use super::stepper::Stepper;
use super::{approach, strides};
use crate::driver::Fault;
use crate::{Bin, Error, Result, StepRule};

impl Stepper {
    /// Takes one step, and does the analysis and output that are due after it.
    pub fn step(&mut self) -> Result<()> {
        let began = Instant::now();
        let start = self.time();
        let wanted = self.next_step();
        let (length, end) = self.fit_step(wanted)?;
        for share in self.first_cuts() {
            let cut = start + share * length;
            if self.time() < cut && cut < end {
                self.pre_step(cut, Some(cut))?;
                let fault = self.advance(cut - self.time(), cut);
                self.settle(fault)?;
            }
        }
        let stride_end = self.plan_stride(end, wanted);
        self.pre_step(end, stride_end)?;
        let fault = self.advance(if self.time() == start { length } else { end - self.time() }, end);
        self.state.iteration += 1;
        self.settle(fault)?;
        self.evolution_time += began.elapsed();
        self.updates += self.state.mesh.hierarchy().updates();
        self.perform(Bin::PostStep..=Bin::PostStep)?;
        self.conclude()
    }

    /// Runs the shutdown bin.
    pub fn finish(&mut self) -> Result<()> {
        self.perform(Bin::Shutdown..=Bin::Shutdown)
    }

    /// The length that the clock's rule asks of the next step.
    pub fn next_step(&mut self) -> f64 {
        let StepRule::Fixed(step) = self.clock.rule else {
            let began = Instant::now();
            let step = self.state.scalars(&self.of_clock[..1])[0];
            self.timers.record("choice of the step", began);
            return step;
        };
        step
    }

    /// Makes a step land on a time that is still to come.
    pub fn land_on(&mut self, time: f64) {
        self.clock = self.clock.clone().landing_on([time]);
    }

    /// A thorn that skips steps, if it has gone ahead to a time that is still to come.
    pub fn thorn_within_stride(&self) -> Option<&'static str> {
        strides::pending(&self.state.uniforms)?;
        self.tasks.iter().find(|task| task.timing.stride.is_some()).map(|task| task.thorn)
    }

    /// The length and the end of the next step, which is `wanted` that long but must land on whatever is due first.
    fn fit_step(&self, wanted: f64) -> Result<(f64, f64)> {
        let time = self.time();
        let (length, end) = match strides::pending(&self.state.uniforms) {
            Some(due) => strides::toward(due, &self.clock, time, wanted),
            None => self.clock.next(time, wanted),
        };
        let to_goal = approach::shortened(&self.state.uniforms, wanted).map(|short| (short, time + short));
        let (length, end) = to_goal.filter(|&(_, sooner)| time < sooner && sooner < end).unwrap_or((length, end));
        if end > time && end.is_finite() {
            return Ok((length, end));
        }
        let date = self.state.calendar.exact_date(time, &format!("after step {}", self.iteration()));
        let message = format!("the time step is {wanted:e} at {date}, which cannot advance the time");
        Err(Error::breakdown(message, "the solution has probably become singular"))
    }

    /// The shares at which the next step is cut.
    fn first_cuts(&self) -> &'static [f64] {
        let cuts = self.tasks.iter().map(|task| task.timing.first_cuts).max_by_key(|cuts| cuts.len());
        cuts.filter(|_| self.iteration() == 0).unwrap_or_default()
    }

    /// If a stride begins with the step that has that `end`, the end of the stride. Strides start short, and at most
    /// double.
    fn plan_stride(&mut self, end: f64, wanted: f64) -> Option<f64> {
        if strides::pending(&self.state.uniforms).is_some() {
            return None;
        }
        let limits = self.tasks.iter().filter_map(|task| {
            task.timing.stride.map(|(most_steps, longest)| (most_steps, task.access.reads[&longest]))
        });
        let (most_steps, longest): (Vec<u64>, Vec<_>) = limits.unzip();
        let more = most_steps.into_iter().min()?.min(self.iteration()).saturating_sub(1);
        let longest = self.state.scalars(&longest).into_iter().reduce(f64::min)?;
        let stride_end = strides::plan(&self.clock, end, wanted, more, self.time() + longest);
        self.state.uniforms.inputs.insert(strides::END, stride_end);
        Some(stride_end)
    }

    /// Runs the routines before a step with that `end`. Those that skip steps run only if a stride begins.
    fn pre_step(&mut self, end: f64, stride_end: Option<f64>) -> Result<()> {
        for n in self.tasks_in(Bin::PreStep) {
            let next_call = if self.tasks[n].timing.stride.is_some() { stride_end } else { Some(end) };
            if next_call.is_some() {
                self.perform_task(n, next_call)?;
            }
        }
        Ok(())
    }

    fn advance(&mut self, step: f64, end: f64) -> Option<Fault> {
        let fault = self.state.mesh.step(&self.state.uniforms, step, end, &mut self.timers);
        self.state.uniforms.time = end;
        fault
    }

    /// Does the analysis and the output of an iteration. The analysis may show that the goal is met, and then all that
    /// belongs to a last iteration is due too.
    pub(super) fn conclude(&mut self) -> Result<()> {
        let bins = Bin::Analysis..=Bin::Checkpoint;
        let mut first = self.due(&bins);
        first.retain(|&n| self.clock.goal.is_some() && self.tasks[n].access.bin < Bin::Output);
        first.iter().try_for_each(|&n| self.perform_task(n, None))?;
        self.look_at_goal();
        if let Some(goal) = self.clock.goal.as_ref().filter(|_| self.has_met_goal && self.iteration() == 0) {
            tracing::warn!("the run is to go on until {}, which holds from the start, so it takes no step", goal.text);
        }
        self.perform_all(self.due(&bins).into_iter().filter(|n| !first.contains(n)).collect())
    }

    pub(super) fn look_at_goal(&mut self) {
        if let Some(&value) = self.clock.goal.as_ref().and(self.of_clock.last()) {
            let began = Instant::now();
            let value = self.state.scalars(&[value])[0];
            approach::note(&mut self.state.uniforms, value);
            self.has_met_goal = value > 0.0;
            self.timers.record("condition of the end", began);
        }
    }
}
