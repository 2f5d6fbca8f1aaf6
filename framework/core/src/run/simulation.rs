//! A run that has been checked and scheduled, with nothing allocated or written.

use std::rc::Rc;

use super::Physics;
use crate::driver::{Communicator, DRIVER, Driver, Footprint, Program};
use crate::hierarchy::{Hierarchy, REFINEMENT};
use crate::memory;
use crate::parameters::{Json, ParameterFile};
use crate::schedule::{Compiled, Outline, compile};
use crate::source::Location;
use crate::state::RowsDeclared;
use crate::thorn::{Choice, settle};
use crate::{
    CLOCK, Calendar, Clock, DISSIPATION_FACTOR, GRID, Grid, INTEGRATOR, Ranks, Result, RunSize, STENCILS, Setup,
};

/// All that a parameter file says, checked.
pub struct Simulation {
    pub(super) grid: Grid,
    pub(super) clock: Clock,
    pub(super) driver: Rc<dyn Driver>,
    pub(super) compiled: Compiled,
    pub(super) calendar: Calendar,
    parameters: Json,
    choices: Vec<Choice>,
    physics: Physics,
    order: usize,
    hierarchy: Hierarchy,
    grid_location: Location,
}

impl Simulation {
    /// Sets up the thorns of a file, and derives the schedule.
    pub fn new(file: &ParameterFile) -> Result<Simulation> {
        Simulation::observed(file, |_| Ok(()))
    }

    /// Sets a file up as [`Simulation::new`] does, and lets the caller look at that and add routines, named `host::…`.
    pub fn observed(file: &ParameterFile, observe: impl FnOnce(&mut Setup) -> Result<()>) -> Result<Simulation> {
        let mut setup = settle(file)?;
        setup.hand_to_host();
        observe(&mut setup)?;
        setup.refuse_homonyms().map_err(|error| error.or_at(&file.at))?;
        let grid = setup.require(GRID)?;
        let clock = setup.require(CLOCK)?;
        let driver = setup.require(DRIVER)?;
        let clock =
            clock.landing_on(setup.routines.iter().flat_map(|routine| routine.timing.times.iter().flatten().copied()));
        let integrator = setup.require(INTEGRATOR)?;
        let stencils = setup.value(&STENCILS).unwrap_or_default();
        let grid_location = setup.provider(&GRID).map_or(file.at.clone(), |(_, at)| at);
        let integrator_name = setup.provider(&INTEGRATOR).map_or("", |(name, _)| name);
        let physics = Physics::new(&setup, file);
        let refinement = setup.value(&REFINEMENT);
        if let Some(Some(factor)) = setup.value(&DISSIPATION_FACTOR) {
            setup.routines.iter_mut().for_each(|routine| routine.scale_dissipation(factor));
        }
        let is_refined = refinement.is_some();
        let mut compiled = compile(setup.routines, stencils, &integrator, &grid, is_refined, &clock, setup.offered)
            .map_err(|error| error.or_at(&file.at))?;
        compiled.program.transition = refinement.as_ref().map_or(0.0, |it| it.transition);
        compiled.outline.integrator = integrator_name;
        let hierarchy = refinement.map_or(Hierarchy::flat(&grid), |it| (it.fixed)(compiled.program.margin()));
        let parameters = Json::Object(setup.parameters);
        let calendar = setup.calendar;
        let choices = setup.choices;
        let order = stencils.order();
        Ok(Simulation {
            grid,
            clock,
            driver,
            compiled,
            calendar,
            parameters,
            choices,
            physics,
            order,
            hierarchy,
            grid_location,
        })
    }

    /// The grid.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The grid with the finer boxes that are known before the run.
    pub fn hierarchy(&self) -> &Hierarchy {
        &self.hierarchy
    }

    /// For each finer level of [`Simulation::hierarchy`], the bytes that it takes on the largest of `ranks` processes.
    pub fn finer_bytes(&self, ranks: usize) -> Vec<u64> {
        self.driver.finer_bytes(&self.hierarchy, &self.compiled.program, ranks)
    }

    /// The clock.
    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    /// The order of the stencils.
    pub fn order(&self) -> usize {
        self.order
    }

    /// How many numbers the state has at a point.
    pub fn evolved(&self) -> usize {
        self.compiled.program.evolved()
    }

    /// The rows that the thorns keep beside the grid, each table once.
    pub(super) fn rows(&self) -> Vec<RowsDeclared> {
        let mut all: Vec<_> = self.compiled.tasks.iter().flat_map(|task| task.access.effects.rows.clone()).collect();
        all.sort_by(|a, b| a.name.cmp(b.name).then(b.expected.total_cmp(&a.expected)));
        all.dedup_by_key(|rows| rows.name);
        all
    }

    fn rows_bytes(&self) -> f64 {
        self.rows().iter().map(RowsDeclared::bytes).sum()
    }

    /// The run's size on `ranks` processes, with the `steps` that it has taken if it has ended.
    pub fn size(&self, ranks: usize, steps: Option<u64>) -> Result<RunSize> {
        let points = |level: usize| self.hierarchy.points(level) as f64;
        let all_points: f64 = (0..self.hierarchy.levels()).map(points).sum();
        Ok(RunSize {
            ranks,
            here: Ranks(self.communicator()),
            base_points: points(0),
            state_bytes: all_points * (size_of::<f64>() * self.evolved()) as f64,
            rows_bytes: self.rows_bytes(),
            bytes_of_a_rank: self.footprint(ranks)?.bytes,
            steps,
        })
    }

    /// What the driver computes.
    pub fn program(&self) -> &Program {
        &self.compiled.program
    }

    /// The schedule.
    pub fn outline(&self) -> &Outline {
        &self.compiled.outline
    }

    /// What the file left out, and Cereus has chosen.
    pub fn choices(&self) -> &[Choice] {
        &self.choices
    }

    /// A map from each active thorn to its parameters, with the defaults filled in. One that is turned down has
    /// `false`.
    pub fn parameters(&self) -> &Json {
        &self.parameters
    }

    /// What must stay the same when the run is resumed.
    pub fn physics(&self) -> &Physics {
        &self.physics
    }

    /// The run's processes.
    pub fn communicator(&self) -> Rc<dyn Communicator> {
        self.driver.communicator()
    }

    /// What the run would need on `ranks` processes.
    pub fn footprint(&self, ranks: usize) -> Result<Footprint> {
        let base = self.driver.footprint(&self.grid, &self.compiled.program, ranks);
        let base = base.map_err(|error| error.or_at(&self.grid_location))?;
        let more = self.finer_bytes(ranks).into_iter().chain([(self.rows_bytes() / ranks as f64) as u64]);
        Ok(Footprint { bytes: more.fold(base.bytes, u64::saturating_add), ..base })
    }

    /// What the run needs on the present processes, or an error if this machine lacks the memory.
    pub fn check_memory(&self) -> Result<Footprint> {
        let communicator = self.communicator();
        let footprint = self.footprint(communicator.size())?;
        let bytes = footprint.bytes.saturating_mul(communicator.ranks_on_node() as u64);
        let gpu = self.driver.find_gpu(&self.grid, &footprint).map_err(|error| error.or_at(&self.grid_location))?;
        let rows: Vec<(&str, f64)> = self.rows().iter().map(|rows| (rows.name, rows.expected)).collect();
        memory::check(bytes, &self.grid, &rows).map_err(|error| error.at(&self.grid_location))?;
        Ok(Footprint { gpu, ..footprint })
    }
}
