//! The steps of a run, and the routines between them.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::{Reading, Simulation, approach, lead};
use crate::directory::Segment;
use crate::driver::{Fault, Slot, Uniforms};
use crate::hierarchy::MOST_LEVELS;
use crate::schedule::{Compiled, Offer, Task};
use crate::state::{Cargo, Context, Frozen, Inventory, Regridding, Snapshot, State, fault};
use crate::timers::Timers;
use crate::{Bin, Clock, Component, Error, Expr, Result, StepRule};

/// Initial data that are solved for on all levels may ask for other boxes. After so many solutions the boxes stay.
const MOST_SOLUTIONS: usize = 4;

/// A run with its storage. Call [`Stepper::start`] or [`Stepper::resume`], then [`Stepper::step`] until it is finished, then
/// [`Stepper::finish`].
pub struct Stepper {
    state: State,
    clock: Clock,
    slots: Vec<Slot>,
    tasks: Vec<Task>,
    /// For each task, the inputs that it depends on.
    inputs: Vec<BTreeSet<&'static str>>,
    /// The inputs that the derived slots depend on.
    stored_inputs: BTreeSet<&'static str>,
    initial: Vec<Expr>,
    lasting: Vec<(&'static str, Expr)>,
    /// The length of the next step if it is adaptive, and then the value of the clock's goal if it has one.
    of_clock: Vec<Expr>,
    /// The most steps and the longest time between two calls of the routines that lead the steps.
    stride: Option<(u64, Expr)>,
    offer: Offer,
    has_met_goal: bool,
    /// Whether it repeats a run, and so neither writes nor watches.
    is_replay: bool,
    has_initial_data: bool,
    segment: Option<Segment>,
    timers: Timers,
    evolution_time: Duration,
    updates: f64,
}

impl Stepper {
    /// Allocates the storage, and compiles the kernels. [`Simulation::check_memory`] comes first.
    pub fn new(simulation: Simulation) -> Result<Stepper> {
        let began = Instant::now();
        let Simulation { grid, clock, driver, compiled, calendar, .. } = simulation;
        let Compiled { program, tasks, lasting, extra, offer, lowering, .. } = compiled;
        let (mesh, communicator) = (driver.allocate(&grid, &program)?, driver.communicator());
        let inputs =
            tasks.iter().map(|task| lowering.inputs(&task.reads.values().copied().collect::<Vec<_>>())).collect();
        let uniforms = Uniforms { time: clock.start, ..Uniforms::default() };
        let regridding = Regridding { driver, program: program.clone(), initial: None, is_pending: false };
        let written = tasks.iter().flat_map(|task| &task.writes).filter(|(_, field)| field.is_none());
        let kept =
            tasks.iter().flat_map(|it| it.kept.clone()).chain(clock.goal.iter().flat_map(|_| approach::REMEMBERED));
        let stride = tasks.iter().find_map(|task| task.lead?.stride.map(|(steps, time)| (steps, task.reads[&time])));
        let inventory = Inventory {
            evolved: program.slots[..program.evolved()].iter().map(|slot| slot.name).collect(),
            lasting: lasting.iter().map(|pair| pair.0).collect(),
            written: written.map(|write| write.0.name()).chain(kept).chain(stride.map(|_| lead::APPOINTMENT)).collect(),
        };
        let empty = |width: usize| Rc::new(RefCell::new(Cargo { width, ..Cargo::default() }));
        let cargo = tasks.iter().filter_map(|task| task.cargo).map(|it| (it.name, empty(it.width))).collect();
        let mut timers = Timers::default();
        timers.record("allocation and compilation", began);
        Ok(Stepper {
            stored_inputs: lowering.inputs(&program.derived),
            state: State {
                grid,
                calendar,
                mesh,
                communicator,
                uniforms,
                iteration: 0,
                lowering,
                inventory,
                regridding,
                images: Default::default(),
                cargo,
                next_call: None,
            },
            clock,
            slots: program.slots,
            tasks,
            inputs,
            initial: program.initial,
            lasting,
            of_clock: extra,
            stride,
            offer,
            has_met_goal: false,
            is_replay: false,
            has_initial_data: false,
            segment: None,
            timers,
            evolution_time: Duration::ZERO,
            updates: 0.0,
        })
    }

    /// The same for steps that have been taken before. It does none of the output, and nothing watches it.
    pub fn replay(simulation: Simulation) -> Result<Stepper> {
        Ok(Stepper { is_replay: true, ..Stepper::new(simulation)? })
    }

