//! Checks on what thorns from elsewhere add to the run.

use std::f64::consts::PI;

use cereus_framework::functions::{abs, maximum};
use cereus_framework::{Bin, Error, Result, Setup};
use cereus_interfaces::matter::{energy, eps, press, rho, w};
use cereus_interfaces::spacetime::{LAPSE, SHIFT, alpha, beta};

use crate::constraints::vacuum_hamiltonian;

/// A share of the energy density that may be round-off.
const ROUND_OFF: f64 = 1e-12;

/// Call it in [`Setup::later`].
pub(crate) fn check(setup: &mut Setup, lambda: f64) -> Result<()> {
    watch_other_matter(setup, lambda);
    refuse_unannounced_gauge(setup)
}

/// The time step and the checks of exact solutions know of a gauge only through its capability.
fn refuse_unannounced_gauge(setup: &Setup) -> Result<()> {
    for (choice, name, components) in [(LAPSE, "LAPSE", alpha.components()), (SHIFT, "SHIFT", beta.components())] {
        let writer = setup.writers(components[0]).pop_first();
        if let Some(writer) = writer.filter(|_| setup.get(choice).is_none()) {
            let variable = components[0].name();
            return Err(Error::input(format!("`{writer}` changes `{variable}`, but no thorn provides {name}")));
        }
    }
    Ok(())
}

/// Warns if the initial data fit the Hamiltonian constraint better without the matter that is not the fluid. All
/// standard initial data do, since they know only the fluid and Λ.
fn watch_other_matter(setup: &mut Setup, lambda: f64) {
    // Other thorns may give the fluid a source, but only it derives its Lorentz factor.
    let fluids = setup.writers(w.components()[0]);
    let others: Vec<&str> = setup.writers(energy.components()[0]).difference(&fluids).copied().collect();
    if others.is_empty() {
        return;
    }
    let others = others.join("` and `");
    let fluid = (rho.value() * (1.0 + eps.value()) + press.value()) * w.value() * w.value() - press.value();
    let needed = vacuum_hamiltonian(lambda) / (16.0 * PI);
    let figures = [needed - energy.value(), needed - fluid, energy.value()].map(|value| maximum(abs(value)));
    let routine = setup.routine(Bin::Analysis, "watch_other_matter", move |context| {
        if context.iteration() == 0
            && let [with, without, whole] = context.scalars(&figures)?[..]
            && with > 2.0 * without + ROUND_OFF * whole
        {
            tracing::warn!(
                "the initial data do not allow for the matter of `{others}`, so they miss the Hamiltonian constraint \
                 by {:.1e} of the greatest energy density; nor do any exact solution, its errors or a redshift count it",
                with / whole
            );
        }
        Ok(())
    });
    routine.reads(figures).every(u64::MAX);
}
