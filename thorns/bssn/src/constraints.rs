//! The Hamiltonian and momentum constraints.

use std::f64::consts::PI;

use cereus_framework::functions::{abs, sqrt};
use cereus_framework::{
    Bin, Down, Equations, Expr, Operand, Result, Setup, Tensor, Thorn, Up, equations, thorn, variables,
};
use cereus_interfaces::COSMOLOGICAL_CONSTANT;
use cereus_interfaces::matter::{energy, momentum};
use cereus_interfaces::spacetime::{At, K, SPACETIME, gt, gt_inv, psi, ricci};

use crate::equations::{Chris, shear};

variables! {
    /// The Hamiltonian constraint, R + 2K²/3 − Ā_ij Ā^ij − 16πℰ − 2Λ.
    H: vanishes, diagnostic, in_converge(&["H"]);
    /// H over the sum of the sizes of its five terms, or 0 where all vanish.
    H_relative: vanishes;
    /// The momentum constraint, γ̄^jk D̄_k Ā_ij − 3 Ā_ij ∂^j ψ/ψ − 2 ∂_i K/3 − 8π J_i.
    M[i]: components(&["M1", "M2", "M3"]), vanishes, label("M"), in_converge(&["M1"]);
    /// M_i/√γ_ii over the sum of the lengths of its four terms, or 0 where all vanish.
    M_relative[i]: components(&["M1_relative", "M2_relative", "M3_relative"]), vanishes;
    /// The sum of the lengths of the momentum constraint's four terms.
    M_size;
}

thorn! {
    /// The Hamiltonian and momentum constraints, which vanish for a solution of Einstein's equations.
    constraints: Constraints {}
    requires: [SPACETIME];
    uses: [COSMOLOGICAL_CONSTANT];
    variables: [H, H_relative, M, M_relative];
}

impl Thorn for Constraints {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let lambda = setup.get(COSMOLOGICAL_CONSTANT).unwrap_or(0.0);
        setup.equations(Bin::Analysis, "hamiltonian", hamiltonian(lambda));
        setup.equations(Bin::Analysis, "momentum", momentum_constraint());
        Ok(())
    }
}

/// The Hamiltonian constraint without its matter, which is 16πℰ where the constraint holds.
pub(crate) fn vacuum_hamiltonian(lambda: f64) -> Expr {
    ricci.value() + 2.0 / 3.0 * K.value() * K.value() - shear.value() - 2.0 * lambda
}

/// The Hamiltonian constraint, and the sum of the sizes of its terms.
pub(crate) fn hamiltonian_with_size(lambda: f64) -> [Expr; 2] {
    let matter = 16.0 * PI * energy.value();
    let size =
        abs(ricci.value()) + 2.0 / 3.0 * K.value() * K.value() + shear.value() + abs(matter) + 2.0 * lambda.abs();
    [vacuum_hamiltonian(lambda) - matter, size]
}

fn hamiltonian(lambda: f64) -> Equations {
    let [violation, size] = hamiltonian_with_size(lambda);
    equations! {
        H = violation;
        H_relative = if_positive(size, H/size, H);
    }
}

/// The momentum constraint, and the sum of the lengths of its terms in the conformal metric.
pub(crate) fn momentum_with_size() -> (Tensor<(Down,)>, Expr) {
    let terms = equations! {
        let DAt[k, i, j] = d[k](At[i, j]) - Chris[^l, k, i] * At[l, j] - Chris[^l, k, j] * At[i, l];
        let divergence[i] = gt_inv[^j, ^k] * DAt[k, i, j];
        let conformal[i] = 3 * At[i, j] * (gt_inv[^j, ^k] * d[k](psi))/psi;
        let gradient[i] = 2/3 * d[i](K);
        let source[i] = 8*PI * momentum[i];
        M[i] = divergence[i] - conformal[i] - gradient[i] - source[i];

        M_size = sqrt(gt_inv[^i, ^j] * divergence[i] * divergence[j])
            + sqrt(gt_inv[^i, ^j] * conformal[i] * conformal[j])
            + sqrt(gt_inv[^i, ^j] * gradient[i] * gradient[j])
            + sqrt(gt_inv[^i, ^j] * source[i] * source[j]);
    };
    (Tensor::build(|[i]| M.component(&terms, &[i])), M_size.component(&terms, &[]))
}

fn momentum_constraint() -> Equations {
    // Neither index of γ̄_ii is summed, so this is no tensor. It turns M_i into the component along a unit vector.
    let unit = Tensor::<(Down, Up)>::build(|[i, j]| f64::from(i == j) / sqrt(gt.at(&[i, i])));
    let (violation, size) = momentum_with_size();
    equations! {
        M[i] = violation[i];
        M_relative[i] = unit[i, ^j] * M[j] * if_positive(size, 1/size, 0);
    }
}
