//! Matter with the pressure p = ω e, where e is its energy density.
//!
//! Its momentum obeys the equations of any fluid, with e for ρ and h = 1 + ω. Its energy is evolved in place of a rest
//! mass.

use cereus_framework::functions::{if_positive, max, maximum};
use cereus_framework::{
    Auto, Bin, Blame, Doubt, Equations, Expr, Result, Setup, StoredRun, Thorn, equations, thorn, variables,
};
use cereus_interfaces::flow::{S, V, u};
use cereus_interfaces::fluid::BAROTROPE;
use cereus_interfaces::holes;
use cereus_interfaces::matter::{D, FLUID, press, w as lorentz};
use cereus_interfaces::spacetime::{SPACETIME, gt_inv, psi};

use crate::flow::{self, Carrier, Fluxes, h};
use crate::pressure;

/// With weno fluxes the momentum is held to that of this Lorentz factor, since the fluxes do not keep it below the
/// energy.
const FASTEST: f64 = 100.0;
/// The iterations between two checks of where the limit on the Lorentz factor acts.
const INTERVAL: u64 = 4;

variables! {
    /// The conserved energy √γ ℰ.
    E: named("total_energy"), non_negative, carried,
        on_failure("no energy density and velocity fit the conserved variables; shocks need `fluxes: weno`");
}

thorn! {
    /// A perfect fluid with the pressure p = w e, such as radiation. Its energy density e is the variable rho. flrw and
    /// the thorns that perturb it follow this equation of state.
    barotropic_fluid: BarotropicFluid {
        /// The ratio w, which is also the square of the speed of sound.
        w: f64 = "1/3", at_least(0.0), at_most(1.0);
        /// Centred fluxes need a smooth flow. Those of weno capture shocks, and hold the Lorentz factor below 100.
        fluxes: Auto<Fluxes> = "auto";
    }
    provides: [FLUID, BAROTROPE];
    requires: [SPACETIME];
    variables: [E, S, u, V];
}

impl Thorn for BarotropicFluid {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let omega = self.w;
        let fluxes = Fluxes::choose(setup, self.fluxes)?;
        setup.provide(BAROTROPE, omega);
        setup.equations(Bin::Startup, "enthalpy", enthalpy(omega));
        setup.equations(Bin::InitialData, "energy", equations! { E = D * (h * lorentz - omega/lorentz); });
        setup.equations(Bin::PostStage, "recover", recover(omega, fluxes));
        pressure::schedule(setup, omega.into());
        let (flux, source) = pressure::balance_of_energy(E);
        flow::schedule_carried(setup, None, fluxes, &pressure::speed(), &Carrier { density: E, flux, source });
        if fluxes == Fluxes::Weno {
            setup.equations(Bin::PostStage, "limit_the_speed", limit_the_speed(omega, fluxes.inverse(E)));
            setup.later(watch_the_limit);
        }
        Ok(())
    }

    fn recall(run: &mut StoredRun) -> Result<()> {
        let BarotropicFluid { w: omega, fluxes } = run.parameters()?;
        let fluxes = flow::recall(run, None, fluxes);
        run.provide(BAROTROPE, omega);
        run.derive(enthalpy(omega));
        run.derive(recover(omega, fluxes));
        Ok(())
    }
}

fn enthalpy(omega: f64) -> Equations {
    equations! { h = 1 + omega; }
}

/// Recovers the primitive variables. They follow from the root of a quadratic, written in a form that does not cancel.
fn recover(omega: f64, fluxes: Fluxes) -> Equations {
    // Values that are interpolated between levels may be beyond the limit.
    let inverse_energy = fluxes.inverse(E);
    let least = 1.0 - greatest_flow(omega).powi(2);
    let limited = |room: Expr| if fluxes == Fluxes::Weno { max(room, least.into()) } else { room };
    equations! {
        let flow[i] = S[i] * inverse_energy;
        let room = limited(1 - psi^2 * gt_inv[^i, ^j] * flow[j] * flow[i]);
        let at_rest = 2 * room/(1 - omega + sqrt((1 - omega)^2 + 4 * omega * room));
        lorentz = sqrt((1 + omega * at_rest)/(h * at_rest));
        u[i] = flow[i] * (lorentz/(1 + omega * at_rest));
        D = at_rest * lorentz * E;
        press = omega * at_rest * E * psi^3;
    }
}

/// |J|/ℰ at the greatest Lorentz factor.
fn greatest_flow(omega: f64) -> f64 {
    let inertia = (1.0 + omega) * FASTEST * FASTEST;
    inertia * (1.0 - FASTEST.powi(-2)).sqrt() / (inertia - omega)
}

fn limit_the_speed(omega: f64, inverse_energy: Expr) -> Equations {
    let most = greatest_flow(omega);
    equations! {
        let flow[i] = S[i] * inverse_energy;
        let squared = psi^2 * gt_inv[^i, ^j] * flow[j] * flow[i];
        S[i] = S[i] * if_positive(squared - most^2, most/sqrt(squared), if_positive(inverse_energy, 1, 0));
    }
}

/// Warns if the limit on the Lorentz factor acts on dense fluid. The thin edge of a fluid in a vacuum is as fast as
/// light, but has no effect on the rest.
fn watch_the_limit(setup: &mut Setup) -> Result<()> {
    const NEGLIGIBLE: f64 = 1e-4;
    let density = if_positive(holes::inside(setup)?, 0.0.into(), E.value() * psi.value() * psi.value() * psi.value());
    let figures = [if_positive(lorentz.value() - 0.9 * FASTEST, density, 0.0.into()), density].map(maximum);
    let mut has_warned = false;
    let routine = setup.routine(Bin::Watch, "watch_the_limit", move |context| {
        if let [held, whole] = context.scalars(&figures)?[..]
            && held > NEGLIGIBLE * whole
            && !std::mem::replace(&mut has_warned, true)
        {
            let cause = format!(
                "the fluid is held to a Lorentz factor of {FASTEST} outside any known horizon, which changes the \
                 solution; refine there, or list `horizons` to see whether one hides it"
            );
            let text = format!("at {} {cause}", context.date());
            Doubt::new("the fluid's speed", text).explaining(Blame::Possible, cause).raise();
        }
        Ok(())
    });
    routine.reads(figures).every(INTERVAL);
    Ok(())
}
