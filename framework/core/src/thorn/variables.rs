//! The variables of a run by their names: those that a thorn makes up, and those that a user asks for.

use std::collections::{BTreeMap, BTreeSet};

use super::{Registration, Setup};
use crate::variable::late_variable;
use crate::wording::listing;
use crate::{Bin, Component, Declaration, Error, Located, Result, Routine, Variable};

/// Lets the program around the framework ask for any variable between two steps. That changes no bit of the run.
pub fn offer_variables(setup: &mut Setup) {
    setup.offered = setup.variables.clone();
}

impl Setup {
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

    /// The declarations of all variables of the active thorns.
    pub fn declarations(&self) -> &[&'static Declaration] {
        &self.variables
    }

    /// The component of that exact name, if an active thorn declares it.
    pub fn component(&self, name: &str) -> Option<Component> {
        self.variables.iter().flat_map(|variable| variable.all_components()).find(|component| component.name() == name)
    }

    /// The components that a user's list of variables stands for, each once. Call it in [`Setup::later`].
    pub fn select(&self, names: &[Located<String>]) -> Result<Vec<Component>> {
        let mut selected = Vec::new();
        names.iter().filter(|name| find_variable(&self.variables, name).is_none()).for_each(|name| self.miss(name));
        for name in names {
            let found = find_variable(&self.variables, name).ok_or_else(|| self.unknown_variable(name))?;
            let new: Vec<Component> = found.into_iter().filter(|component| !selected.contains(component)).collect();
            selected.extend(new);
        }
        Ok(selected)
    }

    /// The thorns that write a component, or its time derivative, after the initial data. Call it in [`Setup::later`].
    pub fn writers(&self, component: Component) -> BTreeSet<&str> {
        let writes = |routine: &&Routine| routine.bin > Bin::InitialData && routine.targets().contains(&component);
        self.routines.iter().filter(writes).map(|routine| routine.thorn).collect()
    }

    /// Variables are told apart by their names, so two different ones must not share any.
    pub(crate) fn refuse_homonyms(&self) -> Result<()> {
        let declared = self.variables.iter().flat_map(|variable| variable.all_components());
        let mut known: BTreeMap<&str, Component> = BTreeMap::new();
        for component in declared.chain(self.routines.iter().flat_map(Routine::targets)) {
            if let Some(other) = known.insert(component.name(), component).filter(|&other| other != component) {
                let [first, second] = [other, component].map(|component| component.variable.help());
                let name = component.name();
                let error = Error::input(format!("two different variables of the active thorns are named `{name}`"));
                return Err(
                    error.with_help(format!("one is \"{first}\" and the other \"{second}\"; rename one of them"))
                );
            }
        }
        Ok(())
    }

    /// Notes that the file names a variable that the run lacks. If one thorn has it, and only measures, that thorn is
    /// added and the set-up is repeated.
    pub fn miss(&self, name: &str) {
        let mut owners = Registration::all();
        owners.retain(|thorn| find_variable(thorn.variables, name).is_some() || (thorn.names)(name));
        if let [owner] = owners[..]
            && owner.provides.iter().all(|capability| capability.is_diagnostic)
        {
            self.needed.borrow_mut().entry(owner.name).or_insert_with(|| format!("it has the variable `{name}`"));
        }
    }

    fn unknown_variable(&self, name: &Located<String>) -> Error {
        let error = name.error(format!("unknown variable `{}`", **name));
        let writes = |routine: &&Routine| {
            routine.targets().iter().any(|one| [one.name(), one.variable.name].contains(&&name[..]))
        };
        match self.routines.iter().find(writes).filter(|_| owners(name).is_empty()) {
            Some(routine) => {
                error.with_help(format!("`{}` writes it, but does not list it under `variables`", routine.thorn))
            }
            None => help_with_unknown(error, name, &self.variables),
        }
    }
}

/// The thorns that declare a variable.
fn owners(name: &str) -> Vec<&'static str> {
    let offers = |thorn: &&Registration| find_variable(thorn.variables, name).is_some();
    Registration::all().into_iter().filter(offers).map(|thorn| thorn.name).collect()
}

/// Adds to the error for a name that is none of the run's `variables` which thorn has it, or what may be meant.
pub(crate) fn help_with_unknown(error: Error, name: &str, variables: &[&'static Declaration]) -> Error {
    let owners = owners(name);
    if !owners.is_empty() {
        return error.with_help(format!("it needs the thorn {}", listing(&owners, "or")));
    }
    let mut known: Vec<&str> = variables.iter().map(|variable| variable.name).collect();
    known.extend(variables.iter().flat_map(|variable| variable.all_components()).map(Component::name));
    known.sort_unstable();
    known.dedup();
    error.suggesting(name, known)
}

/// The components for the name of a variable or of one component. An exact match wins over one in another case.
pub(crate) fn find_variable(variables: &[&'static Declaration], name: &str) -> Option<Vec<Component>> {
    let search = |matches: &dyn Fn(&str) -> bool| {
        variables.iter().find_map(|variable| {
            let mut components = variable.all_components();
            components.retain(|component| matches(variable.name) || matches(component.name()));
            Some(components).filter(|components| !components.is_empty())
        })
    };
    search(&|known| known == name).or_else(|| search(&|known| known.eq_ignore_ascii_case(name)))
}
