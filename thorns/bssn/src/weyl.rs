//! The Weyl tensor, which is the tide and the waves, and the shear and vorticity of dust.
//!
//! Munoz and Bruni, Class. Quantum Grav. 40, 135010 (2023), arXiv:2211.08133.

use cereus_framework::functions::{if_positive, sqrt};
use cereus_framework::{
    Bin, Equations, Expr, PerAxis, Result, Setup, Tensor, Thorn, Up, choice, equations, thorn, variables,
};
use cereus_interfaces::fluid::{BAROTROPE, EquationOfState};
use cereus_interfaces::holes::ORIGIN_OF_WAVES;
use cereus_interfaces::matter::{FLUID, vel, w};
use cereus_interfaces::spacetime::{SPACETIME, curv, gamma, gt, gt_inv, psi};

use crate::equations::Chris;

variables! {
    /// The electric part E_ij, for the observers of `frame`.
    E[i, j]: symmetric, named("weyl_electric"), stem("E"), label("E");
    /// The magnetic part B_ij, for the observers of `frame`.
    B[i, j]: symmetric, named("weyl_magnetic"), stem("B"), label("B");
    /// The real part of I = Q^i_j Q^j_i/2, where Q = E − iB. C_αβγδ C^αβγδ is 16 times this.
    I_re: named("weyl_I_re"), label("Re I");
    /// The imaginary part of I.
    I_im: named("weyl_I_im"), label("Im I");
    /// The real part of J = −Q^i_j Q^j_k Q^k_i/6.
    J_re: named("weyl_J_re"), label("Re J");
    /// The imaginary part of J.
    J_im: named("weyl_J_im"), label("Im J");
    /// The real part of Ψ₄, which for a weak outgoing wave is the second time derivative of h₊.
    psi4_re: label("Re Ψ_4");
    /// The imaginary part of Ψ₄, which for a weak outgoing wave is the second time derivative of −h×.
    psi4_im: label("Im Ψ_4");

    /// The shear σ_ij of the dust. Only dust has it.
    sigma[i, j]: symmetric, named("shear"), stem("shear_"), label("σ");
    /// σ² = σ_ij σ^ij/2.
    sigma_squared: named("shear_squared"), label("σ²");
    /// The vorticity of the dust, as (ω_yz, ω_zx, ω_xy). Only dust has it.
    omega[^i]: named("vorticity"), stem("vorticity_"), label("ω");
    /// ω² = ω_ij ω^ij/2.
    omega_squared: named("vorticity_squared"), label("ω²");

    /// E_ij for the normal observers.
    En[i, j]: symmetric, named("weyl: normal E");
    /// B_ij for the normal observers.
    Bn[i, j]: symmetric, named("weyl: normal B");
}

choice! {
    /// The observers who measure the electric and magnetic parts.
    Frame { Normal = "normal", Fluid = "fluid" }
}

thorn! {
    /// The Weyl curvature: its electric and magnetic parts, its invariants and Ψ₄. With dust, also its shear and
    /// vorticity.
    weyl: Weyl {
        /// The observers for E and B: those normal to the slice, or those who move with the fluid.
        frame: Frame = "normal";
        /// The place that waves go out from, for Ψ₄.
        centre: PerAxis<f64> = 0;
    }
    provides: [ORIGIN_OF_WAVES];
    requires: [SPACETIME];
    uses: [FLUID, BAROTROPE];
    variables: [E, B, I_re, I_im, J_re, J_im, psi4_re, psi4_im, sigma, sigma_squared, omega, omega_squared];
}

impl Thorn for Weyl {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let parts = match self.frame {
            Frame::Normal => equations! { E[i, j] = En[i, j]; B[i, j] = Bn[i, j]; },
            Frame::Fluid => setup.require_for("frame", FLUID).map(|_| for_the_fluid())?,
        };
        setup.equations(Bin::Analysis, "curvature", for_normal_observers());
        setup.equations(Bin::Analysis, "parts", parts);
        setup.equations(Bin::Analysis, "invariants", invariants());
        setup.equations(Bin::Analysis, "outgoing_wave", outgoing_wave(self.centre.0));
        setup.provide(ORIGIN_OF_WAVES, self.centre.0);
        if EquationOfState::of(setup).is_some_and(|fluid| !fluid.has_pressure()) {
            setup.equations(Bin::Analysis, "kinematics", kinematics());
        }
        Ok(())
    }
}

fn for_normal_observers() -> Equations {
    let [electric, magnetic] = cereus_interfaces::curvature::weyl();
    equations! { En[i, j] = electric[i, j]; Bn[i, j] = magnetic[i, j]; }
}