    /// Makes the initial data, once. Nothing is written, so a caller can see them fail before it touches any file.
    pub fn make_initial_data(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.has_initial_data, true) {
            return Ok(());
        }
        self.perform(Bin::Startup..=Bin::InitialData)?;
        self.initialise()?;
        let first = self.tasks.iter().position(|task| task.writes_on_all_levels).unwrap_or(self.tasks.len());
        let again: Vec<usize> = (first..self.tasks.len()).filter(|&n| self.tasks[n].bin == Bin::InitialData).collect();
        for _ in 0..MOST_SOLUTIONS {
            if !self.choose_boxes()? || again.is_empty() {
                break;
            }
            again.iter().try_for_each(|&n| self.perform_task(n))?;
            self.initialise()?;
        }
        self.state.regridding.initial = None;
        self.state.mesh.free_fields();
        if self.lead(None)? { self.complete() } else { Ok(()) }
    }

    /// Runs the routines that lead the steps, and says whether there are any.
    fn lead(&mut self, next_call: Option<f64>) -> Result<bool> {
        let leaders: Vec<usize> = (0..self.tasks.len()).filter(|&n| self.tasks[n].lead.is_some()).collect();
        self.state.next_call = next_call;
        leaders.iter().try_for_each(|&n| self.perform_task(n))?;
        Ok(!leaders.is_empty())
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
        let Some(n) = self.tasks.iter().position(|task| task.regrids) else { return Ok(false) };
        let first = self.state.mesh.hierarchy().clone();
        // Each round can add a level, on which a criterion may then ask for more.
        for _ in 0..2 * MOST_LEVELS {
            let before = self.state.mesh.hierarchy().clone();
            self.perform_task(n)?;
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

    /// Follows every change of the evolved variables or of the boxes, other than a step.
    fn complete(&mut self) -> Result<()> {
        self.state.regridding.is_pending = false;
        let fault = self.state.mesh.complete(&self.state.uniforms);
        self.settle(fault)
    }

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
        if self.is_finished() { self.perform(Bin::Analysis..=Bin::Output) } else { Ok(()) }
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

    /// The state, for a checkpoint.
    pub fn snapshot(&mut self) -> Snapshot<'_> {
        Snapshot(&mut self.state)
    }

    /// A copy of this process's share of the grid's state, which is enough to look at.
    pub fn freeze(&mut self) -> Frozen {
        Frozen::new(&mut self.state)
    }

    /// The same with the cargo, for a run that is to go on in place of this one.
    pub fn bequeath(mut self) -> Frozen {
        self.freeze().with_cargo_of(&self.state)
    }

    /// Goes back to such a copy. Routines may count on time going forward, so only a run that is new may then take a step.
    pub fn thaw(&mut self, frozen: &Frozen) -> Result<()> {
        self.state.mesh.free_fields();
        frozen.restore(&mut self.state)?;
        self.complete()
    }

    /// Does some work with what the Rust routine of that name has declared that it reads.
    ///
    /// # Panics
    /// If there is no such routine.
    pub fn inspect<T>(&mut self, name: &str, work: impl FnOnce(&mut Context) -> Result<T>) -> Result<T> {
        let Task { name, reads, .. } =
            self.tasks.iter().find(|task| task.name == name).expect("the routine is scheduled");
        let (state, written) = (&mut self.state, Vec::new());
        work(&mut Context { state, name, reads, writes: &[], written, kept: &[], segment: None, is_last: false })
    }

    /// The names that [`Stepper::read`] takes, after [`Setup::offer_variables`](crate::Setup::offer_variables).
    pub fn variables(&self) -> Vec<&'static str> {
        self.offer.names()
    }

    /// The present values of a variable, or of one of its components. All ranks call it.
    pub fn read(&mut self, name: &str, level: usize) -> Result<Reading> {
        let (values, is_global) = self.offer.find(name)?;
        let mut wanted = self.state.lowering.inputs(&values);
        let mut analysis = Vec::new();
        for (n, task) in self.tasks.iter().enumerate().rev().filter(|(_, task)| task.is_on_demand()) {
            if task.writes.iter().any(|(component, _)| wanted.contains(component.name())) {
                wanted.extend(&self.inputs[n]);
                analysis.push(n);
            }
        }
        analysis.into_iter().rev().try_for_each(|n| self.perform_task(n))?;
        match is_global {
            true => Ok(Reading::Global(self.state.scalars(&values))),
            false => Reading::of_boxes(&mut self.state, level, &values),
        }
    }

    /// Has a step land on a time that is still to come.
    pub fn land_on(&mut self, time: f64) {
        self.clock = self.clock.clone().landing_on([time]);
    }

    /// Gives the run another end. The clock must have the rule and the goal of its own.
    pub fn set_clock(&mut self, clock: Clock) {
        self.clock = clock;
    }

