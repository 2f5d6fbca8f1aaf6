//! The shift that keeps the conformal connection functions from changing.
//!
//! - Gamma driver: Alcubierre et al., Phys. Rev. D 67, 084023 (2003), gr-qc/0206072.
//! - Advected and first-order Gamma driver: van Meter et al., gr-qc/0605030.

use cereus_framework::expressions::step;
use cereus_framework::functions::{min, pow};
use cereus_framework::{Auto, Bin, GRID, Result, Setup, StoredRun, Thorn, equations, thorn, variables};
use cereus_interfaces::hints::{GIVEN_SHIFT, HOLE_MASS};
use cereus_interfaces::spacetime::{Gauge, Gt, LAPSE, SHIFT, SPACETIME, alpha, beta};
use cereus_interfaces::{EXACT_SOLUTION, light};

use crate::{choice, condition};

/// The most e-folds that a scaled driver damps by in a step. With the dissipation that stays within RK4's limit of 2.8.
const MOST_DECAY: f64 = 1.5;
/// The η Δ with which the damping comes near [`MOST_DECAY`] in the step of a collapse.
const NEAR_THE_LIMIT: f64 = 4.0;

variables! {
    /// α^p Γ̄^i − B^i. Unlike the equation of B^i, its equation needs no time derivative of Γ̄^i.
    offset[^i]: named("shift_offset"), stem("shift_offset_");
}

thorn! {
    /// Evolves the shift by (∂_t − β^k ∂_k) β^i = 3Γ̄^i/4 − η β^i, from its value in the initial data.
    gamma_driver: GammaDriver {
        /// The damping η, an inverse length.
        eta: Auto<f64> = "auto", at_least(0.0);
        /// Whether the right side is 3c²Γ̄^i/4 − min(c η, 1.5/Δt) β^i, where c is the mean speed of light αψ, and Δt
        /// the step of each level. It then acts alike at any scale factor, and never limits the step. It is if Cereus
        /// has chosen η.
        scaled: Auto<bool> = "auto";
        /// Whether it is the driver with B^i instead, dβ^i/dt = 3B^i/4 and dB^i/dt = α^p dΓ̄^i/dt − η B^i, from B^i =
        /// 0. For p = 0 that is the same if the initial data are conformally flat and have no shift.
        second_order: bool = false;
        /// The power p of the lapse in the driver with `second_order`.
        lapse_power: f64 = 0, at_least(0.0);
    }
    provides: [SHIFT];
    requires: [GRID, SPACETIME];
    joins: { choice::shift };
}

impl Thorn for GammaDriver {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let GammaDriver { eta, scaled, second_order, lapse_power } = self;
        // An exact solution can be tested only against the plain equation.
        let is_free = eta.stated().is_none() && !second_order;
        let scaled = setup.choose("scaled", scaled, false, move |setup| {
            let scales = is_free && setup.get(EXACT_SOLUTION).is_none();
            Ok((scales, "it then acts alike in all units and on all levels".into()))
        })?;
        let eta = setup.choose("eta", eta, 1.0, move |setup| damping(setup, scaled))?;
        if second_order && scaled {
            return Err(setup.error("scaled", "`scaled` is for the driver without `second_order`"));
        }
        if !second_order && lapse_power != 0.0 {
            return Err(setup.error("lapse_power", "`lapse_power` is for the driver with `second_order: true`"));
        }
        let c = if scaled { light::mean_speed(setup)? } else { 1.0.into() };
        // The longitudinal wave is the fastest: ∂_t Γ̄^x has 4/3 ∂_x² β^x, and the shift takes 3/4 of that.
        let mut gauge = Gauge::evolved(c * c * pow(alpha.value(), lapse_power));
        gauge.damping = if scaled { 0.0 } else { eta };
        gauge.condition = (!second_order && !scaled).then(|| condition::gamma_driver(eta));
        setup.provide(SHIFT, gauge);
        if second_order {
            setup.later(move |setup| drive_at_second_order(setup, eta, lapse_power));
            return Ok(());
        }
        let rate = if scaled { min(c * eta, MOST_DECAY / step()) } else { eta.into() };
        let evolve = equations! {
            dt(beta[^i]) = advect(beta, beta[^i]) + dissipation(beta[^i]) + 3/4 * c^2 * Gt[^i] - rate * beta[^i];
        };
        setup.equations(Bin::Rhs, "evolve", evolve);
        Ok(())
    }

    fn recall(run: &mut StoredRun) -> Result<()> {
        run.hint(GIVEN_SHIFT, ());
        Ok(())
    }
}

/// The η of a run that does not state it. A larger one gives a hole a larger radius on the grid.
fn damping(setup: &Setup, is_scaled: bool) -> Result<(f64, String)> {
    let spacing = setup.require(GRID)?.least_spacing();
    Ok(match setup.hinted(HOLE_MASS) {
        Some((mass, _)) => (1.0 / mass, "that is the inverse of the holes' mass".into()),
        None if is_scaled => {
            (NEAR_THE_LIMIT / spacing, "that is about the most that the base level's step allows".into())
        }
        None => (1.0, "nothing gives it a scale".into()),
    })
}

fn drive_at_second_order(setup: &mut Setup, eta: f64, p: f64) -> Result<()> {
    let lapse_rate = match setup.get(LAPSE).map(|gauge| gauge.rate) {
        Some(Some(rate)) => rate,
        _ if p == 0.0 => 0.0.into(),
        _ => return Err(setup.error("lapse_power", "`lapse_power` needs the lapse of `bona_masso`")),
    };
    setup.equations(Bin::InitialData, "start", equations! { offset[^i] = alpha^p * Gt[^i]; });
    let evolve = equations! {
        let B[^i] = alpha^p * Gt[^i] - offset[^i];
        dt(beta[^i]) = advect(beta, beta[^i]) + dissipation(beta[^i]) + 3/4 * B[^i];
        dt(offset[^i]) = advect(beta, offset[^i]) + dissipation(offset[^i])
            + p * alpha^(p - 1) * lapse_rate * Gt[^i] + eta * B[^i];
    };
    setup.equations(Bin::Rhs, "evolve", evolve);
    Ok(())
}
