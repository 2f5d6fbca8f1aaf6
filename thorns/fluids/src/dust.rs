//! Matter without pressure.

use cereus_framework::{Auto, Bin, Equations, Expr, Result, Setup, StoredRun, Thorn, equations, thorn};
use cereus_interfaces::flow::{S, V, mass, u};
use cereus_interfaces::hints::DUST;
use cereus_interfaces::matter::{D, FLUID, w};
use cereus_interfaces::spacetime::{SPACETIME, gt_inv, psi};

use crate::flow::{self, Fluxes};

thorn! {
    /// A fluid without pressure or internal energy. It stands for collisionless matter until its streams cross.
    dust: Dust {
        /// With centred fluxes a run ends where streams cross. With weno it goes on, and the dust sticks there, as real
        /// collisionless matter does not.
        fluxes: Auto<Fluxes> = "auto";
    }
    provides: [FLUID];
    requires: [SPACETIME];
    joins: { |setup| setup.hinted(DUST).map(|((), reason)| reason.into()) };
    variables: [D, S, u, V, mass];
}

impl Thorn for Dust {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let fluxes = Fluxes::choose(setup, self.fluxes)?;
        setup.equations(Bin::PostStage, "recover", recover(fluxes.inverse(D)));
        flow::schedule(setup, None, fluxes, &flow::speed_of_the_flow());
        Ok(())
    }

    fn recall(run: &mut StoredRun) -> Result<()> {
        let Dust { fluxes } = run.parameters()?;
        let fluxes = flow::recall(run, None, fluxes);
        run.derive(recover(fluxes.inverse(D)));
        Ok(())
    }
}

fn recover(inverse_density: Expr) -> Equations {
    equations! {
        u[i] = S[i] * inverse_density;
        w = sqrt(1 + psi^2 * gt_inv[^i, ^j] * u[j] * u[i]);
    }
}
