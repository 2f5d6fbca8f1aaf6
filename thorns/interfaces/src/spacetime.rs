//! The geometry of a slice, and the gauge.

use cereus_framework::{Capability, Expr, GRID, Setup, variables};

use crate::CORRECTION;
use crate::punctures::PUNCTURES;

pub use crate::gauge::Condition;
pub use crate::gauge::{Gauge, LAPSE, SHIFT};

/// Marks the thorn that evolves the geometry, and writes the variables of this module other than the gauge.
pub const SPACETIME: Capability<()> = Capability::new("spacetime", "the evolution of the geometry");

/// The field Θ of the thorn that damps the constraints. The lapse is then driven by K − 2Θ.
pub const CONSTRAINT_DAMPING: Capability<Expr> =
    Capability::new("constraint_damping", "the damping of the constraints");

variables! {
    /// The spatial metric γ_ij.
    pub gamma[i, j]: symmetric, named("metric"), stem("g"), label("γ"),
        in_summary(&["gxx", "gzz"]), in_converge(&["gxx", "gxy", "gzz"]);
    /// The extrinsic curvature K_ij.
    pub curv[i, j]: symmetric, stem("k"), label("K"), in_converge(&["kxx"]);
    /// The trace K of the extrinsic curvature.
    pub K: named("trK"), label("K"), in_summary(&["trK"]), in_converge(&["trK"]);
    /// The lapse α.
    pub alpha: named("alp"), default(1.0), positive, handed_over, label("α"), in_converge(&["alp"]);
    /// The shift β^i.
    pub beta[^i]: named("shift"), stem("beta"), default(0.0), handed_over, label("β"), in_converge(&["betax"]);

    /// The volume element √γ.
    pub sqrt_gamma;
    /// The Ricci tensor R_ij of the slice, from the rhs bin on.
    pub ricci_tensor[i, j]: symmetric, stem("ricci_"), label("R");
    /// The Ricci scalar of the slice, from the rhs bin on.
    pub ricci: named("ricci_scalar"), label("R");

    /// The conformal factor ψ, with γ_ij = ψ⁻² γ̄_ij.
    pub psi: positive, one_afar, label("ψ");
    /// The conformal metric γ̄_ij, whose determinant is 1.
    pub gt[i, j]: symmetric, one_afar;
    /// The inverse conformal metric γ̄^ij.
    pub gt_inv[^i, ^j]: symmetric, stem("gt_inv_");
    /// The conformal trace-free curvature Ā_ij = ψ² (K_ij − K γ_ij/3).
    pub At[i, j]: symmetric;
    /// The conformal connection Γ̄^i = −∂_j γ̄^ij.
    pub Gt[^i];
}

/// Whether `solve_constraints` could be added to the run, so that a warning may advise it. Call this in `Setup::later`.
pub fn can_be_corrected(setup: &Setup) -> bool {
    let is_periodic = setup.get(GRID).is_some_and(|grid| grid.is_fully_periodic());
    is_periodic && setup.get(PUNCTURES).is_none() && setup.get(CORRECTION).is_none()
}
