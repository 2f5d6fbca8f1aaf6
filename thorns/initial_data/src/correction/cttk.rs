//! The CTTK method of Aurrekoetxea, Clough and Lim.
//!
//! The metric is kept, and the Hamiltonian constraint is solved for K at each point:
//!
//! ```text
//! K² = 3 (Ā_ij Ā^ij + 16πℰ + 2Λ − R)/2
//! ```
//!
//! The momentum constraints then stay elliptic for as long as the shear is not all of K².
//!
//! Aurrekoetxea, Clough and Lim, Class. Quantum Grav. 40, 075003 (2023), arXiv:2207.03125.

use std::f64::consts::PI;

use cereus_framework::functions::{minimum, sqrt};
use cereus_framework::{Bin, Context, Down, Equations, Expr, Setup, Tensor, equations, variables};

use super::conformal::sign;
use super::terms::{Solution, Universe, Unknowns};
use crate::given::{R, demand};

variables! {
    /// W_i.
    W[i]: named("vector_potential_of_cttk");
    /// The |K| of the given shear.
    guess: named("solve_constraints: first size of K");
    /// What is added to the guess for |K|.
    gain: named("change_of_K_of_cttk");
    /// b_i.
    b[i]: named("boost_of_cttk"), global;
}

/// |K| by the Hamiltonian constraint, and the rest of the momentum constraints.
fn terms(universe: Universe) -> (Expr, Tensor<(Down,)>) {
    let (energy, shear, momentum) = universe.terms(1.0.into(), Unknowns { potential: W, boost: b });
    (sqrt(1.5 * (shear + 16.0 * PI * energy + 2.0 * universe.lambda - R.value())), momentum)
}

/// K is an unknown of its own. Its gradient is then a plain difference, which hardly feels the short waves of W_i, and
/// so smoothing works also where the shear is most of K².
pub(super) fn constraints(universe: Universe) -> Equations {
    let (size, momentum) = terms(universe);
    equations! {
        dt(W[i]) = momentum[i] - 2/3 * sign * d[i](guess + gain);
        dt(gain) = size - (guess + gain);
        dt(b[i]) = W[i];
    }
}

pub(super) fn guess_the_size() -> Equations {
    equations! { guess = sqrt(max(demand, 0)); }
}

pub(super) fn solution(universe: Universe) -> Solution {
    let (size, _) = terms(universe);
    Solution { excess: 0.0.into(), trace: sign.value() * size, vectors: Unknowns { potential: W, boost: b }.values() }
}

/// Before the routine `solver`, refuses data for which K would not be real, unless they are `solved` already.
pub(super) fn check(setup: &mut Setup, solved: Expr, solver: &str, is_second_try: bool) {
    let figures = [solved, minimum(demand.value())];
    let first = if is_second_try { "the solver finds no solution with a uniform change of K, and " } else { "" };
    let refusal = setup.error("method", format!("{first}there is none that keeps the metric and lets K vary"));
    let check = move |context: &mut Context| match context.scalars(&figures)?[..] {
        [0.0, least] if least <= 0.0 => Err(refusal.clone().with_help(format!(
            "K² would be {least:.3e} at some point, since the energy density and Λ are not above the curvature R/16π \
             there; a smaller box may have a conformal solution"
        ))),
        [0.0, _] if is_second_try => {
            tracing::info!(
                "solve_constraints: the solver finds no solution with a uniform change of K, so K will vary"
            );
            Ok(())
        }
        _ => Ok(()),
    };
    let routine = setup.routine(Bin::InitialData, "check_the_energy", check);
    routine.reads(figures).before(&format!("solve_constraints::{solver}"));
}
