//! How matter moves, whether it is a fluid or particles.

use cereus_framework::functions::{abs, if_positive, max};
use cereus_framework::{Equations, Expr, Setup, equations, variables};

use crate::matter::{D, PARTICLES, rho, vel, w};
use crate::spacetime::{alpha, beta, gamma, gt_inv, psi};

variables! {
    /// The conserved momentum S_i = D h u_i.
    pub S[i]: named("mom"), stem("mom"), carried;
    /// The spatial part u_i of the fluid's four-velocity.
    pub u[i]: stem("u_");
    /// The fluid's coordinate velocity V^i = dx^i/dt.
    pub V[^i]: named("velocity"), stem("velocity_");
    /// The rest mass on the grid, ΣD Δ³. Points on an exact or radiative boundary count in full, as if the box were a
    /// cell wider.
    pub mass: global;
    /// The rms speed of the particles about their mean velocity, over that of light. It is 0 until streams cross.
    pub sigma: named("velocity_dispersion"), default(0.0), label("σ");
}

/// The equation that sets the Lorentz factor from the metric and the velocity, in the initial data.
pub fn lorentz_factor() -> Equations {
    equations! { w = 1/sqrt(1 - gamma[i, j] * vel[^i] * vel[^j]); }
}

/// The equations that set v^i, V^i and ρ from D, u_i and the Lorentz factor w.
pub fn velocity() -> Equations {
    equations! {
        vel[^i] = psi^2 * gt_inv[^i, ^j] * u[j]/w;
        V[^i] = alpha * vel[^i] - beta[^i];
        rho = D * psi^3/w;
    }
}

/// The most cells along any axis that the particles at a point cross in a unit of time.
pub fn cells_crossed() -> Expr {
    let along = |i: usize| (abs(V.at(&[i])) + alpha.value() * psi.value() * sigma.value()) / Expr::spacing(i);
    if_positive(D.value(), (0..3).map(along).fold(0.0.into(), max), 0.0.into())
}

/// Whether the run's matter is made of particles. Call this in [`Setup::later`].
pub fn has_particles(setup: &Setup) -> bool {
    setup.get(PARTICLES).is_some()
}
