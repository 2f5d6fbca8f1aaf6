//! What other thorns' equations make of a variable, for a thorn that needs it before they have run.

use std::collections::BTreeSet;

use cereus_compiler::{rewrite, topological};

use super::Setup;
use crate::routine::Body;
use crate::{Bin, Expr};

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

    /// Whether any thorn writes the time derivative of the component of that name. Call it in [`Setup::later`].
    pub fn is_evolved(&self, name: &str) -> bool {
        self.writes().any(|write| write.rate && write.component.name() == name)
    }
}
