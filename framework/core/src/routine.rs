//! Routines, and what they declare.

use std::collections::BTreeSet;
use std::rc::Rc;

use cereus_compiler::{Difference, Op, rewrite, topological};

use crate::context::Effects;
use crate::source::Location;
use crate::state::RowsDeclared;
use crate::{AfterRun, Bin, Component, Context, Equations, Error, Expr, Kept, Result, Rows};

pub(crate) type Action = Box<dyn FnMut(&mut Context) -> Result<()>>;

pub(crate) enum Body {
    Equations(Equations),
    Rust(Action),
}

/// When a Rust routine asks to be called.
#[derive(Clone, Default)]
pub(crate) struct Timing {
    pub every: Option<u64>,
    pub times: Option<Vec<f64>>,
    /// The shares of the first step's length at which that step is cut.
    pub first_cuts: &'static [f64],
    /// The most steps and the longest time between two calls.
    pub stride: Option<(u64, Expr)>,
}

/// A scheduled routine. What equations read and write is found from them, and a Rust routine declares it with these
/// methods.
pub struct Routine {
    /// `thorn::routine`.
    pub(crate) name: String,
    pub(crate) thorn: &'static str,
    pub(crate) bin: Bin,
    pub(crate) body: Body,
    /// The work of a routine of [`Bin::AfterRun`], whose body does nothing.
    pub(crate) after_run: Option<Rc<dyn AfterRun>>,
    pub(crate) reads: Vec<Expr>,
    pub(crate) writes: Vec<Component>,
    pub(crate) after: Vec<String>,
    pub(crate) before: Vec<String>,
    pub(crate) timing: Timing,
    pub(crate) effects: Effects,
    pub(crate) scratch: usize,
    pub(crate) wave_speeds: Vec<(Component, f64)>,
    at: Location,
}

impl Routine {
    /// Multiplies the dissipation in its equations.
    pub(crate) fn scale_dissipation(&mut self, factor: Expr) {
        let Body::Equations(equations) = &mut self.body else { return };
        let is_dissipation = |node: Expr| matches!(node.op(), Op::Difference(Difference::Dissipation, _));
        for write in &mut equations.writes {
            write.value = rewrite(&[write.value], |node, _| is_dissipation(node).then(|| factor * node))[0];
        }
    }

    pub(crate) fn new(thorn: &'static str, name: &str, bin: Bin, body: Body, at: Location) -> Routine {
        Routine {
            name: format!("{thorn}::{name}"),
            thorn,
            bin,
            body,
            after_run: None,
            reads: Vec::new(),
            writes: Vec::new(),
            after: Vec::new(),
            before: Vec::new(),
            timing: Timing::default(),
            effects: Effects::default(),
            scratch: 0,
            wave_speeds: Vec::new(),
            at,
        }
    }

    /// Declares the expressions, of variables and coordinates, that a Rust routine asks its [`Context`] for.
    pub fn reads(&mut self, values: impl IntoIterator<Item = Expr>) -> &mut Routine {
        self.reads.extend(values);
        self
    }

    /// Declares what a Rust routine writes: global variables, or in the initial data any.
    pub fn writes(&mut self, components: impl IntoIterator<Item = Component>) -> &mut Routine {
        self.writes.extend(components);
        self
    }

    /// Declares that a Rust routine of the initial data writes on all levels, and not on the base alone. Once the boxes
    /// have been chosen it runs again, with all that follows it.
    pub fn on_all_levels(&mut self) -> &mut Routine {
        self.effects.writes_on_all_levels = true;
        self
    }

    /// Declares the evolved components that a Rust routine of [`Bin::PreStep`] or [`Bin::PostStep`] may
    /// [overwrite](Context::overwrite). Their ghost points, and all that is derived from them, are renewed after it.
    pub fn overwrites(&mut self, components: impl IntoIterator<Item = Component>) -> &mut Routine {
        self.effects.needs_completion = true;
        self.overwrites_ahead(components)
    }

    /// Declares evolved components that a Rust routine may [overwrite](Context::overwrite), with no renewal after it of
    /// ghost points and derived variables. That is faster than [`Routine::overwrites`], but correct only if the first
    /// stage of the next step reads those components at each point itself, and through no derived variable, or not at
    /// all.
    pub fn overwrites_ahead(&mut self, components: impl IntoIterator<Item = Component>) -> &mut Routine {
        self.effects.overwritten.extend(components);
        self
    }

    /// Declares that a Rust routine [stores](Context::store) a value, which checkpoints then hold. In the analysis the
    /// routine runs by [`Routine::every`], whether or not anything reads what it writes.
    pub fn keeps<T>(&mut self, kept: Kept<T>) -> &mut Routine {
        self.effects.kept.push(kept.name());
        self
    }

