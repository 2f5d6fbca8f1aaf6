//! Einstein's equations in the form of Baumgarte, Shapiro, Shibata and Nakamura, and their constraints.

mod constraints;
mod damping;
mod equations;
mod floors;
mod guests;
mod singularity;
mod watch;
mod weyl;

use cereus_framework::{Bin, Result, STENCILS, Setup, Stencils, Thorn, thorn};
use cereus_interfaces::matter::{energy, eps, momentum, press, rho, stress, vel, w};
use cereus_interfaces::spacetime::{
    At, Gt, K, SPACETIME, alpha, beta, curv, gamma, gt, gt_inv, psi, ricci, ricci_tensor, sqrt_gamma,
};
use cereus_interfaces::{COSMOLOGICAL_CONSTANT, INITIAL_DATA};

thorn! {
    /// Evolves the geometry with the BSSN equations. The lapse is 1 and the shift 0 unless a gauge thorn is listed,
    /// and without a matter thorn the run is a vacuum.
    bssn: Bssn {
        /// The order of the finite differences, for all thorns.
        order: usize = 4, one_of(&[2.0, 4.0, 6.0, 8.0]);
        /// The strength of Kreiss–Oliger dissipation, for all evolved variables but those of a fluid with weno fluxes. The
        /// shortest wave along an axis decays at this rate times 1/Δ.
        dissipation: f64 = 0, at_least(0.0);
        /// The least that ψ and an evolved lapse may be, as a share of their means. With a floor, a fast fluid with
        /// weno fluxes is also braked where the lapse has collapsed. The variable floored_points counts how often either
        /// acts. If left out it is 1e-4 with `punctures`, with `bona_masso.subtract_mean`, or with weno
        /// fluxes and an evolved lapse and shift; and otherwise 0, which is no floor.
        floor: Option<f64>, at_least(0.0), below(1.0);
    }
    provides: [SPACETIME, STENCILS];
    requires: [INITIAL_DATA];
    uses: [COSMOLOGICAL_CONSTANT];
    variables: [
        gamma, curv, K, alpha, beta, sqrt_gamma, ricci_tensor, ricci, psi, gt, gt_inv, At, Gt,
        energy, momentum, stress, rho, eps, press, vel, w,
    ];
}

impl Thorn for Bssn {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.provide(STENCILS, Stencils::new(self.order, self.dissipation));
        let lambda = setup.get(COSMOLOGICAL_CONSTANT).unwrap_or(0.0);
        setup.equations(Bin::InitialData, "from_adm", equations::from_adm());
        setup.equations(Bin::PostStage, "project", equations::project());
        setup.equations(Bin::PostStage, "to_adm", equations::to_adm());
        setup.equations(Bin::Rhs, "curvature", equations::curvature());
        setup.equations(Bin::Rhs, "evolve", equations::evolve(lambda));
        setup.equations(Bin::Analysis, "shear", equations::measure_shear());
        setup.later(singularity::watch);
        setup.later(move |setup| floors::schedule(setup, self.floor));
        // Other thorns provide linear theory in their own later turn.
        setup.later(move |setup| {
            setup.later(move |setup| watch::schedule(setup, lambda));
            Ok(())
        });
        setup.later(move |setup| guests::check(setup, lambda));
        Ok(())
    }
}
