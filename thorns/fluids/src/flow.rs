//! What all perfect fluids share: the flow of mass and momentum, and their gravity.
//!
//! A fluid thorn adds its equation of state: from the conserved variables it recovers `u`, `w`, `h` and `press`.

use cereus_framework::{Bin, Equations, Setup, equations, variables};
use cereus_interfaces::matter::{D, energy, momentum, press, rho, stress, vel, w};
use cereus_interfaces::spacetime::{alpha, beta, gamma, gt, gt_inv, psi, sqrt_gamma};

variables! {
    /// The conserved momentum S_i = D h u_i.
    pub(crate) S[i]: named("mom"), stem("mom");
    /// The spatial part u_i of the fluid's four-velocity.
    pub(crate) u[i]: stem("u_");
    /// The enthalpy h = 1 + ε + p/ρ for each unit of rest mass.
    pub(crate) h: named("enthalpy"), default(1.0);
    /// The fluid's coordinate velocity V^i = dx^i/dt.
    pub(crate) V[^i]: named("velocity"), stem("velocity_");
    /// The rest mass on the grid, ΣD Δ³. Points on an exact boundary count in full, as if the box were a cell wider.
    pub(crate) mass: global;
}

pub(crate) fn schedule(setup: &mut Setup) {
    setup.equations(
        Bin::InitialData,
        "lorentz_factor",
        equations! { w = 1/sqrt(1 - gamma[i, j] * vel[^i] * vel[^j]); },
    );
    setup.equations(Bin::InitialData, "to_conserved", to_conserved());
    setup.equations(Bin::PostStage, "velocity", velocity());
    setup.equations(Bin::Rhs, "stress_energy", stress_energy());
    setup.equations(Bin::Rhs, "evolve", evolve());
    setup.equations(Bin::Analysis, "mass", equations! { mass = integral(D); });
}

fn to_conserved() -> Equations {
    equations! {
        D = rho * w * sqrt(det(gamma));
        S[i] = D * h * w * gamma[i, j] * vel[^j];
    }
}

fn velocity() -> Equations {
    equations! {
        vel[^i] = psi^2 * gt_inv[^i, ^j] * u[j]/w;
        V[^i] = alpha * vel[^i] - beta[^i];
        rho = D * psi^3/w;
    }
}

fn stress_energy() -> Equations {
    equations! {
        energy += rho * h * w^2 - press;
        momentum[i] += psi^3 * S[i];
        stress[i, j] += rho * h * u[i] * u[j] + press * gamma[i, j];
    }
}

/// The fluxes are differenced as they stand, so that on a periodic grid ΣD changes only by round-off.
fn evolve() -> Equations {
    equations! {
        // With u^j = γ̄^jk u_k here, −u_j u_k ∂_i γ^jk = ψ² (u^j u^k ∂_i γ̄_jk − 2 u^j u_j ∂_i ψ/ψ).
        let u_up[^j] = gt_inv[^j, ^k] * u[k];
        let curving[i] = psi^2 * (u_up[^j] * u_up[^k]) * d[i](gt[j, k]) - 2 * psi * (u_up[^j] * u[j]) * d[i](psi);

        dt(D) = -d[j](D * V[^j]) + dissipation(D);
        dt(S[i]) = -d[j](S[i] * V[^j]) + dissipation(S[i])
            + D * h * (-w * d[i](alpha) + u[j] * d[i](beta[^j]) + alpha/(2 * w) * curving[i])
            - alpha * sqrt_gamma * d[i](press);
    }
}