    /// Declares that a Rust routine makes or changes some rows, which checkpoints then hold. The run's estimate of its
    /// memory counts the `expected` number of them, on all processes together.
    pub fn carries<const N: usize>(&mut self, rows: Rows<N>, expected: f64) -> &mut Routine {
        self.effects.rows.push(RowsDeclared { name: rows.name(), width: N, expected });
        self
    }

    /// Between steps, runs a Rust routine only at the first and last iterations and at multiples of `iterations`.
    /// A routine of [`Bin::PostStep`] that overwrites, keeps or carries anything runs at those multiples alone.
    pub fn every(&mut self, iterations: u64) -> &mut Routine {
        self.timing.every = Some(iterations);
        self
    }

    /// Makes a step land on each of `times`, and runs a Rust routine there and at the first and last iterations. It
    /// runs at no other, unless [`Routine::every`] says so.
    pub fn at_times(&mut self, times: impl IntoIterator<Item = f64>) -> &mut Routine {
        self.timing.times.get_or_insert_default().extend(times);
        self
    }

    /// Cuts the run's first step at some rising `shares` of its length, with a call of [`Bin::PreStep`] before each
    /// part. A multistep method can then start without a past and lose no order. If several routines give a list, the
    /// longest counts.
    pub fn cuts_first_step(&mut self, shares: &'static [f64]) -> &mut Routine {
        self.timing.first_cuts = shares;
        self
    }

    /// Lets a routine of [`Bin::PreStep`] skip steps: up to `most_steps` pass between two of its calls, but no more
    /// time than `longest`, which has one value for the whole grid. A step lands on the time of each call. All
    /// routines that declare a stride are called together, by the shortest.
    pub fn strides(&mut self, most_steps: u64, longest: Expr) -> &mut Routine {
        self.timing.stride = Some((most_steps, longest));
        self.reads([longest])
    }

    /// Declares the speed at which some components leave through a radiative boundary, if it is not that of light.
    pub fn radiates(&mut self, components: impl IntoIterator<Item = Component>, speed: f64) -> &mut Routine {
        self.wave_speeds.extend(components.into_iter().map(|component| (component, speed)));
        self
    }

    /// Declares how many arrays of the grid's size a Rust routine allocates for itself, so that the run's estimate of
    /// its memory counts them.
    pub fn scratch(&mut self, arrays: usize) -> &mut Routine {
        self.scratch = arrays;
        self
    }

    /// Puts this routine after another of the same bin, named `thorn::routine`, if that thorn is active.
    pub fn after(&mut self, routine: &str) -> &mut Routine {
        self.after.push(routine.to_owned());
        self
    }

    /// Puts this routine before another of the same bin, named `thorn::routine`, if that thorn is active.
    pub fn before(&mut self, routine: &str) -> &mut Routine {
        self.before.push(routine.to_owned());
        self
    }

    /// An error that names the routine, and points at its thorn in the parameter file.
    pub(crate) fn error(&self, what: impl std::fmt::Display) -> Error {
        Error::input(format!("`{}` {what}", self.name)).at(&self.at)
    }

    /// The expressions that it computes.
    pub(crate) fn values(&self) -> Vec<Expr> {
        match &self.body {
            Body::Equations(equations) => equations.writes.iter().map(|write| write.value).collect(),
            Body::Rust(_) => self.reads.clone(),
        }
    }

    /// The components that it writes, or whose time derivatives it writes.
    pub(crate) fn targets(&self) -> Vec<Component> {
        match &self.body {
            Body::Equations(equations) => equations.writes.iter().map(|write| write.component).collect(),
            Body::Rust(_) => self.writes.clone(),
        }
    }

    /// The components that it gives values, each with whether it only adds to it.
    pub(crate) fn assigned(&self) -> Vec<(Component, bool)> {
        match &self.body {
            Body::Equations(equations) => {
                equations.writes.iter().filter(|write| !write.rate).map(|write| (write.component, write.adds)).collect()
            }
            Body::Rust(_) => self.writes.iter().map(|&component| (component, false)).collect(),
        }
    }

    pub(crate) fn assigns(&self, component: Component) -> bool {
        self.assigned().iter().any(|&(assigned, _)| assigned == component)
    }

    /// The name of each thing that it writes, and whether it only adds to it.
    pub(crate) fn written(&self) -> Vec<(&'static str, bool)> {
        match &self.body {
            Body::Equations(equations) => equations.writes.iter().map(|write| (write.key(), write.adds)).collect(),
            Body::Rust(_) => self.writes.iter().map(|component| (component.name(), false)).collect(),
        }
    }
}

/// The names of the components that `values` read.
pub(crate) fn symbols(values: &[Expr]) -> BTreeSet<&'static str> {
    let name = |node: Expr| if let Op::Symbol(symbol) = node.op() { Some(symbol.name) } else { None };
    topological(values, |_| true).into_iter().filter_map(name).collect()
}
