//! The Weyl curvature, for the thorns that need it.

use cereus_framework::{Down, Operand, Tensor, Up, equations, variables};

use crate::matter::stress;
use crate::spacetime::{At, K, curv, gt, gt_inv, psi, ricci_tensor};

variables! {
    /// E_ij.
    E[i, j]: symmetric, named("curvature: electric");
    /// B_ij.
    B[i, j]: symmetric, named("curvature: magnetic");
    /// Γ̄^k_ij.
    connection[^k, i, j]: named("curvature: connection");
}

/// The Christoffel symbols of the conformal metric.
pub fn christoffel() -> Tensor<(Up, Down, Down)> {
    let symbols = equations! {
        let dg[k, i, j] = d[k](gt[i, j]);
        let Chris_low[k, i, j] = (dg[i, j, k] + dg[j, i, k] - dg[k, i, j])/2;
        connection[^k, i, j] = gt_inv[^k, ^l] * Chris_low[l, i, j];
    };
    Tensor::build(|indices: [usize; 3]| connection.component(&symbols, &indices))
}

/// The electric and magnetic parts of the Weyl tensor that the normal observers see, from the rhs bin on. Λ and the
/// momentum density both drop out of these forms.
pub fn weyl() -> [Tensor<(Down, Down)>; 2] {
    let symbols = christoffel();
    let parts = equations! {
        let tide[i, j] = ricci_tensor[i, j] + K * curv[i, j] - psi^2 * curv[i, k] * gt_inv[^k, ^l] * curv[l, j]
            - 4*PI * stress[i, j];
        E[i, j] = sym[i, j](tide[i, j]) - gt[i, j] * (gt_inv[^k, ^l] * tide[k, l])/3;

        // D̄_k (Ā_jl/ψ), without the term that is symmetric in k and l.
        let slope[k, j, l] = (d[k](At[j, l]) - symbols[^m, k, j] * At[m, l] - At[j, l] * d[k](psi)/psi)/psi;
        B[i, j] = sym[i, j](gt[i, m] * levi_civita[^m, ^k, ^l] * slope[k, j, l]);
    };
    [E, B].map(|part| Tensor::build(|[i, j]| part.component(&parts, &[i, j])))
}
