//! The choices of lapse and shift.
//!
//! - Bona–Massó slicing: Bona, Massó, Seidel and Stela, Phys. Rev. Lett. 75, 600 (1995), gr-qc/9412071.
//! - Gamma driver: Alcubierre et al., Phys. Rev. D 67, 084023 (2003), gr-qc/0206072.
//! - Advected and first-order Gamma driver: van Meter et al., gr-qc/0605030.

mod condition;
mod mean;

use cereus_framework::functions::pow;
use cereus_framework::{Bin, GRID, Result, Setup, Thorn, equations, thorn, variables};
use cereus_interfaces::spacetime::{CONSTRAINT_DAMPING, Gauge, Gt, K, LAPSE, SHIFT, SPACETIME, alpha, beta, psi};
use cereus_interfaces::{EXACT_SOLUTION, Slice};

thorn! {
    /// Keeps the lapse at 1 and the shift at 0, so that t is the proper time of observers who fall freely.
    geodesic_gauge: GeodesicGauge {}
    provides: [LAPSE, SHIFT];
    requires: [SPACETIME];
}

impl Thorn for GeodesicGauge {
    /// Those are the variables' defaults, which other thorns know by the lack of a provider.
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.withdraw(LAPSE, "as a variable");
        setup.withdraw(SHIFT, "as a variable");
        Ok(())
    }
}

thorn! {
    /// Takes the lapse and the shift from the exact solution, at every stage.
    exact_gauge: ExactGauge {}
    provides: [LAPSE, SHIFT];
    requires: [SPACETIME, EXACT_SOLUTION];
}

impl Thorn for ExactGauge {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let mut gauge = Gauge::default();
        gauge.condition = Some(condition::exact());
        setup.provide(LAPSE, gauge.clone());
        setup.provide(SHIFT, gauge);
        let Slice { lapse, shift, .. } = setup.require(EXACT_SOLUTION)?.slice();
        setup.equations(Bin::PostStage, "set", equations! { alpha = lapse; beta[^i] = shift[^i]; });
        Ok(())
    }
}

thorn! {
    /// Evolves the lapse by (∂_t − β^k ∂_k) α = −f αⁿ K, from its value in the initial data. Harmonic slicing has
    /// f = 1 and n = 2, 1+log has f = 2 and n = 1, and conformal time has f = 1/3 and n = 2.
    bona_masso: BonaMasso {
        /// The factor f.
        f: f64 = 1, at_least(0.0);
        /// The power n.
        n: f64 = 2;
        /// Whether K − ⟨K⟩ drives it, with the mean over the box's coordinate volume. The lapse then keeps its value as
        /// the universe expands, and falls only in a collapse. Black holes in an expanding box need that.
        subtract_mean: bool = false;
    }
    provides: [LAPSE];
    requires: [SPACETIME, GRID];
    uses: [CONSTRAINT_DAMPING];
}

impl Thorn for BonaMasso {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let BonaMasso { f, n, subtract_mean } = self;
        let mut gauge = Gauge::evolved(f * pow(alpha.value(), n) * pow(psi.value(), 2.0));
        let mut drive = setup.get(CONSTRAINT_DAMPING).map_or(K.value(), |theta| K.value() - 2.0 * theta);
        if subtract_mean {
            if f == 0.0 {
                return Err(setup.error("subtract_mean", "`subtract_mean` has no effect with f = 0"));
            }
            mean::schedule(setup, drive, K.value())?;
            (drive, gauge.mean) = (drive - mean::K0.value(), Some(mean::K0.value()));
        } else {
            gauge.condition = Some(condition::bona_masso(f, n));
        }
        gauge.rate = Some(-f * pow(alpha.value(), n) * drive);
        setup.provide(LAPSE, gauge);
        let evolve = equations! { dt(alpha) = advect(beta, alpha) + dissipation(alpha) - f * alpha^n * drive; };
        let waves = [alpha.components(), K.components()].concat().into_iter().filter(|_| f > 0.0);
        setup.equations(Bin::Rhs, "evolve", evolve).radiates(waves, f.sqrt());
        Ok(())
    }
}

variables! {
    /// α^p Γ̄^i − B^i. Unlike that of B^i, its equation needs no time derivative of Γ̄^i.
    offset[^i]: named("shift_offset"), stem("shift_offset_");
}

thorn! {
    /// Evolves the shift by (∂_t − β^k ∂_k) β^i = 3Γ̄^i/4 − η β^i, from its value in the initial data.
    gamma_driver: GammaDriver {
        /// The damping η, an inverse length.
        eta: f64 = 1, at_least(0.0);
        /// Whether it is the driver with B^i instead, dβ^i/dt = 3B^i/4 and dB^i/dt = α^p dΓ̄^i/dt − η B^i, from B^i = 0.
        /// For p = 0 that is the same if the initial data are conformally flat and have no shift.
        second_order: bool = false;
        /// The power p in that.
        lapse_power: f64 = 0, at_least(0.0);
    }
    provides: [SHIFT];
    requires: [SPACETIME];
}

impl Thorn for GammaDriver {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let GammaDriver { eta, second_order, lapse_power } = self;
        // The longitudinal wave is the fastest: ∂_t Γ̄^x has 4/3 ∂_x² β^x, and the shift takes 3/4 of that.
        let mut gauge = Gauge::evolved(pow(alpha.value(), lapse_power));
        gauge.damping = eta;
        gauge.condition = (!second_order).then(|| condition::gamma_driver(eta));
        setup.provide(SHIFT, gauge);
        if second_order {
            setup.later(move |setup| drive_at_second_order(setup, eta, lapse_power));
            return Ok(());
        }
        if lapse_power != 0.0 {
            return Err(setup.error("lapse_power", "`lapse_power` is for the driver with `second_order: true`"));
        }
        let evolve = equations! {
            dt(beta[^i]) = advect(beta, beta[^i]) + dissipation(beta[^i]) + 3/4 * Gt[^i] - eta * beta[^i];
        };
        setup.equations(Bin::Rhs, "evolve", evolve);
        Ok(())
    }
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
