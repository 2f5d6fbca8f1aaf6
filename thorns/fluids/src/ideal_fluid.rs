//! Matter with the pressure p = (Γ − 1) ρ ε.

use cereus_framework::functions::maximum;
use cereus_framework::{Auto, Bin, Doubt, Equations, Result, Setup, StoredRun, Thorn, equations, thorn, variables};
use cereus_interfaces::flow::{S, V, mass, u};
use cereus_interfaces::matter::{D, FLUID, eps, press, rho, w};
use cereus_interfaces::spacetime::{SPACETIME, gamma, gt_inv, psi};

use crate::flow::{self, Fluxes, h};
use crate::recovery::{E, internal_energy};
use crate::{pressure, shocks};

variables! {
    /// ε as the root search finds it. It is stored, and the other primitive variables follow from it cheaply.
    root: named("recovered_eps"),
        on_failure("no density, pressure and velocity fit the conserved variables, so their recovery failed");
}

thorn! {
    /// A perfect fluid with the pressure p = (Γ − 1) ρ ε.
    ideal_fluid: IdealFluid {
        /// The adiabatic index Γ, which is 4/3 for a relativistic gas. Above 2, sound could outrun light.
        gamma: f64, above(1.0), at_most(2.0);
        /// Centred fluxes need a smooth flow. Those of weno capture shocks, and the heat that they make.
        fluxes: Auto<Fluxes> = "auto";
    }
    provides: [FLUID];
    requires: [SPACETIME];
    variables: [D, S, E, h, u, V, mass];
}

impl Thorn for IdealFluid {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let index = self.gamma;
        let fluxes = Fluxes::choose(setup, self.fluxes)?;
        setup.equations(Bin::InitialData, "thermodynamics", thermodynamics(index));
        setup.equations(Bin::PostStage, "recover", recover(index, fluxes));
        flow::schedule(setup, Some(index), fluxes, &pressure::speed());
        if fluxes == Fluxes::Weno {
            shocks::schedule(setup, index);
        } else {
            setup.equations(Bin::Rhs, "evolve_energy", equations! { dt(E) = -d[j](E * V[^j]) + dissipation(E); });
            warn_if_cold(setup);
        }
        Ok(())
    }

    fn recall(run: &mut StoredRun) -> Result<()> {
        let IdealFluid { gamma: index, fluxes } = run.parameters()?;
        let fluxes = flow::recall(run, Some(index), fluxes);
        run.derive(recover(index, fluxes));
        Ok(())
    }
}

/// Warns of a fluid that starts cold. Smooth flow makes no heat, so such a fluid never has a pressure.
fn warn_if_cold(setup: &mut Setup) {
    let most = [maximum(E.value()), maximum(D.value())];
    let routine = setup.routine(Bin::Watch, "look_for_heat", move |context| {
        if context.iteration() == 0
            && let [heat, density] = context.scalars(&most)?[..]
            && heat == 0.0
            && density > 0.0
        {
            let text = "ideal_fluid: the initial data have ε = 0 everywhere, so the fluid has no pressure and runs as \
                        dust, whatever `gamma` is; for a pressure give `eps` in `formula` or `file_data`, since the \
                        cosmological backgrounds and their perturbations are cold; otherwise list `dust`, or for \
                        radiation `barotropic_fluid`";
            Doubt::new("a fluid without pressure", text).raise();
        }
        Ok(())
    });
    routine.reads(most).every(u64::MAX);
}

fn thermodynamics(index: f64) -> Equations {
    equations! {
        h = 1 + index * eps;
        E = w * sqrt(det(gamma)) * (rho * eps)^(1/index);
    }
}

fn recover(index: f64, fluxes: Fluxes) -> Equations {
    let inverse_density = fluxes.inverse(D);
    let heat = if fluxes == Fluxes::Weno { shocks::internal_energy } else { internal_energy };
    equations! {
        let hu[i] = S[i] * inverse_density;
        let hu_squared = psi^2 * gt_inv[^i, ^j] * hu[j] * hu[i];
        root = heat(D * psi^3, E * psi^3, hu_squared, index);
        h = 1 + index * root;
        eps = root;
        u[i] = hu[i]/h;
        w = sqrt(1 + hu_squared/h^2);
        press = (index - 1) * eps * D * psi^3/w;
    }
}
