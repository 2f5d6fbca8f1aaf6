//! The CTTK method of Aurrekoetxea, Clough and Lim (Class. Quantum Grav. 40, 075003).
//!
//! The metric is kept, and the Hamiltonian constraint is solved for K at each point:
//!
//! ```text
//! K² = 3 (Ā_ij Ā^ij + 16πℰ + 2Λ − R)/2
//! ```
//!
//! Only the momentum constraints are left to the solver. They stay elliptic for as long as the shear is not all of K².

use cereus_framework::functions::{minimum, sqrt};
use cereus_framework::{Bin, Equations, Expr, Setup, equations, variables};

use super::conformal::sign;
use super::{Solution, Universe, Unknowns};
use crate::given::{A, R, demand, g_inv};

variables! {
    /// W_i.
    W[i]: named("vector_potential_of_cttk");
    /// b_i.
    b[i]: named("boost_of_cttk"), global;
}

/// The part of K² that is not the shear's, and K.
fn trace(universe: Universe) -> [Expr; 2] {
    let (energy, shear, _) = universe.terms(1.0.into(), Unknowns(W, b));
    let rest = 1.5 * (16.0 * std::f64::consts::PI * energy + 2.0 * universe.lambda - R.value());
    [rest, sign.value() * sqrt(rest + 1.5 * shear)]
}

#[allow(non_snake_case)]
pub(super) fn constraints(universe: Universe) -> Equations {
    let ([rest, K], (_, _, momentum)) = (trace(universe), universe.terms(1.0.into(), Unknowns(W, b)));
    equations! {
        // The gradient of the shear by the chain rule, since a difference of differences would have too wide a stencil.
        let P[i, j] = 2 * sym[i, j](d[i](W[j]));
        let dP[l, i, j] = 2 * sym[i, j](d[l, i](W[j]));
        let total[^i, j] = g_inv[^i, ^k] * (A[k, j] + P[k, j]);
        let dtotal[l, ^i, j] = d[l](g_inv[^i, ^k]) * (A[k, j] + P[k, j]) + g_inv[^i, ^k] * (d[l](A[k, j]) + dP[l, k, j]);
        let dtrace[l] = d[l](g_inv[^i, ^j]) * P[i, j] + g_inv[^i, ^j] * dP[l, i, j];
        let dshear[l] = 2 * total[^j, i] * dtotal[l, ^i, j] - 2/3 * (g_inv[^i, ^j] * P[i, j]) * dtrace[l];

        dt(W[i]) = momentum[i] - (d[i](rest) + 3/2 * dshear[i])/(3 * K);
        dt(b[i]) = W[i];
    }
}

pub(super) fn solution(universe: Universe) -> Solution {
    Solution { excess: 0.0.into(), trace: trace(universe)[1], vectors: Unknowns(W, b).values() }
}

/// Before the routine `solver`, refuses data for which K would not be real, unless they are `solved` already.
pub(super) fn check(setup: &mut Setup, solved: Expr, solver: &str, is_second_try: bool) {
    let figures = [solved, minimum(demand.value())];
    let first = if is_second_try { "the solver finds no solution with a uniform change of K, and " } else { "" };
    let refusal = setup.error("method", format!("{first}there is none that keeps the metric and lets K vary"));
    let routine = setup.routine(Bin::InitialData, "check_the_energy", move |context| match context.scalars(&figures)?[..] {
        [0.0, least] if least <= 0.0 => Err(refusal.clone().with_help(format!(
            "K² would be {least:.3e} at some point, since the energy density and Λ are not above the curvature R/16π there; \
             a smaller box may have a conformal solution"
        ))),
        [0.0, _] if is_second_try => {
            tracing::info!("solve_constraints: the solver finds no solution with a uniform change of K, so K will vary");
            Ok(())
        }
        _ => Ok(()),
    });
    routine.reads(figures).before(&format!("solve_constraints::{solver}"));
}
