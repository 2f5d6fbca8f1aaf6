//! A run with its storage. It starts in `start`, takes its steps in `steps`, and calls its routines in `tasks`.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::simulation::Simulation;
use super::{approach, strides};
use crate::directory::Segment;
use crate::driver::{Fault, Slot, Uniforms};
use crate::schedule::{Compiled, Offer, Task};
use crate::state::{Frozen, Inventory, Regridding, RowTable, Snapshot, State, Waypoints, fault};
use crate::timers::Timers;
use crate::{Clock, Expr, Result};

/// A run with its storage. Call [`Stepper::start`] or [`Stepper::resume`], then [`Stepper::step`] until it is finished,
/// and then [`Stepper::finish`].
pub struct Stepper {
    pub(super) state: State,
    /// Where waypoints go, unless the run keeps no output.
    pub(super) waypoints: Option<Rc<dyn Waypoints>>,
    pub(super) clock: Clock,
    slots: Vec<Slot>,
    pub(super) tasks: Vec<Task>,
    /// For each task, the inputs that it depends on.
    pub(super) inputs: Vec<BTreeSet<&'static str>>,
    /// The inputs that the derived slots depend on.
    pub(super) stored_inputs: BTreeSet<&'static str>,
    pub(super) initial: Vec<Expr>,
    pub(super) lasting: Vec<(&'static str, Expr)>,
    /// The length of the next step if it is adaptive, and then the value of the clock's goal if it has one.
    pub(super) of_clock: Vec<Expr>,
    pub(super) offer: Offer,
    pub(super) has_met_goal: bool,
    pub(super) has_initial_data: bool,
    pub(super) segment: Option<Segment>,
    pub(super) timers: Timers,
    pub(super) evolution_time: Duration,
    pub(super) updates: f64,
}

/// The names of all that a run with these tasks remembers from one step to the next.
fn inventory(compiled: &Compiled, clock: &Clock) -> Inventory {
    let Compiled { program, tasks, lasting, .. } = compiled;
    let globals = tasks.iter().flat_map(|task| &task.access.writes).filter(|(_, field)| field.is_none());
    let of_goal = clock.goal.iter().flat_map(|_| approach::REMEMBERED);
    let of_stride = tasks.iter().any(|task| task.timing.stride.is_some()).then_some(strides::END);
    Inventory {
        evolved: program.slots[..program.evolved()].iter().map(|slot| slot.name).collect(),
        lasting: lasting.iter().map(|(name, _)| *name).collect(),
        written: globals.map(|(component, _)| component.name()).chain(of_goal).chain(of_stride).collect(),
        kept: tasks.iter().flat_map(|task| task.access.effects.kept.clone()).collect(),
    }
}

impl Stepper {
    /// Allocates the storage, and compiles the kernels. [`Simulation::check_memory`] comes first.
    pub fn new(simulation: Simulation) -> Result<Stepper> {
        let began = Instant::now();
        let inventory = inventory(&simulation.compiled, &simulation.clock);
        let empty = |width: usize| Rc::new(RefCell::new(RowTable { width, ..RowTable::default() }));
        let rows = simulation.rows().iter().map(|rows| (rows.name, empty(rows.width))).collect();
        let Simulation { grid, clock, driver, compiled, calendar, .. } = simulation;
        let Compiled { program, tasks, lasting, extra, offer, lowering, .. } = compiled;
        let mesh = driver.allocate(&grid, &program)?;
        let inputs_of = |task: &Task| lowering.inputs(&task.access.reads.values().copied().collect::<Vec<_>>());
        let inputs = tasks.iter().map(inputs_of).collect();
        let mut timers = Timers::default();
        timers.record("allocation and compilation", began);
        Ok(Stepper {
            stored_inputs: lowering.inputs(&program.derived),
            state: State {
                grid,
                calendar,
                mesh,
                communicator: driver.communicator(),
                uniforms: Uniforms { time: clock.start, ..Uniforms::default() },
                iteration: 0,
                lowering,
                inventory,
                regridding: Regridding { driver, program: program.clone(), initial: None, is_pending: false },
                images: Default::default(),
                kept: Default::default(),
                rows,
            },
            waypoints: None,
            clock,
            slots: program.slots,
            tasks,
            inputs,
            initial: program.initial,
            lasting,
            of_clock: extra,
            offer,
            has_met_goal: false,
            has_initial_data: false,
            segment: None,
            timers,
            evolution_time: Duration::ZERO,
            updates: 0.0,
        })
    }

    /// Gives the run a place for the waypoints that its routines leave.
    pub fn keep_waypoints(&mut self, waypoints: Rc<dyn Waypoints>) {
        self.waypoints = Some(waypoints);
    }

    /// The state, for a checkpoint.
    pub fn snapshot(&mut self) -> Snapshot<'_> {
        Snapshot(&mut self.state)
    }

    /// Goes back to a copy of the state. Routines may count on time going forward, so no step may follow.
    pub(super) fn thaw(&mut self, frozen: &Frozen) -> Result<()> {
        self.state.mesh.free_fields();
        frozen.restore(&mut self.state)?;
        // The rows are those of a later time.
        self.state.rows.clear();
        self.complete()
    }

    /// Renews the derived slots and the ghost points. Call it after every change of the evolved variables or of the
    /// boxes, other than a step.
    pub(super) fn complete(&mut self) -> Result<()> {
        self.state.regridding.is_pending = false;
        let fault = self.state.mesh.complete(&self.state.uniforms);
        self.settle(fault)
    }

    /// Drops the reductions, and reports the first fault of any rank. Call it after every change of the state.
    pub(super) fn settle(&mut self, fault: Option<Fault>) -> Result<()> {
        self.state.forget_reductions();
        match fault::agree(fault, &*self.state.communicator) {
            Some(fault) => Err(fault::describe(fault, &self.slots[fault.slot], &self.state)),
            None => Ok(()),
        }
    }

    /// Whether the clock has run out.
    pub fn is_finished(&self) -> bool {
        self.has_met_goal || self.clock.has_ended(self.iteration(), self.time())
    }

    /// How near the clock's goal is, from 0 to 1.
    pub fn share_of_goal(&self) -> f64 {
        approach::share_done(&self.state.uniforms)
    }

    /// The number of points on all levels.
    pub fn points(&self) -> f64 {
        let hierarchy = self.state.mesh.hierarchy();
        (0..hierarchy.levels()).map(|level| hierarchy.points(level) as f64).sum()
    }

    /// The point updates of all ranks since this segment began. An update takes one point through a step of its level.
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
}
