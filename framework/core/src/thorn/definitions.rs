//! What other thorns' equations make of a variable, for a thorn that needs it before they have run.

use std::collections::BTreeSet;

use cereus_compiler::{Difference, Op, rewrite, topological};

use super::{Registration, Setup};
use crate::routine::Body;
use crate::{Bin, Declaration, Expr};

impl Setup {
    /// What the equations of some bins write and add to a component, but for those of the `other` thorns; `None` if
    /// none does, or if a Rust routine does. Call it in [`Setup::later`].
    pub fn definition(&self, name: &str, bins: &[Bin], other: &BTreeSet<&str>) -> Option<Expr> {
        let routines = self.routines.iter().filter(|it| bins.contains(&it.bin) && !other.contains(it.thorn));
        if routines.clone().any(|routine| routine.writes.iter().any(|component| component.name() == name)) {
            return None;
        }
        let mut writes: Vec<_> = routines
            .flat_map(|routine| match &routine.body {
                Body::Equations(equations) => equations.writes.iter().map(|write| (&routine.name, write)).collect(),
                Body::Rust(_) => Vec::new(),
            })
            .filter(|(_, write)| !write.rate && write.component.name() == name)
            .collect();
        let changes = |value: Expr, own: Expr| topological(&[value], |_| true).contains(&own);
        writes.sort_by_key(|&(name, write)| (changes(write.value, write.component.value()), write.adds, name));
        let (_, first) = writes.first()?;
        let own = first.component;
        let start = own.variable.default.map_or(own.value(), Expr::from);
        Some(writes.iter().fold(start, |so_far, (_, write)| {
            let value = rewrite(&[write.value], |node, _| (node == own.value()).then_some(so_far))[0];
            if write.adds { so_far + value } else { value }
        }))
    }

    /// The variables that only users' thorns evolve, and that their time derivatives differentiate as smooth fields.
    /// Constraints are left out. Call it in [`Setup::later`].
    pub fn smooth_fields_of_users(&self) -> Vec<&'static Declaration> {
        let is_users = |thorn: &str| Registration::find(thorn).is_some_and(|thorn| !thorn.is_standard());
        let rates = self.routines.iter().filter(|it| is_users(it.thorn)).flat_map(|routine| match &routine.body {
            Body::Equations(equations) => equations.writes.iter().filter(|write| write.rate).collect(),
            Body::Rust(_) => Vec::new(),
        });
        let (evolved, rates): (Vec<_>, Vec<Expr>) = rates.map(|write| (write.component, write.value)).unzip();
        let is_smooth = |node: &Expr| {
            matches!(node.op(), Op::Difference(Difference::First | Difference::Second | Difference::UpwindMean, _))
        };
        let derivatives: Vec<Expr> = topological(&rates, |_| true).into_iter().filter(is_smooth).collect();
        let differentiated = topological(&derivatives, |_| true);
        let mut fields = Vec::new();
        for component in evolved.into_iter().filter(|it| differentiated.contains(&it.value())) {
            let is_own = self.writers(component).into_iter().all(is_users);
            if is_own && !component.legend().vanishes && !fields.contains(&component.variable) {
                fields.push(component.variable);
            }
        }
        fields
    }

    /// Whether any thorn writes the time derivative of the component of that name. Call it in [`Setup::later`].
    pub fn is_evolved(&self, name: &str) -> bool {
        self.writes().any(|write| write.rate && write.component.name() == name)
    }
}
