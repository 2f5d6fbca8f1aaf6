//! What a thorn can do while the run is put together.

use std::any::Any;
use std::collections::{BTreeMap, VecDeque};
use std::ops::Add;

use cereus_compiler::{Evaluator, Op, Stencils};

use super::activate::{Active, missing};
use super::registration::{Configured, Deferred};
use super::{Capability, Registration};
use crate::error::Location;
use crate::parameters::{Json, Value};
use crate::schedule::Body;
use crate::variable::late_variable;
use crate::wording::listing;
use crate::{Bin, Component, Context, Declaration, Equations, Error, Expr, Located, Result, Routine, Variable};

/// The run, as it is being put together.
pub struct Setup {
    active: Vec<Active>,
    /// The thorn whose turn it is.
    current: usize,
    /// Whether all thorns have had their first turn.
    settled: bool,
    /// Whether it is the program around the framework, not a thorn, that schedules routines.
    hosted: bool,
    values: BTreeMap<&'static str, Box<dyn Any>>,
    deferred: VecDeque<(usize, Deferred)>,
    pub(crate) variables: Vec<&'static Declaration>,
    pub(crate) routines: Vec<Routine>,
    /// The parameters of each thorn, with the defaults filled in.
    pub(crate) parameters: serde_json::Map<String, Json>,
}

impl Setup {
    pub(super) fn perform(active: Vec<Active>, order: Vec<(usize, Configured)>) -> Result<Setup> {
        let marks = active.iter().flat_map(|active| &active.provides).filter(|capability| capability.is_mark);
        let mut setup = Setup {
            current: 0,
            settled: false,
            hosted: false,
            values: marks.map(|mark| (mark.name, Box::new(()) as Box<dyn Any>)).collect(),
            deferred: VecDeque::new(),
            variables: order.iter().flat_map(|&(n, _)| active[n].thorn.variables).copied().collect(),
            routines: Vec::new(),
            parameters: active.iter().map(|active| (active.thorn.name.to_owned(), Json::Null)).collect(),
            active,
        };
        for (n, Configured { parameters, set_up }) in order {
            setup.parameters[setup.active[n].thorn.name] = parameters;
            setup.turn(n, set_up)?;
            if let Some(owed) = setup.active[n].provides.iter().find(|owed| !setup.values.contains_key(owed.name)) {
                return Err(setup.mistake(format!("declares the capability `{}`, but does not provide it", owed.name)));
            }
        }
        setup.settled = true;
        while let Some((n, action)) = setup.deferred.pop_front() {
            setup.turn(n, action)?;
        }
        Ok(setup)
    }

    fn turn(&mut self, thorn: usize, action: Deferred) -> Result<()> {
        self.current = thorn;
        action(self).map_err(|error| error.concerning(self.thorn().name).or_at(&self.active[thorn].entry.at))
    }

    pub(crate) fn hand_to_host(&mut self) {
        self.hosted = true;
    }

