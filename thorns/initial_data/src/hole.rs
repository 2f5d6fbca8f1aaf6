//! One black hole, as the parameter file gives it.

use cereus_framework::functions::{max, sqrt};
use cereus_framework::{Expr, Located, PerAxis, parameters};

/// Within this share of its mass, where ψ is about 1e-4, a puncture is flat. So it may lie on a point of the grid.
const CORE: f64 = 0.005;

parameters! {
    /// One puncture.
    pub(crate) Hole {
        /// Its bare mass m.
        mass: f64, above(0.0);
        /// Its place.
        position: Located<PerAxis<f64>> = 0;
    }
}

impl Hole {
    /// The distance from the hole, given the offset along each axis.
    pub fn distance(&self, offsets: [Expr; 3]) -> Expr {
        sqrt(max(offsets.into_iter().map(|x| x * x).sum(), (CORE * self.mass).powi(2).into()))
    }
}
