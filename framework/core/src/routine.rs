//! Routines, and the bins that they sit in.

use std::collections::BTreeSet;

use cereus_compiler::{Difference, Op, rewrite, topological};

use crate::memory::Consignment;
use crate::source::Location;
use crate::{Component, Context, Equations, Error, Expr, Result};

/// A part of the run. Within a bin, routines are ordered by what they read and write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Bin {
    /// Once, first of all. What equations write here holds in every other bin.
    Startup,
    /// Once, to give each evolved variable its first value. Of all else written here, only global variables last.
    InitialData,
    /// On the initial data and after every stage: equations at a point, which derive variables from the evolved ones.
    /// Those that change evolved variables apply after stages only.
    PostStage,
    /// At every stage: equations for the time derivatives.
    Rhs,
    /// After every step: changes to evolved variables, and Rust routines that keep count in global ones.
    PostStep,
    /// Between steps, when something reads the result.
    Analysis,
    /// Between steps: Rust routines that write files.
    Output,
    /// After the output: Rust routines that save the state.
    Checkpoint,
    /// Once, after the last step.
    Shutdown,
}

impl Bin {
    pub(crate) const ALL: [Bin; 9] = [
        Bin::Startup,
        Bin::InitialData,
        Bin::PostStage,
        Bin::Rhs,
        Bin::PostStep,
        Bin::Analysis,
        Bin::Output,
        Bin::Checkpoint,
        Bin::Shutdown,
    ];

    /// Its name in the printed schedule.
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        ["startup", "initial_data", "post_stage", "rhs", "post_step", "analysis", "output", "checkpoint", "shutdown"]
            [self as usize]
    }
}

pub(crate) type Action = Box<dyn FnMut(&mut Context) -> Result<()>>;

pub(crate) enum Body {
    Equations(Equations),
    Rust(Action),
}

/// A scheduled routine. Equations know what they read and write; a Rust routine declares it here.
pub struct Routine {
    /// `thorn::routine`.
    pub(crate) name: String,
    pub(crate) thorn: &'static str,
    pub(crate) bin: Bin,
    pub(crate) body: Body,
    pub(crate) reads: Vec<Expr>,
    pub(crate) writes: Vec<Component>,
    pub(crate) after: Vec<String>,
    pub(crate) before: Vec<String>,
    pub(crate) every: Option<u64>,
    pub(crate) times: Option<Vec<f64>>,
    pub(crate) scratch: usize,
    pub(crate) regrids: bool,
    pub(crate) writes_on_all_levels: bool,
    pub(crate) keeps: usize,
    pub(crate) wave_speeds: Vec<(Component, f64)>,
    pub(crate) lead: Option<Lead>,
    pub(crate) cargo: Option<Consignment>,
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
        let (reads, writes, after, before) = Default::default();
        Routine {
            name: format!("{thorn}::{name}"),
            thorn,
            bin,
            body,
            reads,
            writes,
            after,
            before,
            every: None,
            times: None,
            scratch: 0,
            regrids: false,
            writes_on_all_levels: false,
            keeps: 0,
            wave_speeds: Vec::new(),
            lead: None,
            cargo: None,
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

    /// Between steps, runs a Rust routine only at the first and last iterations and at multiples of `iterations`.
    pub fn every(&mut self, iterations: u64) -> &mut Routine {
        self.every = Some(iterations);
        self
    }

    /// Makes a step land on each of `times`, and runs a Rust routine there and at the first and last iterations. It runs
    /// at no other, unless [`Routine::every`] says so.
    #[doc(hidden)]
    pub fn at_times(&mut self, times: impl IntoIterator<Item = f64>) -> &mut Routine {
        self.times.get_or_insert_default().extend(times);
        self
    }

    /// Declares that a Rust routine of the analysis chooses the boxes of the finer levels. It runs on the initial data
    /// until it changes none, and then at multiples of [`Routine::every`] alone, or without that never again.
    #[doc(hidden)]
    pub fn regrids(&mut self) -> &mut Routine {
        self.regrids = true;
        self
    }

    /// Declares that a Rust routine of the initial data writes on all levels, and not on the base alone. Once the boxes
    /// have been chosen it runs again, with all that follows it.
    #[doc(hidden)]
    pub fn on_all_levels(&mut self) -> &mut Routine {
        self.writes_on_all_levels = true;
        self
    }

    /// Declares that a Rust routine carries up to so many numbers from one call to the next, which checkpoints hold. In
    /// the analysis it then runs by [`Routine::every`], whether or not anything reads what it writes.
    #[doc(hidden)]
    pub fn keeps(&mut self, numbers: usize) -> &mut Routine {
        self.keeps = numbers;
        self
    }

    /// Makes a Rust routine of post_step wait until the length of the next step is known. It also runs once on the finished
    /// initial data. A method that needs a past to start from can have the first step cut at some shares of its length.
    /// With a `stride`, all such routines let up to so many steps pass between two calls, but no more than that much time.
    #[doc(hidden)]
    pub fn leads_steps(&mut self, cuts: &'static [f64], stride: Option<(u64, Expr)>) -> &mut Routine {
        self.lead = Some(Lead { cuts, stride });
        self.reads(stride.map(|stride| stride.1))
    }

    /// Declares that a Rust routine keeps about so many `rows` of `width` numbers, on all processes together.
    #[doc(hidden)]
    pub fn carries(&mut self, name: &'static str, width: usize, rows: f64) -> &mut Routine {
        self.cargo = Some(Consignment { name, width, rows });
        self
    }

    /// Declares the speed at which some components leave through a radiative boundary, if it is not that of light.
    #[doc(hidden)]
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

    /// Puts it after a routine of the same bin, named `thorn::routine`, if that thorn is active.
    pub fn after(&mut self, routine: &str) -> &mut Routine {
        self.after.push(routine.to_owned());
        self
    }

    /// Puts it before a routine of the same bin, named `thorn::routine`, if that thorn is active.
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
        self.assigned().iter().any(|pair| pair.0 == component)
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

/// What a routine that leads the steps has declared.
#[derive(Clone, Copy)]
pub(crate) struct Lead {
    /// The shares at which the first step is cut.
    pub cuts: &'static [f64],
    /// The most steps between two calls, and the longest time.
    pub stride: Option<(u64, Expr)>,
}
