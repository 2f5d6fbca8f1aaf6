//! Conformally flat data for dust at rest, as Bentivegna and Bruni make them.
//!
//! Bentivegna and Bruni, Phys. Rev. Lett. 116, 251302 (2016), arXiv:1511.05124.

mod compensation;

use cereus_elliptic::ELLIPTIC_SOLVER;
use cereus_framework::{Auto, Bin, Equations, Error, Expr, GRID, Result, Setup, Thorn, equations, thorn, variables};
use cereus_interfaces::matter::rho;
use cereus_interfaces::spacetime::{curv, gamma};
use cereus_interfaces::{BACKGROUND, Background, INITIAL_DATA, PERTURBATION, PERTURBED, Perturbed};

pub(crate) use self::compensation::{GAIN, SPECTRUM, Target};
use crate::derivatives::PLANE_WAVES;
use crate::guard::{self, Condition};
use crate::{holds_fluid, offer_data, with_advice};

variables! {
    /// Ψ/√a − 1.
    u: named("conformal_factor");
    /// The excess of K²/12 over its value in the background.
    kappa: named("mean_curvature"), global;
}

thorn! {
    /// Takes the perturbation for the density contrast δ of a fluid at rest, and solves the Hamiltonian constraint for
    /// a conformally flat metric with uniform K. The box has the background's proper volume, and K is the value, close
    /// to −3H, for which a periodic solution exists.
    conformal_data: ConformalData {
        /// A fluid at rest is only in part a growing mode. With true, the contrast from `power_spectrum` is made so
        /// much larger that the run has the spectrum at its redshift. That is the default.
        compensate: Auto<bool> = "auto";
    }
    provides: [INITIAL_DATA, PERTURBED, GAIN];
    requires: [GRID, BACKGROUND, PERTURBATION, ELLIPTIC_SOLVER];
    uses: [SPECTRUM, PLANE_WAVES];
}

impl Thorn for ConformalData {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let background = setup.require(BACKGROUND)?;
        if !holds_fluid(&background) {
            return Err(with_advice(
                Error::input("the background holds no dust to perturb, nor another fluid"),
                &background,
            ));
        }
        offer_data(setup, Perturbed::Density);
        let contrast = compensation::contrast(setup, self.compensate, &background)?;
        let known = setup.require(PERTURBATION)?.formula.unwrap_or(contrast);
        guard::require(setup, [Condition::density(setup, 1.0 + known)], "conformal_data::solve")?;
        setup.require(ELLIPTIC_SOLVER)?.steady_state(setup, "solve", hamiltonian(background, contrast));
        setup.equations(Bin::InitialData, "set", data(background, contrast));
        Ok(())
    }
}

/// ∇²Ψ = Ψ⁵ (K²/12 − 2πρ − Λ/4) with ⟨Ψ⁶⟩ = a³. The background's terms cancel by Friedmann's equation and are left
/// out, so that a small δ loses no digits.
fn hamiltonian(background: Background, contrast: Expr) -> Equations {
    let a = background.scale_factor;
    let density = background.density();
    equations! {
        dt(u) = kronecker[^i, ^j] * d[i, j](u) - a^2 * (1 + u)^5 * (kappa - 2*PI * density * contrast);
        dt(kappa) = (1 + u)^6 - 1;
    }
}

fn data(background: Background, contrast: Expr) -> Equations {
    let a = background.scale_factor;
    let hubble = background.hubble;
    let density = background.density();
    let sign = -hubble.signum();
    equations! {
        gamma[i, j] = a^2 * (1 + u)^4 * kronecker[i, j];
        curv[i, j] = sign * sqrt(9 * hubble^2 + 12 * kappa) * gamma[i, j]/3;
        rho = density * (1 + contrast);
    }
}
