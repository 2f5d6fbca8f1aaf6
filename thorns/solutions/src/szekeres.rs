//! Meures and Bruni's Szekeres universe with dust and Λ.
//!
//! Meures and Bruni, arXiv:1103.0501.

use std::f64::consts::PI;

use cereus_framework::functions::{cosh, pow, sin, sinh, tanh};
use cereus_framework::{Expr, Function, Result, Setup, Thorn, thorn};
use cereus_interfaces::{COSMOLOGICAL_CONSTANT, EXACT_SOLUTION, ExactSolution, INITIAL_DATA};

use crate::offer::offer;

/// Λ/H₀² in the paper's model, where Ω_Λ = 3/4.
const PAPER_LAMBDA: f64 = 2.25;

thorn! {
    /// A Szekeres universe of dust and Λ, whose density varies along z on a flat ΛCDM background. It needs
    /// 0 < Λ < 3 hubble². The background's scale factor is 1 at t = 0.
    szekeres: Szekeres {
        /// The background's expansion rate at t = 0.
        hubble: f64 = 1, above(0.0);
        /// The wavenumber k of the density along z.
        wavenumber: f64 = "pi";
    }
    provides: [EXACT_SOLUTION, INITIAL_DATA];
    requires: [COSMOLOGICAL_CONSTANT];
}

impl Thorn for Szekeres {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let lambda = setup.require(COSMOLOGICAL_CONSTANT)?;
        let h2 = self.hubble.powi(2);
        let omega = lambda / (3.0 * h2);
        if omega <= 0.0 || omega >= 1.0 {
            let error = setup.error("hubble", format!("Λ = {lambda} must lie between 0 and 3 hubble² = {}", 3.0 * h2));
            return Err(error.with_help(format!("the usual model has Λ = {}", PAPER_LAMBDA * h2)));
        }
        let tau = (0.75 * lambda).sqrt() * Expr::time() + (omega / (1.0 - omega)).sqrt().asinh();
        let volume = sinh(tau) * sinh(tau) * ((1.0 - omega) / omega);
        let growing_mode = GROWTH_INTEGRAL.call(&[tau]) / tanh(tau);
        let b = 0.75 * h2 * (omega * (1.0 - omega).powi(2)).cbrt();

        let [x, y, z] = [0, 1, 2].map(Expr::coordinate);
        let profile = 1.0 - sin(self.wavenumber * z);
        let stretch = 1.0 + profile * growing_mode + profile * b * (x * x + y * y);
        let metric = |i: usize, j: usize| match (i, j) {
            (2, 2) => pow(volume, 2.0 / 3.0) * (stretch * stretch),
            _ => pow(volume, 2.0 / 3.0) * f64::from(i == j),
        };
        let density = 3.0 * h2 * (1.0 - omega) / (8.0 * PI) * (1.0 - profile * growing_mode / stretch) / volume;
        offer(setup, ExactSolution::comoving_dust(metric, density));
        Ok(())
    }
}

/// ∫₀^τ sinh^(2/3) s/cosh² s ds.
static GROWTH_INTEGRAL: Function = Function::new("szekeres_growth_integral", |args| growth_integral(args[0]))
    .with_partial(|args, _| pow(sinh(args[0]), 2.0 / 3.0) * pow(cosh(args[0]), -2.0));

/// With v = tanh² s the integral is half the incomplete beta function B(v; 5/6, 2/3).
fn growth_integral(tau: f64) -> f64 {
    const A: f64 = 5.0 / 6.0;
    const B: f64 = 2.0 / 3.0;
    static COMPLETE: std::sync::LazyLock<f64> = std::sync::LazyLock::new(|| beta(0.5, A, B) + beta(0.5, B, A));
    match tau.tanh().powi(2) {
        _ if tau < 0.0 => f64::NAN,
        v @ ..=0.5 => beta(v, A, B) / 2.0,
        _ => (*COMPLETE - beta(tau.cosh().powi(-2), B, A)) / 2.0,
    }
}

/// ∫₀^v s^(a−1) (1 − s)^(b−1) ds for v ≤ 1/2, by the binomial series, whose terms at least halve.
fn beta(v: f64, a: f64, b: f64) -> f64 {
    let mut sum = 0.0;
    let mut term = 1.0;
    for n in (0..56).map(f64::from) {
        sum += term / (a + n);
        term *= v * (n + 1.0 - b) / (n + 1.0);
    }
    v.powf(a) * sum
}
