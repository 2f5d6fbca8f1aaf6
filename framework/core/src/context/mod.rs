//! What a Rust routine sees of the run. Its view of the grid is in `fields`.

mod coverage;
mod fields;
mod kept;
mod rows;
mod waypoints;

use std::rc::Rc;

use cereus_compiler::ExprMap;

use self::coverage::Coverage;
use crate::directory::Segment;
use crate::driver::Communicator;
use crate::state::{RowsDeclared, Snapshot, State, Waypoints};
use crate::{Bin, Calendar, Component, Error, Expr, Grid, Ranks, Result};

/// What a Rust routine has declared that it changes, beside the variables that it writes.
#[derive(Clone, Default)]
pub(crate) struct Effects {
    pub writes_on_all_levels: bool,
    pub overwritten: Vec<Component>,
    /// Whether ghost points and derived variables must follow what it has overwritten at once.
    pub needs_completion: bool,
    pub kept: Vec<&'static str>,
    pub rows: Vec<RowsDeclared>,
}

impl Effects {
    /// Whether the routine changes anything that lasts, so that it runs even if nothing reads its variables.
    pub fn last(&self) -> bool {
        !self.overwritten.is_empty() || !self.kept.is_empty() || !self.rows.is_empty()
    }
}

/// All that a Rust routine may touch.
pub(crate) struct Access {
    /// `thorn::routine`.
    pub name: String,
    pub bin: Bin,
    /// Each expression that the routine has declared, with its meaning in terms of the state.
    pub reads: ExprMap<Expr>,
    /// What the routine writes, each with its slot among the fields unless it is global.
    pub writes: Vec<(Component, Option<usize>)>,
    pub effects: Effects,
}

/// The run, as far as one routine has declared that it touches it.
///
/// Every process calls the routine, and all must make the same calls of the methods that are marked *collective*, in
/// the same order. Arrays have the shape (expression, z, y, x).
pub struct Context<'a> {
    pub(crate) state: &'a mut State,
    pub(crate) access: &'a Access,
    /// Where waypoints go, unless the run keeps no output.
    pub(crate) waypoints: Option<&'a dyn Waypoints>,
    /// For each variable that it writes, the points that have their values.
    pub(crate) written: Vec<Coverage>,
    pub(crate) segment: Option<Segment>,
    pub(crate) is_last: bool,
    pub(crate) next_call: Option<f64>,
}

impl<'a> Context<'a> {
    /// The context of a routine that has no place for output, and after which the run goes on.
    pub(crate) fn new(state: &'a mut State, access: &'a Access, waypoints: Option<&'a dyn Waypoints>) -> Context<'a> {
        let written = vec![Coverage::default(); access.writes.len()];
        Context { state, access, waypoints, written, segment: None, is_last: false, next_call: None }
    }
}

impl Snapshot<'_> {
    /// The whole state of the run that a routine sees.
    pub fn of<'a>(context: &'a mut Context) -> Snapshot<'a> {
        Snapshot(context.state)
    }
}

/// The run's processes with all their means of passing messages, for the framework's own thorns.
pub fn communicator_of(context: &Context) -> Rc<dyn Communicator> {
    Rc::clone(&context.state.communicator)
}

impl Context<'_> {
    /// The number of steps taken.
    pub fn iteration(&self) -> u64 {
        self.state.iteration
    }

    /// Coordinate time.
    pub fn time(&self) -> f64 {
        self.state.uniforms.time
    }

    /// In [`Bin::PreStep`], the time of the routine's next call: the end of the coming step, or of its
    /// [stride](crate::Routine::strides). There is none in its call on the initial data, and none in other bins.
    pub fn next_call(&self) -> Option<f64> {
        self.next_call
    }

    /// Whether no step follows.
    pub fn is_last(&self) -> bool {
        self.is_last
    }

    /// How messages give a time.
    pub fn calendar(&self) -> &Calendar {
        &self.state.calendar
    }

    /// The present time as a message gives it, with its redshift if the run has one.
    pub fn date(&self) -> String {
        self.calendar().date(self.time())
    }

    /// The whole grid.
    pub fn grid(&self) -> &Grid {
        &self.state.grid
    }

    /// The run's processes.
    pub fn ranks(&self) -> Ranks {
        Ranks(communicator_of(self))
    }

    /// Where output goes. Only the first process has it, after the initial data, in a run that keeps its output.
    pub fn segment(&self) -> Option<&Segment> {
        self.segment.as_ref()
    }

    /// The values of expressions that have one for the whole grid: global variables and reductions. It is collective.
    pub fn scalars(&mut self, values: &[Expr]) -> Result<Vec<f64>> {
        let values = self.declared(values)?;
        if !values.iter().all(|value| value.is_uniform()) {
            return Err(self.mistake("asks for one value of something that differs from point to point"));
        }
        Ok(self.state.scalars(&values))
    }

    /// The number that a declared expression comes to throughout this run, if it is one, as the lapse is without a
    /// gauge thorn.
    pub fn constant(&self, value: Expr) -> Option<f64> {
        self.access.reads.get(&value)?.as_number()
    }

    /// What the initial data or a Rust routine have last set a global variable to, in this segment or an earlier one.
    pub fn remembered(&self, component: Component) -> Option<f64> {
        self.state.uniforms.inputs.get(component.name()).copied()
    }

    /// Sets a global variable. It is collective, and all processes give the same value.
    pub fn set(&mut self, component: Component, value: f64) -> Result<()> {
        self.set_all([(component, value)])
    }

    /// Sets several global variables, at less cost than a call of [`Context::set`] for each. It is collective, and all
    /// processes give the same values.
    pub fn set_all(&mut self, values: impl IntoIterator<Item = (Component, f64)>) -> Result<()> {
        for (component, value) in values {
            let name = component.name();
            if !self.access.writes.contains(&(component, None)) {
                return Err(self.mistake(&format!("sets `{name}` without declaring that global variable")));
            }
            self.state.uniforms.inputs.insert(name, value);
        }
        self.state.forget_reductions();
        self.reduce_for_blocks();
        Ok(())
    }

    /// All ranks reduce together here, so that the routine can then evaluate its blocks at its own pace.
    pub(crate) fn reduce_for_blocks(&mut self) {
        let varying: Vec<Expr> = self.access.reads.values().copied().filter(|value| !value.is_uniform()).collect();
        self.state.prepare(&varying);
    }

    /// Some expressions in terms of the state, if the routine has declared them.
    fn declared(&self, values: &[Expr]) -> Result<Vec<Expr>> {
        let lowered = values.iter().map(|value| self.access.reads.get(value).copied()).collect::<Option<_>>();
        lowered.ok_or_else(|| self.mistake("reads something that it did not declare with `reads`"))
    }

    fn mistake(&self, what: &str) -> Error {
        Error::failure(format!("the routine `{}` {what}", self.access.name))
    }
}
