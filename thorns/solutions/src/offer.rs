//! Hands an exact solution to the run, once it is seen to be fit for it.

use cereus_framework::functions::if_positive;
use cereus_framework::{Bin, Error, Setup};
use cereus_interfaces::field::SCALAR_FIELD;
use cereus_interfaces::fluid::BAROTROPE;
use cereus_interfaces::hints::DUST;
use cereus_interfaces::matter::FLUID;
use cereus_interfaces::{EXACT_SOLUTION, ExactSolution};

use crate::departures;
use crate::flaws::{Inspector, Part};
use crate::probe::{Probe, place};

/// Refuses a fluid whose pressure does not vanish with its internal energy.
pub(crate) fn need_dust(setup: &mut Setup) {
    setup.hint(DUST, (), format!("the universe of `{}` holds dust", setup.thorn_name()));
    setup.later(|setup| match setup.get(BAROTROPE).filter(|&w| w != 0.0) {
        Some(w) => Err(setup
            .error("", format!("this universe holds dust, but the fluid of `barotropic_fluid` has w = {w}"))
            .with_help("list `dust`, or take `flrw` or `formula`, which follow the run's fluid")),
        None => Ok(()),
    });
}

/// Provides only the first slice of what is no solution in this run, for the `reason` given.
pub(crate) fn offer_as_data(setup: &mut Setup, solution: ExactSolution, reason: &str) {
    setup.withdraw(EXACT_SOLUTION, reason);
    setup.equations(Bin::InitialData, "set", solution.initial_data());
    if setup.get(SCALAR_FIELD).is_none() && solution.rho.as_number() != Some(0.0) {
        setup.later(|setup| setup.require(FLUID).map(drop));
    }
}

/// Provides an exact solution with dust, and initial data made of it.
pub(crate) fn offer(setup: &mut Setup, solution: ExactSolution) {
    need_dust(setup);
    offer_with(setup, solution, |setup, _, message| setup.error("", message));
}

/// Provides an exact solution, and initial data made of it. `blame` makes an error that points at one part of the
/// solution.
pub(crate) fn offer_with(
    setup: &mut Setup,
    solution: ExactSolution,
    blame: impl Fn(&Setup, Part, String) -> Error + 'static,
) {
    setup.provide(EXACT_SOLUTION, solution);
    // Another thorn may yet change the coordinates.
    setup.later(move |setup| {
        let solution = setup.require(EXACT_SOLUTION)?;
        let probe = Probe::new(setup)?;
        departures::hint_at_gauge(setup, &solution, &probe);
        setup.equations(Bin::InitialData, "set", at_rest_in_vacuum(solution.clone()).initial_data());
        if setup.is_trial() {
            return Ok(());
        }
        let inspector = Inspector::new(&solution);
        if let Some((part, message)) = inspector.flaw(probe.slice(probe.times[0])) {
            return Err(blame(setup, part, message));
        }
        if solution.rho.as_number() != Some(0.0)
            && setup.require(FLUID)?.adiabatic_index.is_none()
            && let Some(event) = probe.scattered().find(|&event| inspector.at(event).eps > 0.0)
        {
            let fluid = if setup.get(BAROTROPE).is_some() { "barotropic_fluid" } else { "dust" };
            let message = format!("{fluid} has no internal energy, but ε is not 0 {}", place(event));
            return Err(blame(setup, Part::InternalEnergy, message)
                .with_help(format!("list `ideal_fluid` in place of `{fluid}`")));
        }
        departures::check(setup, &solution, &probe)?;
        if let Some((_, message)) = inspector.flaw(probe.times[1..].iter().flat_map(|&t| probe.slice(t))) {
            tracing::warn!("the exact solution does not last to the end of the run: {message}");
        }
        Ok(())
    });
}

/// Where there is no fluid its velocity means nothing, and may exceed that of light. There it follows the normal.
fn at_rest_in_vacuum(mut solution: ExactSolution) -> ExactSolution {
    let shift = solution.slice().shift;
    solution.velocity = [0, 1, 2].map(|i| if_positive(solution.rho, solution.velocity[i], -shift.component(&[i])));
    solution
}
