//! The variables that the program around the framework may ask for between steps, though no routine has declared them.

use std::collections::BTreeMap;

use cereus_compiler::reach;

use super::link::Linked;
use crate::lowering::Lowering;
use crate::thorn::{find_variable, help_with_unknown};
use crate::{Component, Declaration, Error, Expr, Result};

/// The variables of a run, in terms of its state.
pub(crate) struct Offer {
    variables: Vec<&'static Declaration>,
    /// For each component that has a value between steps; none if it reads beyond the ghost points.
    values: BTreeMap<&'static str, Option<Expr>>,
}

impl Offer {
    /// Wider ghost zones than `ghost` would change the boxes of a refined run, so nothing is offered that needs them.
    pub(super) fn new(
        variables: Vec<&'static Declaration>,
        linked: &Linked,
        lowering: &mut Lowering,
        ghost: usize,
    ) -> Offer {
        let resolved = |it: Component| Some((it.name(), linked.between_steps.resolve(&[it.value()]).ok()?[0]));
        let (names, values): (Vec<&str>, Vec<Expr>) =
            variables.iter().flat_map(|variable| variable.all_components()).filter_map(resolved).unzip();
        let values = lowering.lower(&values);
        let fits = |values: &[Expr]| reach(&lowering.with_reductions(values)) <= ghost;
        let all_fit = fits(&values);
        let values = values.into_iter().map(|value| (all_fit || fits(&[value])).then_some(value));
        Offer { variables, values: names.into_iter().zip(values).collect() }
    }

    /// The components that can be had, as routines would read them.
    pub(super) fn symbols(&self) -> Vec<Expr> {
        let all = self.variables.iter().flat_map(|variable| variable.all_components());
        all.filter(|it| self.values.get(it.name()).is_some_and(Option::is_some)).map(Component::value).collect()
    }

    /// All that may be computed for them.
    pub(super) fn computed(&self, lowering: &Lowering) -> Vec<Expr> {
        lowering.with_reductions(&self.values.values().flatten().copied().collect::<Vec<_>>())
    }

    /// The names of the tensors and of the components that can be had, in order.
    pub fn names(&self) -> Vec<&'static str> {
        let mut names: Vec<&str> = self.variables.iter().map(|it| it.name).chain(self.values.keys().copied()).collect();
        names.retain(|name| self.find(name).is_ok());
        names.sort_unstable();
        names.dedup();
        names
    }

    /// The value of a component, or all 3ⁿ of a tensor with n indices; and whether it is a global variable.
    pub fn find(&self, name: &str) -> Result<(Vec<Expr>, bool)> {
        let unknown = || Error::input(format!("the run has no variable `{name}`"));
        let found = find_variable(&self.variables, name);
        let found = found.ok_or_else(|| help_with_unknown(unknown(), name, &self.variables))?;
        let value = |component: Component| match self.values.get(component.name()) {
            Some(Some(value)) => Ok(*value),
            Some(None) => Err(Error::input(format!("`{name}` needs more ghost points than this run has"))
                .with_help("list it among the variables of `series` or `hdf5`, and the run has them")),
            None => Err(Error::input(format!("`{name}` has no value between the steps of this run"))),
        };
        let components = if found.len() > 1 { found[0].variable.entries() } else { found.clone() };
        Ok((components.into_iter().map(value).collect::<Result<_>>()?, found[0].is_global()))
    }
}
