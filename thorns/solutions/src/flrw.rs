//! The flat, homogeneous universe of dust and Λ.

use cereus_framework::functions::{cos, cosh, pow, sin, sinh};
use cereus_framework::{CLOCK, Expr, Result, Setup, Thorn, thorn};
use cereus_interfaces::{BACKGROUND, Background, COSMOLOGICAL_CONSTANT, EXACT_SOLUTION, ExactSolution, INITIAL_DATA};

use crate::offer::offer;

thorn! {
    /// A flat, homogeneous universe of dust and Λ. Alone it is an exact solution, and with a thorn that perturbs it,
    /// it is the background.
    flrw: Flrw {
        /// The expansion rate H at time.start. For Einstein–de Sitter with the big bang at t = 0, it is 2/(3 start).
        hubble: f64;
        /// The scale factor at time.start.
        scale_factor: f64 = 1, above(0.0);
    }
    provides: [BACKGROUND];
    provides_alone: [EXACT_SOLUTION, INITIAL_DATA];
    requires: [CLOCK];
    uses: [COSMOLOGICAL_CONSTANT];
}

impl Thorn for Flrw {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let Flrw { hubble, scale_factor } = self;
        let lambda = setup.get(COSMOLOGICAL_CONSTANT).unwrap_or(0.0);
        // De Sitter space has Λ = 3H², which a user's numbers meet only to rounding.
        let is_empty = (3.0 * hubble * hubble - lambda).abs() <= 4.0 * f64::EPSILON * lambda.abs();
        let background = Background::new(scale_factor, hubble, lambda);
        let density = if is_empty { 0.0 } else { background.density() };
        if density < 0.0 {
            let message =
                format!("Λ = {lambda} exceeds 3H² = {}, so the density would be negative", 3.0 * hubble * hubble);
            return Err(setup.error("hubble", message));
        }
        setup.provide(BACKGROUND, background);
        if setup.is_provider_of(EXACT_SOLUTION) {
            let start = setup.require(CLOCK)?.start;
            offer(setup, solution(background, density, start));
        }
        Ok(())
    }
}

/// The universe that is `background`, with dust of the given `density`, at the time `start`.
pub(crate) fn solution(background: Background, density: f64, start: f64) -> ExactSolution {
    let Background { scale_factor, hubble, lambda, .. } = background;
    // y = (a/a_start)^(3/2) obeys y'' = 3Λy/4.
    let (elapsed, rate) = (Expr::time() - start, (0.75 * lambda.abs()).sqrt());
    let y = match lambda {
        0.0 => 1.0 + 1.5 * hubble * elapsed,
        0.0.. => cosh(rate * elapsed) + 1.5 * hubble / rate * sinh(rate * elapsed),
        _ => cos(rate * elapsed) + 1.5 * hubble / rate * sin(rate * elapsed),
    };
    let a_squared = scale_factor * scale_factor * pow(y, 4.0 / 3.0);
    ExactSolution::comoving_dust(|i, j| f64::from(i == j) * a_squared, density / (y * y))
}
