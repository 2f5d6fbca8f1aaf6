//! What other thorns' equations come to in a homogeneous universe.

use std::ops::Add;

use cereus_compiler::{Evaluator, Op, Stencils};

use super::Setup;
use crate::schedule::Body;
use crate::{Component, Expr};

impl Setup {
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
}
