//! The variables of a run by their names: those that a thorn makes up, and those that a user asks for.

use super::{Registration, Setup};
use crate::variable::late_variable;
use crate::wording::listing;
use crate::{Component, Declaration, Error, Located, Result, Variable};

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
