//! The terms of the constraints that both methods share.

use cereus_framework::{Down, Expr, Operand, Tensor, Variable, equations, variables};

use crate::given::{A, C, div_A, g_inv, inertia, p, u};
use crate::other_matter::Sources;

variables! {
    /// ℰ of all matter.
    all_energy: named("solve_constraints: energy");
    /// Ā_ij Ā^ij, but for a power of Ψ.
    all_shear: named("solve_constraints: shear");
    /// The momentum constraint, but for a power of Ψ and the gradient of K.
    imbalance[i]: named("solve_constraints: momentum");
}

/// The unknowns of the momentum constraints, W_i and b_i.
#[derive(Clone, Copy)]
pub(super) struct Unknowns {
    pub potential: Variable<(Down,)>,
    pub boost: Variable<(Down,)>,
}

/// Λ and the matter, which the constraints are made of.
#[derive(Clone, Copy)]
pub(super) struct Universe {
    pub lambda: f64,
    pub has_fluid: bool,
    pub others: Sources,
}

/// What a method comes to: Ψ − 1, K, W_i and b_i.
pub(super) struct Solution {
    pub excess: Expr,
    pub trace: Expr,
    pub vectors: [[Expr; 3]; 2],
}

impl Unknowns {
    pub fn values(self) -> [[Expr; 3]; 2] {
        [self.potential, self.boost].map(|vector| [0, 1, 2].map(|i| vector.at(&[i])))
    }
}

impl Universe {
    /// For a value of Ψ: ℰ, Ψ¹² Ā_ij Ā^ij, and Ψ⁶ M_i without the gradient of K.
    #[allow(non_snake_case)]
    pub fn terms(self, Psi: Expr, Unknowns { potential: W, boost: b }: Unknowns) -> (Expr, Expr, Tensor<(Down,)>) {
        let (more, flow) = self.others.at(Psi);
        let boosts = f64::from(self.has_fluid);
        let terms = equations! {
            let moving[i] = u[i] + boosts * b[i];
            let w = sqrt(1 + g_inv[^i, ^j] * moving[i] * moving[j]);
            all_energy = boosts * (inertia * w^2 - p) + more;

            // B_ij = P_ij − γ_ij P^k_k/3, whose square and divergence need only the inverse metric.
            let P[i, j] = 2 * sym[i, j](d[i](W[j]));
            let total[^i, j] = g_inv[^i, ^k] * (A[k, j] + P[k, j]);
            all_shear = total[^i, j] * total[^j, i] - (g_inv[^i, ^j] * P[i, j])^2/3;
            let div_B[i] = g_inv[^j, ^k] * (d[j, k](W[i]) + d[i, j](W[k])/3)
                - C[^l] * P[i, l] + d[i](g_inv[^j, ^k]) * P[j, k]/6;
            imbalance[i] = div_B[i] + div_A[i] - (1 - boosts) * b[i]
                - 8*PI * Psi^6 * (boosts * inertia * w * Psi^2 * moving[i] + flow[i]);
        };
        let [energy, shear] = [all_energy, all_shear].map(|it| it.component(&terms, &[]));
        (energy, shear, Tensor::build(|[i]| imbalance.component(&terms, &[i])))
    }
}
