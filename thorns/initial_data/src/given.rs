//! The terms of the constraints for the initial data as they are given, and by how much they fail to cancel.
//!
//! The evolution's own constraints are of no use here, since they exist only once its variables are made.

use cereus_framework::{Bin, Equations, Result, Setup, equations, variables};
use cereus_interfaces::COSMOLOGICAL_CONSTANT;
use cereus_interfaces::fluid::EquationOfState;
use cereus_interfaces::matter::{eps, rho, vel};
use cereus_interfaces::spacetime::{can_be_corrected, curv, gamma};

use crate::other_matter::Sources;

variables! {
    /// γ^ij.
    pub(crate) g_inv[^i, ^j]: symmetric, named("given_inverse_");
    /// γ^ij Γ^k_ij.
    pub(crate) C[^k]: named("given_christoffel_");
    /// The Ricci scalar.
    pub(crate) R: named("given_ricci_scalar");
    /// The trace of K_ij.
    pub(crate) K: named("given_trK");
    /// ∂_i K.
    pub(crate) dK[i]: named("given_gradient_");
    /// The trace-free part of K_ij.
    pub(crate) A[i, j]: symmetric, named("given_shear_");
    /// D^j A_ij.
    pub(crate) div_A[i]: named("given_divergence_");
    /// ρh.
    pub(crate) inertia: named("given_inertia");
    /// The pressure.
    pub(crate) p: named("given_pressure");
    /// The spatial part of the four-velocity.
    pub(crate) u[i]: named("given_velocity_");
    /// The K² that would solve the Hamiltonian constraint.
    pub(crate) demand: named("given: demand");

    /// The largest size of the Hamiltonian constraint.
    worst_H: named("given_hamiltonian"), global;
    /// The largest length of the momentum constraint.
    worst_M: named("given_momentum"), global;
    /// The largest sum of the sizes of the Hamiltonian constraint's terms.
    pub(crate) scale: named("given_scale"), global;
}

/// Data that are not going to be corrected draw a warning if they violate a constraint by more than this share.
const SUSPECT: f64 = 1e-3;
/// The share for data that nothing could correct. The stencils do not reach it across a kink such as a star's surface.
const SUSPECT_WITHOUT_REMEDY: f64 = 1e-2;
/// A violation times the square of the box's side is what it would change the metric by. Below this, the matter is a
/// test fluid.
const HARMLESS: f64 = 1e-10;

/// Schedules the terms, and a line in the log on the violation. Call it in [`Setup::later`].
pub(crate) fn schedule(setup: &mut Setup, will_be_corrected: bool) -> Sources {
    let (sources, terms) =
        Sources::new(setup, terms(EquationOfState::of(setup).unwrap_or_default()), will_be_corrected);
    setup.equations(Bin::InitialData, "given_terms", terms);
    let lambda = setup.get(COSMOLOGICAL_CONSTANT).unwrap_or(0.0);
    setup.equations(Bin::InitialData, "given_violation", violation(lambda, sources));
    let matter = if sources.is_empty() { "the fluid" } else { "all matter" };
    let (suspect, advice) = match can_be_corrected(setup) {
        true => (SUSPECT, "the thorn `solve_constraints` corrects data that are not a solution"),
        false => (SUSPECT_WITHOUT_REMEDY, "check them, or if they are a smooth solution, raise `grid.cells`"),
    };
    let figures = [worst_H, worst_M, scale].map(|figure| figure.value());
    let routine = setup.routine(Bin::InitialData, "report_violation", move |context| -> Result<()> {
        let values = context.scalars(&figures)?;
        let [h, m] = [values[0], values[1]];
        let [h_share, m_share] = [h, m].map(|worst| if worst == 0.0 { 0.0 } else { worst / values[2] });
        tracing::info!(
            "with {matter} and Λ, the given data violate the constraints by up to |H| = {h:.3e} and |M| = {m:.3e}, \
             which is {h_share:.1e} and {m_share:.1e} of the size of H's terms"
        );
        let side = context.grid().whole().size().into_iter().fold(0.0, f64::max);
        if !will_be_corrected && h_share.max(m_share) > suspect && h.max(m) * side * side > HARMLESS {
            tracing::warn!("the initial data are far from a solution of the constraints, or poorly resolved; {advice}");
        }
        Ok(())
    });
    routine.reads(figures).before("solve_constraints::solve");
    sources
}

fn terms(fluid: EquationOfState) -> Equations {
    let [density, pressure] = fluid.energy_and_pressure(rho.value(), eps.value());
    equations! {
        g_inv[^i, ^j] = inverse(gamma)[^i, ^j];
        let dg[k, i, j] = d[k](gamma[i, j]);
        let Chris_low[k, i, j] = (dg[i, j, k] + dg[j, i, k] - dg[k, i, j])/2;
        let Chris[^k, i, j] = g_inv[^k, ^l] * Chris_low[l, i, j];
        C[^k] = g_inv[^i, ^j] * Chris[^k, i, j];
        let contracted[j, l] = g_inv[^i, ^k] * (d[j, k](gamma[i, l]) - d[j, l](gamma[i, k])
            + Chris[^m, j, k] * Chris_low[m, i, l] - Chris[^m, j, l] * Chris_low[m, i, k]);
        R = g_inv[^j, ^l] * contracted[j, l];

        K = g_inv[^i, ^j] * curv[i, j];
        dK[i] = d[i](K);
        A[i, j] = curv[i, j] - K * gamma[i, j]/3;
        div_A[i] = g_inv[^j, ^k] * (d[k](A[i, j]) - Chris[^l, k, i] * A[l, j]) - C[^l] * A[i, l];

        inertia = density + pressure;
        p = pressure;
        u[i] = gamma[i, j] * vel[^j]/sqrt(1 - gamma[k, l] * vel[^k] * vel[^l]);

        // As a routine that changes the data, it runs before all that merely read them, and before the correction.
        gamma[i, j] = gamma[i, j];
        curv[i, j] = curv[i, j];
        vel[^i] = vel[^i];
    }
}

fn violation(lambda: f64, sources: Sources) -> Equations {
    let (more, flow) = sources.at(1.0.into());
    equations! {
        let w = sqrt(1 + g_inv[^i, ^j] * u[i] * u[j]);
        let energy = inertia * w^2 - p + more;
        let A_mixed[^i, j] = g_inv[^i, ^k] * A[k, j];
        let shear = A_mixed[^i, j] * A_mixed[^j, i];
        let M[i] = div_A[i] - 2/3 * dK[i] - 8*PI * (inertia * w * u[i] + flow[i]);
        demand = 3/2 * (shear + 16*PI * energy + 2 * lambda - R);
        worst_H = maximum(abs(R + 2/3 * K^2 - shear - 16*PI * energy - 2 * lambda));
        worst_M = sqrt(maximum(g_inv[^i, ^j] * M[i] * M[j]));
        scale = maximum(abs(R) + 2/3 * K^2 + shear + 16*PI * abs(energy) + 2 * abs(lambda));
    }
}
