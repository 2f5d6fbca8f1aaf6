//! York's conformal method. With the given quantities on the right,
//!
//! ```text
//! γ_ij → Ψ⁴ γ_ij        A_ij → Ψ⁻² (A_ij + B_ij)        K → K + ΔK        u_i → Ψ² (u_i + b_i)
//! ```
//!
//! The Hamiltonian constraint fixes Ψ. Its source must integrate to zero, which fixes the constant ΔK; in return, the
//! proper volume is kept. The unknown is the square of the mean K, which has a hold on the equation even where that
//! mean is 0.
//!
//! York, Phys. Rev. Lett. 26, 1656 (1971).

use cereus_framework::functions::{det, max, sqrt};
use cereus_framework::{Bin, Equations, Expr, Setup, equations, variables};

use super::terms::{Solution, Universe, Unknowns};
use crate::given::{C, K, R, dK, demand, g_inv, scale};

/// The square may be below 0 by this share of the Hamiltonian constraint's terms, as truncation error.
const SLACK: f64 = 1e-3;

variables! {
    /// Ψ − 1.
    excess: named("rescaling");
    /// W_i.
    W[i]: named("vector_potential");
    /// b_i.
    b[i]: named("boost"), global;
    /// What is added to the guess for the square of the mean K.
    change: named("change_of_K"), global;
    /// The guess for the square of the mean K.
    square: named("solve_constraints: guess"), global;
    /// The sign of the mean K, which is that of an expansion if it is 0.
    pub(super) sign: named("solve_constraints: sign"), global;
    /// K less its mean, times that sign.
    departure: named("solve_constraints: departure");
}

/// The guess satisfies the given data's Hamiltonian constraint in the mean, if any does.
pub(super) fn guess() -> Equations {
    let volume_element = volume_element();
    equations! {
        let mean = sum(volume_element * K)/sum(volume_element);
        sign = if_positive(mean - 1e-9 * sqrt(scale), 1, -1);
        departure = sign * (K - mean);
        let wanted = sum(volume_element * (demand - departure^2))/sum(volume_element);
        square = if_positive(wanted, wanted, mean^2);
    }
}

fn volume_element() -> Expr {
    1.0 / sqrt(det(|i, j| g_inv.at(&[i, j])))
}

/// −Ψ⁵ H and Ψ⁶ M_i for the corrected data, and the four conditions.
#[allow(non_snake_case)]
pub(super) fn constraints(universe: Universe) -> Equations {
    let Psi = 1.0 + excess.value();
    let lambda = universe.lambda;
    let volume_element = volume_element();
    let (energy, shear, momentum) = universe.terms(Psi, Unknowns { potential: W, boost: b });
    equations! {
        // The root goes on smoothly through 0, so that the iteration can tell if the square must be negative.
        let squared = square + change;
        let root = squared/sqrt(sqrt(squared^2 + 1e-300));
        let balance = 2/3 * (squared + departure * (2 * root + departure)) - 16*PI * energy - 2 * lambda;

        let laplacian = g_inv[^i, ^j] * d[i, j](excess) - C[^k] * d[k](excess);
        dt(excess) = 8 * laplacian - R * Psi + shear * Psi^-7 - balance * Psi^5;
        dt(W[i]) = momentum[i] - 2/3 * Psi^6 * dK[i];

        dt(change) = (Psi^6 - 1) * volume_element;
        dt(b[i]) = W[i];
    }
}

pub(super) fn solution() -> Solution {
    let mean = sqrt(max(square.value() + change.value(), 0.0.into()));
    Solution {
        excess: excess.value(),
        trace: sign.value() * (mean + departure.value()),
        vectors: Unknowns { potential: W, boost: b }.values(),
    }
}

/// Refuses a solution whose K is not real. `solved` is 1 if there is one.
pub(super) fn check(setup: &mut Setup, solved: Expr) {
    let figures = [solved * (square.value() + change.value()), scale.value()];
    let refusal =
        setup.error("", "these data have no periodic solution, since the square of the mean K would be negative");
    let routine =
        setup.routine(Bin::InitialData, "check_the_expansion", move |context| match context.scalars(&figures)?[..] {
            [squared, terms] if squared < -SLACK * terms => Err(refusal.clone().with_help(format!(
                "it would be {squared:.3e}: the matter and Λ are negative in the mean, or too little for how K varies"
            ))),
            _ => Ok(()),
        });
    routine.reads(figures).before("solve_constraints::correct");
}