    fn thorn(&self) -> &'static Registration {
        self.active[self.current].thorn
    }

    fn mistake(&self, what: String) -> Error {
        Error::input(format!("the thorn `{}` {what}", self.thorn().name)).at(&self.active[self.current].entry.at)
    }

    /// The provider of a capability, and where it is listed.
    pub(crate) fn provider<T>(&self, capability: &Capability<T>) -> Option<(&'static str, Location)> {
        let provider = self.active.iter().find(|active| active.provides.contains(&capability.name()))?;
        Some((provider.thorn.name, provider.entry.at.clone()))
    }

    pub(crate) fn value<T: Clone + 'static>(&self, capability: &Capability<T>) -> Option<T> {
        self.values.get(capability.name().name)?.downcast_ref().cloned()
    }

    /// An error that points at one of this thorn's parameters, or at the thorn if the parameter is not given.
    pub fn error(&self, parameter: &str, message: impl Into<String>) -> Error {
        let thorn = &self.active[self.current].entry;
        Error::input(message).at(thorn.value.entry(parameter).map_or(&thorn.at, |entry| &entry.value.at))
    }

    /// Records the value that the thorn chose for a parameter that was left out, for the run's copy of its parameters.
    pub fn record_default(&mut self, parameter: &str, value: &impl Value) {
        let thorn = self.thorn().name;
        self.parameters[thorn][parameter] = value.canonical();
    }

    /// Whether this thorn is the one to provide a capability, which for `provides_alone` depends on the others.
    pub fn is_provider_of<T>(&self, capability: Capability<T>) -> bool {
        self.active[self.current].provides.contains(&capability.name())
    }

    /// Whether any active thorn declares that it requires, uses or transforms a capability.
    pub fn is_wanted<T>(&self, capability: Capability<T>) -> bool {
        let wants =
            |thorn: &Registration| [thorn.requires, thorn.uses, thorn.transforms].concat().contains(&capability.name());
        self.active.iter().any(|active| wants(active.thorn))
    }

    /// Gives the value of a capability.
    ///
    /// # Panics
    /// Unless this thorn provides or transforms it.
    pub fn provide<T: 'static>(&mut self, capability: Capability<T>, value: T) {
        let name = capability.name();
        let declared = self.is_provider_of(capability) || self.thorn().transforms.contains(&name);
        assert!(declared, "the thorn `{}` does not declare that it provides `{}`", self.thorn().name, name.name);
        self.values.insert(name.name, Box::new(value));
    }

    /// The value of a capability, if a thorn provides it.
    ///
    /// # Panics
    /// Outside [`Setup::later`], unless this thorn declares the capability: only that puts its provider first.
    pub fn get<T: Clone + 'static>(&self, capability: Capability<T>) -> Option<T> {
        let (thorn, name) = (self.thorn(), capability.name());
        let declared = [thorn.requires, thorn.uses, thorn.transforms].concat().contains(&name);
        assert!(declared || self.settled, "the thorn `{}` does not declare that it uses `{}`", thorn.name, name.name);
        self.value(&capability)
    }

    /// The value of a capability, or an error that names the thorns that offer it. It panics as [`Setup::get`] does.
    pub fn require<T: Clone + 'static>(&self, capability: Capability<T>) -> Result<T> {
        let name = capability.name();
        self.get(capability).ok_or_else(|| missing(name, "it needs"))
    }

    /// The same, for a capability that is needed only because of how `parameter` is set.
    pub fn require_for<T: Clone + 'static>(&self, parameter: &str, capability: Capability<T>) -> Result<T> {
        let name = capability.name();
        let entry = self.active[self.current].entry.value.entry(parameter);
        self.get(capability).ok_or_else(|| match entry {
            Some(entry) => missing(name, &format!("`{parameter}: {}` needs", entry.value.at.text())).at(&entry.at),
            None => missing(name, &format!("the default of `{parameter}` needs")),
        })
    }

    /// Puts off part of the set-up until every thorn has provided its capabilities and declared its variables.
    pub fn later(&mut self, action: impl FnOnce(&mut Setup) -> Result<()> + 'static) {
        self.deferred.push_back((self.current, Box::new(action)));
    }

    /// Declares a variable on the grid whose name depends on the parameters.
    pub fn declare(&mut self, name: &str, help: &str) -> Variable<()> {
        self.adopt(late_variable(name, help, false))
    }

    /// Declares a variable with one value for the whole grid, whose name depends on the parameters.
    pub fn declare_global(&mut self, name: &str, help: &str) -> Variable<()> {
        self.adopt(late_variable(name, help, true))
    }

    fn adopt(&mut self, variable: Variable<()>) -> Variable<()> {
        self.variables.push(variable.declaration());
        variable
    }

    /// The component of that exact name, if an active thorn declares it.
    pub fn component(&self, name: &str) -> Option<Component> {
        self.variables.iter().flat_map(|variable| variable.all_components()).find(|component| component.name() == name)
    }

    /// The components that a user's list of variables stands for, each once. Call it in [`Setup::later`].
    pub fn select(&self, names: &[Located<String>]) -> Result<Vec<Component>> {
        let mut selected = Vec::new();
        for name in names {
            let found = find_variable(&self.variables, name).ok_or_else(|| self.unknown_variable(name))?;
            let new: Vec<Component> = found.into_iter().filter(|component| !selected.contains(component)).collect();
            selected.extend(new);
        }
        Ok(selected)
    }

    fn unknown_variable(&self, name: &Located<String>) -> Error {
        let error = name.error(format!("unknown variable `{}`", **name));
        let offers = |thorn: &&Registration| find_variable(thorn.variables, name).is_some();
        let owners: Vec<&str> = Registration::all().into_iter().filter(offers).map(|thorn| thorn.name).collect();
        if !owners.is_empty() {
            return error.with_help(format!("it needs the thorn {}", listing(&owners, "or")));
        }
        let mut known: Vec<&str> = self.variables.iter().map(|variable| variable.name).collect();
        known.extend(self.variables.iter().flat_map(|variable| variable.all_components()).map(Component::name));
        known.sort_unstable();
        known.dedup();
        error.suggesting(name, known)
    }

    /// Schedules equations, which are compiled and fused with those of other thorns.
    pub fn equations(&mut self, bin: Bin, name: &str, equations: Equations) -> &mut Routine {
        self.schedule(bin, name, Body::Equations(equations))
    }

    /// Schedules a Rust closure. All processes call it together, and it can touch only what the [`Routine`] declares.
    pub fn routine(
        &mut self,
        bin: Bin,
        name: &str,
        action: impl FnMut(&mut Context) -> Result<()> + 'static,
    ) -> &mut Routine {
        self.schedule(bin, name, Body::Rust(Box::new(action)))
    }

    /// The time derivative of a component where nothing varies in space, as a function of the values of `given`, or
    /// `None` if it is not evolved. Other variables have their defaults, or else are NaN. Call it in [`Setup::later`].
    #[doc(hidden)]
    pub fn homogeneous_rate<const N: usize>(
        &self,
        component: Component,
        given: [Component; N],
    ) -> Option<impl Fn([f64; N]) -> f64 + use<N>> {
        let writes = self.routines.iter().flat_map(|routine| match &routine.body {
            Body::Equations(equations) => &equations.writes[..],
            Body::Rust(_) => &[],
        });
        let terms = writes.filter(|write| write.rate && write.component == component).map(|write| write.value);
        // A variable that is not yet linked to a slot is the same at every point of a stencil.
        let rate = Evaluator::new(&Stencils::default().expand(&[terms.reduce(Expr::add)?]));
        Some(move |values: [f64; N]| {
            rate.with(&|leaf| match leaf {
                Op::Symbol(symbol) => match given.iter().position(|component| component.name() == symbol.name) {
                    Some(n) => values[n],
                    None => symbol.default.map_or(f64::NAN, f64::from_bits),
                },
                Op::Spacing(_) => 1.0,
                _ => f64::NAN,
            })[0]
        })
    }

    fn schedule(&mut self, bin: Bin, name: &str, body: Body) -> &mut Routine {
        let at = self.active[self.current].entry.at.clone();
        let index = self.routines.len();
        let owner = if self.hosted { "host" } else { self.thorn().name };
        self.routines.push(Routine::new(format!("{owner}::{name}"), bin, body, at));
        &mut self.routines[index]
    }
}

/// The components for the name of a variable or of one component. An exact match wins over one in another case.
fn find_variable(variables: &[&'static Declaration], name: &str) -> Option<Vec<Component>> {
    let search = |matches: &dyn Fn(&str) -> bool| {
        variables.iter().find_map(|variable| {
            let mut components = variable.all_components();
            components.retain(|component| matches(variable.name) || matches(component.name()));
            Some(components).filter(|components| !components.is_empty())
        })
    };
    search(&|known| known == name).or_else(|| search(&|known| known.eq_ignore_ascii_case(name)))
}