/// E − iB is multiplied on both sides by w − iN, where N_i^k = ε_il^k u^l.
fn for_the_fluid() -> Equations {
    equations! {
        let N[i, ^k] = w/psi * levi_civita[i, l, m] * vel[^l] * gt_inv[^m, ^k];
        let P[i, l] = w * En[i, l] - N[i, ^k] * Bn[k, l];
        let R[i, l] = w * Bn[i, l] + N[i, ^k] * En[k, l];
        E[i, j] = sym[i, j](w * P[i, j] - R[i, l] * N[j, ^l]);
        B[i, j] = sym[i, j](w * R[i, j] + P[i, l] * N[j, ^l]);
    }
}

fn invariants() -> Equations {
    equations! {
        let e[^i, j] = psi^2 * gt_inv[^i, ^k] * En[k, j];
        let b[^i, j] = psi^2 * gt_inv[^i, ^k] * Bn[k, j];
        let ee[^i, j] = e[^i, k] * e[^k, j];
        let bb[^i, j] = b[^i, k] * b[^k, j];
        I_re = (ee[^i, i] - bb[^i, i])/2;
        I_im = -e[^i, j] * b[^j, i];
        J_re = (3 * bb[^i, j] - ee[^i, j]) * e[^j, i]/6;
        J_im = (3 * ee[^i, j] - bb[^i, j]) * b[^j, i]/6;
    }
}

/// Ψ₄ = −(E − iB)_ij m̄^i m̄^j, with m̄ = (e_θ − i e_φ)/√2. The axis has the triad of φ = 0, and the centre that of the
/// z axis.
fn outgoing_wave(centre: [f64; 3]) -> Equations {
    let [x, y, z] = [0, 1, 2].map(|axis| Expr::coordinate(axis) - centre[axis]);
    let across = sqrt(x * x + y * y);
    let one = Expr::from(1.0);
    let vector = |parts: [Expr; 3]| Tensor::<(Up,)>::build(|[i]| parts[i]);
    let outward = vector([x, y, if_positive(across + z * z, z, one)]);
    let around = vector([-y, if_positive(across, x, one), 0.0.into()]);
    equations! {
        let r[^i] = outward[^i]/sqrt(gamma[j, k] * outward[^j] * outward[^k]);
        let level[^i] = around[^i] - r[^i] * (gamma[j, k] * r[^j] * around[^k]);
        let phi[^i] = level[^i]/sqrt(gamma[j, k] * level[^j] * level[^k]);
        let theta[^i] = gt_inv[^i, ^j] * levi_civita[j, k, l] * phi[^k] * r[^l]/psi;

        let plus[^i, ^j] = (theta[^i] * theta[^j] - phi[^i] * phi[^j])/2;
        let cross[^i, ^j] = theta[^i] * phi[^j];
        psi4_re = Bn[i, j] * cross[^i, ^j] - En[i, j] * plus[^i, ^j];
        psi4_im = Bn[i, j] * plus[^i, ^j] + En[i, j] * cross[^i, ^j];
    }
}

/// Dust does not accelerate, so ∇_i u_j = D_i u_j − w K_ij needs no time derivative.
fn kinematics() -> Equations {
    equations! {
        let u[i] = w * gamma[i, j] * vel[^j];
        let dpsi[i] = d[i](psi)/psi;
        let gradient[i, j] = d[i](u[j]) - Chris[^k, i, j] * u[k] + 2 * sym[i, j](u[i] * dpsi[j])
            - gt[i, j] * (gt_inv[^k, ^l] * u[k] * dpsi[l]) - w * curv[i, j];
        // The metric of the dust's own space.
        let h[i, j] = gamma[i, j] + u[i] * u[j];
        let h_inv[^i, ^j] = psi^2 * gt_inv[^i, ^j] - vel[^i] * vel[^j];

        sigma[i, j] = sym[i, j](gradient[i, j]) - h[i, j] * (h_inv[^k, ^l] * gradient[k, l])/3;
        let sigma_mixed[^i, j] = h_inv[^i, ^k] * sigma[k, j];
        sigma_squared = sigma_mixed[^i, j] * sigma_mixed[^j, i]/2;

        omega[^i] = levi_civita[^i, ^j, ^k] * d[j](u[k])/2;
        let omega_mixed[^i, j] = h_inv[^i, ^k] * levi_civita[k, j, l] * omega[^l];
        omega_squared = -omega_mixed[^i, j] * omega_mixed[^j, i]/2;
    }
}
