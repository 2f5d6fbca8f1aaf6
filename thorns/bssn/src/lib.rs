//! Einstein's equations in the form of Baumgarte, Shapiro, Shibata and Nakamura, and their constraints.

mod choice;
mod constraints;
mod damping;
mod equations;
mod floors;
mod other_thorns;
mod singularity;
mod watch;
mod weyl;

use cereus_framework::{
    Auto, Bin, DISSIPATION_FACTOR, GRID, Result, STENCILS, Setup, Stencils, StoredRun, Thorn, thorn,
};
use cereus_interfaces::matter::{energy, eps, momentum, press, rho, stress, vel, w};
use cereus_interfaces::spacetime::{
    At, Gt, K, SPACETIME, alpha, beta, curv, gamma, gt, gt_inv, psi, ricci, ricci_tensor, sqrt_gamma,
};
use cereus_interfaces::{COSMOLOGICAL_CONSTANT, INITIAL_DATA, WATCH, hints, light};

thorn! {
    /// Evolves the geometry with the BSSN equations. Without a matter thorn the run is a vacuum.
    bssn: Bssn {
        /// The order of the finite differences, for all thorns.
        order: Auto<usize> = "auto", one_of(&[2.0, 4.0, 6.0, 8.0]);
        /// The strength of Kreiss–Oliger dissipation, for all evolved variables but those of a fluid with weno fluxes.
        /// The shortest wave along an axis decays at this rate times 1/Δ.
        dissipation: Auto<f64> = "auto", at_least(0.0);
        /// Whether that rate is also multiplied by the mean speed of light, αψ, so that it acts alike at any scale
        /// factor. It is if Cereus has chosen the strength.
        scaled_dissipation: Auto<bool> = "auto";
        /// The least that ψ and an evolved lapse may be, as a share of their means. With a floor, a fast fluid with
        /// weno fluxes is also braked where the lapse has collapsed. The variable floored_points counts how often
        /// either acts. If left out it is 1e-4 with `punctures`, with `bona_masso.subtract_mean`, or with weno fluxes
        /// and an evolved lapse and shift; and otherwise 0, which is no floor.
        floor: Option<f64>, at_least(0.0), below(1.0);
    }
    provides: [SPACETIME, STENCILS, DISSIPATION_FACTOR, WATCH];
    requires: [GRID, INITIAL_DATA];
    uses: [COSMOLOGICAL_CONSTANT];
    default_priority: { || Some(0) };
    joins: { |setup| setup.get(INITIAL_DATA).map(|()| "the initial data are those of a spacetime".into()) };
    variables: [
        gamma, curv, K, alpha, beta, sqrt_gamma, ricci_tensor, ricci, psi, gt, gt_inv, At, Gt,
        energy, momentum, stress, rho, eps, press, vel, w,
    ];
}

impl Thorn for Bssn {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let order = setup.choose("order", self.order, 4, choice::order)?;
        let dissipation = setup.choose("dissipation", self.dissipation, 0.0, choice::dissipation)?;
        let is_free = self.dissipation.stated().is_none() && dissipation > 0.0;
        let scaling = move |_: &Setup| Ok((is_free, "it then acts alike in all units".into()));
        let is_scaled = setup.choose("scaled_dissipation", self.scaled_dissipation, false, scaling)?;
        setup.provide(STENCILS, Stencils::new(order, dissipation));
        let factor = is_scaled.then(|| light::mean_speed(setup)).transpose()?;
        setup.provide(DISSIPATION_FACTOR, factor);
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
        setup.later(move |setup| other_thorns::check(setup, lambda));
        Ok(())
    }

    fn recall(run: &mut StoredRun) -> Result<()> {
        if let Some(&order) = run.parameters::<Bssn>()?.order.stated() {
            run.hint(hints::GIVEN_ORDER, order);
        }
        run.derive(equations::to_adm());
        Ok(())
    }
}
