//! What other thorns' equations come to in a homogeneous universe.

use std::ops::Add;

use cereus_compiler::tensor::SUBCYCLES;
use cereus_compiler::{Evaluator, Op, Reduction, Stencils, rewrite};

use super::Setup;
use crate::equations::Write;
use crate::routine::Body;
use crate::{Component, Expr};

impl Setup {
    /// The time derivative of a component where nothing varies in space, as a function of the values of `given`, or
    /// `None` if it is not evolved. Other variables have their defaults, or else are NaN. Call it in [`Setup::later`].
    pub fn homogeneous_rate<const N: usize>(
        &self,
        component: Component,
        given: [Component; N],
    ) -> Option<impl Fn([f64; N]) -> f64 + use<N>> {
        let terms = self.writes().filter(|write| write.rate && write.component == component).map(|write| write.value);
        Some(homogeneous(terms.reduce(Expr::add)?, given, [1.0; 3]))
    }

    /// What equations write to a `variable` where nothing varies in space, as a function of the values of `given`, on a
    /// grid of that `spacing`; or `None` if none writes it. A maximum over the grid is the value at one point. Other
    /// variables have their defaults, or else are NaN. Call it in [`Setup::later`].
    pub fn homogeneous_value<const N: usize>(
        &self,
        variable: Expr,
        given: [Component; N],
        spacing: [f64; 3],
    ) -> Option<impl Fn([f64; N]) -> f64 + use<N>> {
        let value = self.writes().find(|write| !write.rate && write.component.value() == variable)?.value;
        let value = rewrite(&[value], |node, args| (node.op() == Op::Reduce(Reduction::Maximum)).then(|| args[0]))[0];
        Some(homogeneous(value, given, spacing))
    }

    pub(super) fn writes(&self) -> impl Iterator<Item = &Write> {
        self.routines.iter().flat_map(|routine| match &routine.body {
            Body::Equations(equations) => &equations.writes[..],
            Body::Rust(_) => &[],
        })
    }
}

fn homogeneous<const N: usize>(value: Expr, given: [Component; N], spacing: [f64; 3]) -> impl Fn([f64; N]) -> f64 {
    // A variable that is not yet linked to a slot is the same at every point of a stencil.
    let value = Evaluator::new(&Stencils::default().expand(&[value]));
    move |values| {
        value.with(&|leaf| match leaf {
            Op::Symbol(symbol) => match given.iter().position(|component| component.name() == symbol.name) {
                Some(n) => values[n],
                None => symbol.default.map_or(f64::NAN, f64::from_bits),
            },
            Op::Spacing(axis) => spacing[usize::from(axis)],
            Op::Input(SUBCYCLES) => 1.0,
            _ => f64::NAN,
        })[0]
    }
}
