//! What other thorns need to know of a scalar field.

use cereus_framework::expressions::rewrite;
use cereus_framework::{Capability, Expr, Grid, variables};

use crate::sample::Sample;

/// The run's scalar field.
pub const SCALAR_FIELD: Capability<ScalarField> = Capability::new("scalar_field", "the evolution of a scalar field");

variables! {
    /// The scalar field φ.
    pub phi: default(0.0), label("φ");
    /// Its rate of change Π in the proper time of the normal observers.
    pub Pi: default(0.0), label("Π");
}

/// A minimally coupled field.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ScalarField {
    /// The potential V, as an expression in which the time stands in for φ.
    pub potential: Expr,
    /// The initial φ and Π as formulas of the coordinates, if the parameter file gives any. Other thorns may add to
    /// them.
    pub first: Option<[Expr; 2]>,
}

/// The means over a flat slice of the scalar field that the parameter file gives.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Means {
    /// The mean energy density.
    pub energy: f64,
    /// The mean of the energy density plus the pressure.
    pub inertia: f64,
    /// The mean of V″.
    pub mass_squared: f64,
}

impl ScalarField {
    /// The field with a potential that is an expression of [`phi`] alone.
    pub fn new(potential: Expr, first: Option<[Expr; 2]>) -> ScalarField {
        ScalarField { potential: with_value(potential, Expr::time()), first }
    }

    /// The potential's derivative of some order, at a value of the field.
    pub fn potential(&self, order: usize, value: Expr) -> Expr {
        (0..order).fold(self.potential, |slope, _| slope.partial(0)).compose([value; 4])
    }

    /// The initial φ and Π as formulas of the coordinates. Both are 0 if the parameter file gives none.
    pub fn formulas(&self) -> [Expr; 2] {
        self.first.unwrap_or([0.0.into(); 2])
    }

    /// The means of the initial field at a `time`, on a flat slice with that `scale_factor`.
    pub fn means(&self, grid: &Grid, time: f64, scale_factor: f64) -> Means {
        let [value, rate] = self.formulas();
        let gradient = (1..4).map(|mu| value.partial(mu) * value.partial(mu)).sum::<Expr>() / scale_factor.powi(2);
        let energy = 0.5 * (rate * rate + gradient) + self.potential(0, value);
        let sample = Sample::new(grid, time, [energy, rate * rate + gradient / 3.0, self.potential(2, value)]);
        let [energy, inertia, mass_squared] = sample.means();
        Means { energy, inertia, mass_squared }
    }
}

/// An expression with a `value` in place of [`phi`].
pub fn with_value(expression: Expr, value: Expr) -> Expr {
    rewrite(&[expression], |node, _| (node == phi.value()).then_some(value))[0]
}
