//! The collapse of a spherical cloud of dust.
//!
//! - Lemaître–Tolman–Bondi solution: Lemaître, Ann. Soc. Sci. Bruxelles A 53, 51 (1933);
//!   Tolman, Proc. Natl. Acad. Sci. 20, 169 (1934);
//!   Bondi, Mon. Not. R. Astron. Soc. 107, 410 (1947).
//! - Profile of the cloud: Bentivegna, arXiv:1610.05198.

use std::f64::consts::PI;

use cereus_framework::functions::pow;
use cereus_framework::{Expr, Result, Setup, Thorn, thorn};
use cereus_interfaces::{COSMOLOGICAL_CONSTANT, EXACT_SOLUTION, ExactSolution, INITIAL_DATA};

use crate::offer::offer;

thorn! {
    /// A marginally bound Lemaître–Tolman–Bondi cloud of dust. The shell at radius r collapses at
    /// t = crunch_time − 1/(1 + r²/core_radius²), so the centre is singular at crunch_time − 1.
    ltb: Ltb {
        /// The time at which the far shells collapse.
        crunch_time: f64 = 5;
        /// The radius of the core that collapses early.
        core_radius: f64 = "sqrt(1/10)", above(0.0);
    }
    provides: [EXACT_SOLUTION, INITIAL_DATA];
    uses: [COSMOLOGICAL_CONSTANT];
}

impl Thorn for Ltb {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        if let Some(lambda) = setup.get(COSMOLOGICAL_CONSTANT).filter(|&lambda| lambda != 0.0) {
            return Err(
                setup.error("", format!("this solution needs Λ = 0, but `cosmological_constant` sets {lambda}"))
            );
        }
        let x = [0, 1, 2].map(Expr::coordinate);
        let r2 = x.iter().map(|&x| x * x).sum::<Expr>();
        let core2 = self.core_radius.powi(2);
        // u is the time that a shell has left. In this form the metric is regular at the origin.
        let falloff = 1.0 / (r2 + core2);
        let u = self.crunch_time - Expr::time() - core2 * falloff;
        let q = 4.0 / 3.0 * core2 * (falloff * falloff) / u;
        let metric = |i: usize, j: usize| pow(u, 4.0 / 3.0) * (f64::from(i == j) + q * (2.0 + q * r2) * (x[i] * x[j]));
        offer(setup, ExactSolution::comoving_dust(metric, 1.0 / (6.0 * PI * (u * u) * (1.0 + q * r2))));
        Ok(())
    }
}