    /// Whether the routines that lead the steps have gone ahead to a time that is still to come.
    pub fn is_within_stride(&self) -> bool {
        lead::pending(&self.state.uniforms).is_some()
    }

    /// The length that the clock's rule asks of the next step.
    pub fn next_step(&mut self) -> f64 {
        match self.clock.rule {
            StepRule::Fixed(step) => step,
            StepRule::Adaptive(_) => {
                let (began, step) = (Instant::now(), self.state.scalars(&self.of_clock[..1])[0]);
                self.timers.record("choice of the step", began);
                step
            }
        }
    }

    /// Takes one step, and does the analysis and output that are due after it.
    pub fn step(&mut self) -> Result<()> {
        let began = Instant::now();
        let (iteration, time) = (self.iteration(), self.time());
        let wanted = self.next_step();
        let due = lead::pending(&self.state.uniforms);
        let (step, end) = due.map_or(self.clock.next(time, wanted), |due| lead::toward(due, &self.clock, time, wanted));
        let shorter = approach::shortened(&self.state.uniforms, wanted).map(|short| (short, time + short));
        let (step, end) = shorter.filter(|pair| time < pair.1 && pair.1 < end).unwrap_or((step, end));
        if !(end > time && end.is_finite()) {
            let date = self.state.calendar.exact_date(time, &format!("after step {iteration}"));
            let message = format!("the time step is {wanted:e} at {date}, which cannot advance the time");
            return Err(Error::breakdown(message, "the solution has probably become singular"));
        }
        let cuts = self.tasks.iter().filter_map(|task| Some(task.lead?.cuts)).max_by_key(|cuts| cuts.len());
        for share in cuts.filter(|_| iteration == 0).unwrap_or_default() {
            let cut = time + share * step;
            if self.time() < cut && cut < end {
                self.lead(Some(cut))?;
                let fault = self.advance(cut - self.time(), cut);
                self.settle(fault)?;
            }
        }
        if due.is_none() {
            let next = self.appoint(end, wanted);
            self.lead(Some(next))?;
        }
        let fault = self.advance(if self.time() == time { step } else { end - self.time() }, end);
        self.state.iteration += 1;
        self.settle(fault)?;
        self.evolution_time += began.elapsed();
        self.updates += self.state.mesh.hierarchy().updates();
        self.perform(Bin::PostStep..=Bin::PostStep)?;
        self.conclude()
    }

    /// The end of a stride whose first step has that `end`. Strides start short, and at most double.
    fn appoint(&mut self, end: f64, wanted: f64) -> f64 {
        let Some((most, longest)) = self.stride else { return end };
        let (more, latest) =
            (most.min(self.iteration()).saturating_sub(1), self.time() + self.state.scalars(&[longest])[0]);
        let due = lead::plan(&self.clock, (end, wanted), more, latest);
        self.state.uniforms.inputs.insert(lead::APPOINTMENT, due);
        due
    }

    fn advance(&mut self, step: f64, end: f64) -> Option<Fault> {
        let fault = self.state.mesh.step(&self.state.uniforms, step, end, &mut self.timers);
        self.state.uniforms.time = end;
        fault
    }

    /// Does the analysis and the output of an iteration. The first may show that it is the last, and then more is due.
    fn conclude(&mut self) -> Result<()> {
        let bins = Bin::Analysis..=Bin::Checkpoint;
        let mut first = self.due(&bins);
        first.retain(|&n| self.clock.goal.is_some() && self.tasks[n].bin == Bin::Analysis);
        first.iter().try_for_each(|&n| self.perform_task(n))?;
        self.look_at_goal();
        if let Some(goal) = self.clock.goal.as_ref().filter(|_| self.has_met_goal && self.iteration() == 0) {
            tracing::warn!("the run is to go on until {}, which holds from the start, so it takes no step", goal.text);
        }
        self.perform_all(self.due(&bins).into_iter().filter(|n| !first.contains(n)).collect())
    }

    fn look_at_goal(&mut self) {
        if let Some(&value) = self.clock.goal.as_ref().and(self.of_clock.last()) {
            let began = Instant::now();
            let value = self.state.scalars(&[value])[0];
            approach::note(&mut self.state.uniforms, value);
            self.has_met_goal = value > 0.0;
            self.timers.record("condition of the end", began);
        }
    }

    /// How near the clock's goal is, from 0 to 1.
    pub fn share_of_goal(&self) -> f64 {
        approach::share_done(&self.state.uniforms)
    }

    /// Runs the shutdown bin.
    pub fn finish(&mut self) -> Result<()> {
        self.perform(Bin::Shutdown..=Bin::Shutdown)
    }

    /// Whether the clock has run out.
    pub fn is_finished(&self) -> bool {
        self.has_met_goal || self.clock.has_ended(self.iteration(), self.time())
    }

