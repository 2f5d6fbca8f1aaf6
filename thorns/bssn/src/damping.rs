//! The Z4 systems, as terms beside those of BSSN. They make the constraints into fields that travel and decay.
//!
//! - Z4c: Bernuzzi and Hilditch, Phys. Rev. D 81, 084003 (2010), arXiv:0912.2920.
//! - CCZ4: Alic et al., Phys. Rev. D 85, 064040 (2012), arXiv:1106.2254.

use cereus_framework::functions::abs;
use cereus_framework::{Bin, Equations, Expr, Result, Setup, Thorn, equations, thorn, variables};
use cereus_interfaces::COSMOLOGICAL_CONSTANT;
use cereus_interfaces::matter::{energy, frequency};
use cereus_interfaces::spacetime::{At, CONSTRAINT_DAMPING, Gt, K, SPACETIME, alpha, beta, gt, gt_inv, psi, ricci};

use crate::equations::C;

variables! {
    /// The field Θ, which the Hamiltonian constraint drives.
    Theta: default(0.0), vanishes, label("Θ");
}

thorn! {
    /// Adds the terms of Z4c to `bssn`. It keeps the constraints small in an expanding box.
    z4c: Z4c {
        /// The rate κ at which the constraints are damped, in coordinate time.
        damping: f64 = 0, at_least(0.0);
        /// More of that rate, in units of the local expansion rate α|K|/3.
        damping_per_expansion: f64 = 0, at_least(0.0);
    }
    provides: [CONSTRAINT_DAMPING];
    requires: [SPACETIME];
    uses: [COSMOLOGICAL_CONSTANT];
    joins: { crate::choice::damping };
    variables: [Theta];
}

impl Thorn for Z4c {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        schedule(setup, self.damping, self.damping_per_expansion);
        Ok(())
    }
}

thorn! {
    /// Adds the terms of CCZ4 to `bssn`. With damping it holds strong gauge waves. An expansion amplifies its errors
    /// unless `damping_per_expansion` is 3 or so.
    ccz4: Ccz4 {
        /// The rate κ at which the constraints are damped, in coordinate time.
        damping: f64 = 0, at_least(0.0);
        /// More of that rate, in units of the local expansion rate α|K|/3.
        damping_per_expansion: f64 = 0, at_least(0.0);
    }
    provides: [CONSTRAINT_DAMPING];
    requires: [SPACETIME];
    uses: [COSMOLOGICAL_CONSTANT];
    variables: [Theta];
}

impl Thorn for Ccz4 {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        schedule(setup, self.damping, self.damping_per_expansion);
        setup.equations(Bin::Rhs, "make_covariant", covariant());
        Ok(())
    }
}

/// Schedules the terms that Z4c and CCZ4 share.
fn schedule(setup: &mut Setup, rate: f64, per_expansion: f64) {
    setup.provide(CONSTRAINT_DAMPING, Theta.value());
    let kappa = rate + per_expansion * alpha.value() * abs(K.value()) / 3.0;
    setup.equations(Bin::InitialData, "start", equations! { Theta = 0; });
    setup.equations(Bin::Rhs, "evolve", propagate(kappa, setup.get(COSMOLOGICAL_CONSTANT).unwrap_or(0.0)));
}

fn propagate(kappa: Expr, lambda: f64) -> Equations {
    equations! {
        let At_mixed[^i, j] = gt_inv[^i, ^k] * At[k, j];
        let H = ricci + 2/3 * K^2 - At_mixed[^i, j] * At_mixed[^j, i] - 16*PI * energy - 2 * lambda;
        let z[^i] = (Gt[^i] - C[^i])/2;

        dt(Theta) = advect(beta, Theta) + dissipation(Theta) + alpha * H/2 - 2 * kappa * Theta;
        dt(K) += alpha * H - 3 * kappa * Theta;
        dt(Gt[^i]) += 2 * alpha * gt_inv[^i, ^j] * d[j](Theta) - 2 * kappa * z[^i];
        frequency += kappa;
    }
}

/// The terms of lower order that Z4c leaves out.
fn covariant() -> Equations {
    equations! {
        let z[^i] = (Gt[^i] - C[^i])/2;
        let dpsi[i] = d[i](psi)/psi;
        // What Z_i adds to the Ricci tensor, and to its scalar.
        let more[i, j] = z[^k] * d[k](gt[i, j]) + 4 * sym[i, j](gt[i, k] * z[^k] * dpsi[j])
            - 2 * gt[i, j] * (z[^k] * dpsi[k]);
        let trace = gt_inv[^i, ^j] * more[i, j];

        dt(Theta) += alpha * (psi^2 * trace/2 - K * Theta) - psi^2 * z[^i] * d[i](alpha);
        dt(K) += alpha * (psi^2 * trace - 2 * K * Theta);
        dt(At[i, j]) += alpha * (psi^2 * (more[i, j] - gt[i, j] * trace/3) - 2 * Theta * At[i, j]);
        dt(Gt[^i]) += -2 * Theta * gt_inv[^i, ^j] * d[j](alpha)
            - 4/3 * (alpha * K - d[k](beta[^k])) * z[^i] - 2 * z[^j] * d[j](beta[^i]);
    }
}
