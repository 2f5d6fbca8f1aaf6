//! With refinement, a spacing in a sum or in a global variable is that of the base level.
//!
//! A sum counts a finer point by its share of a base cell. So a thorn that multiplies it by the volume of a cell,
//! within the sum or after it, gets the integral on any grid.

use cereus_compiler::{Op, Reduction, rewrite};

use crate::{Equations, Expr};

/// The spacing of a grid that has finer levels.
#[derive(Clone, Copy)]
pub(crate) struct BaseSpacing(pub [f64; 3]);

impl BaseSpacing {
    /// Puts the base level's spacing into the sums of `values`, whose derivatives have not been expanded.
    pub(crate) fn in_sums(self, values: &[Expr]) -> Vec<Expr> {
        rewrite(values, |node, args| {
            (node.op() == Op::Reduce(Reduction::Sum))
                .then(|| Expr::build(node.op(), &[self.outside_reductions(args[0])]))
        })
    }

    pub(crate) fn in_globals(self, equations: &mut Equations) {
        for write in equations.writes.iter_mut().filter(|write| write.component.is_global()) {
            write.value = self.outside_reductions(write.value);
        }
    }

    fn outside_reductions(self, value: Expr) -> Expr {
        rewrite(&[value], |node, _| match node.op() {
            Op::Spacing(axis) => Some(self.0[usize::from(axis)].into()),
            Op::Reduce(_) => Some(node),
            _ => None,
        })[0]
    }
}