    /// The number of points on all levels.
    pub fn points(&self) -> f64 {
        let hierarchy = self.state.mesh.hierarchy();
        (0..hierarchy.levels()).map(|level| hierarchy.points(level) as f64).sum()
    }

    /// How often this process's steps have taken a point of any rank through a step of its level.
    pub fn updates(&self) -> f64 {
        self.updates
    }

    /// The span of the run.
    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    /// The number of steps taken.
    pub fn iteration(&self) -> u64 {
        self.state.iteration
    }

    /// Coordinate time.
    pub fn time(&self) -> f64 {
        self.state.uniforms.time
    }

    /// Where the time went.
    pub fn timers(&self) -> &Timers {
        &self.timers
    }

    /// The wall time of the steps, without analysis and output.
    pub fn evolution_time(&self) -> Duration {
        self.evolution_time
    }

    /// Has the watch look once, out of its turn, and gives the time that it takes on average in a step.
    pub fn time_the_watch(&mut self) -> Result<Duration> {
        let Some(n) = self.tasks.iter().position(Task::is_watch) else { return Ok(Duration::ZERO) };
        self.state.forget_reductions();
        let began = Instant::now();
        self.perform_task(n)?;
        Ok(began.elapsed().div_f64(self.tasks[n].every.unwrap_or(1) as f64))
    }

    /// Follows every change of the state.
    fn settle(&mut self, fault: Option<Fault>) -> Result<()> {
        self.state.forget_reductions();
        match fault::agree(fault, &*self.state.communicator) {
            Some(fault) => Err(fault::describe(fault, &self.slots[fault.slot], &self.state)),
            None => Ok(()),
        }
    }

    /// Which tasks are to run now. Analysis that writes variables runs when something that runs later reads them.
    fn due(&self, bins: &std::ops::RangeInclusive<Bin>) -> Vec<usize> {
        let (iteration, last) = (self.iteration(), self.is_finished());
        let mut wanted = self.state.lowering.inputs(&self.of_clock);
        let mut due = Vec::new();
        for (n, task) in self.tasks.iter().enumerate().rev().filter(|(_, task)| bins.contains(&task.bin)) {
            let is_due = match task.is_on_demand() {
                _ if self.is_replay && (task.bin > Bin::Analysis || task.is_watch()) => false,
                _ if task.lead.is_some() => false,
                // To stop a run and resume it must not change its boxes.
                _ if task.regrids => iteration > 0 && task.every.is_some_and(|every| iteration.is_multiple_of(every)),
                true => {
                    last && !task.is_for_offer
                        || task.writes.iter().any(|(component, _)| wanted.contains(component.name()))
                }
                false => last || task.is_due(iteration, self.time()),
            };
            if is_due {
                wanted.extend(&self.inputs[n]);
                due.push(n);
            }
        }
        due.reverse();
        due
    }

    fn perform(&mut self, bins: std::ops::RangeInclusive<Bin>) -> Result<()> {
        self.perform_all(self.due(&bins))
    }

    fn perform_all(&mut self, tasks: Vec<usize>) -> Result<()> {
        let mut shortage = Ok(());
        for n in tasks {
            match self.perform_task(n) {
                // The state is sound, and a resumed run would not write this iteration's output.
                Err(error) if error.is_shortage() => shortage = Err(error),
                outcome => outcome?,
            }
        }
        if self.is_finished() { Ok(()) } else { shortage }
    }

    fn perform_task(&mut self, n: usize) -> Result<()> {
        let (began, is_last) = (Instant::now(), self.is_finished());
        let Task { name, thorn, bin, action, reads, writes, writes_on_all_levels, kept, .. } = &mut self.tasks[n];
        let segment = self.segment.as_ref().map(|segment| segment.for_thorn(thorn));
        let written = vec![Default::default(); writes.len()];
        let mut context = Context { state: &mut self.state, name, reads, writes, written, kept, segment, is_last };
        context.reduce_for_blocks();
        action(&mut context)?;
        context.check_written()?;
        // A routine's slots follow one another.
        let slots = || writes.iter().filter_map(|write| write.1);
        if let Some((first, last)) = slots().min().zip(slots().max()) {
            self.state.mesh.share_fields(first..last + 1, *writes_on_all_levels);
        }
        if !writes.is_empty() {
            self.state.forget_reductions();
        }
        self.timers.record(name, began);
        let is_stored = |(component, _): &(Component, _)| self.stored_inputs.contains(component.name());
        if self.state.regridding.is_pending || *bin == Bin::PostStep && writes.iter().any(is_stored) {
            self.complete()?;
        }
        Ok(())
    }
}
