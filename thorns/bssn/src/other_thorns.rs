//! Checks on the matter and the gauge that other thorns add to the run.

use std::f64::consts::PI;

use cereus_framework::functions::{abs, maximum, sum};
use cereus_framework::{Bin, Doubt, Error, Expr, GRID, Result, Setup};
use cereus_interfaces::COSMOLOGY;
use cereus_interfaces::matter::{energy, eps, press, rho, w};
use cereus_interfaces::spacetime::{K, LAPSE, SHIFT, alpha, beta, can_be_corrected};

use crate::constraints::vacuum_hamiltonian;

/// A share of the energy density that may be round-off.
const ROUND_OFF: f64 = 1e-12;
/// A violation times the square of the box's side is what it would change the metric by. Below this, the matter is a
/// test field.
const HARMLESS: f64 = 1e-10;
/// The share of the critical density that a redshift may leave out without a warning.
const MOST_UNCOUNTED: f64 = 1e-3;
/// The iterations between two checks of the matter that the redshift leaves out.
const INTERVAL: u64 = 64;

/// Refuses an unannounced gauge, and watches matter other than the fluid. Call this in [`Setup::later`].
pub(crate) fn check(setup: &mut Setup, lambda: f64) -> Result<()> {
    let side = setup.require(GRID)?.whole().size().into_iter().fold(0.0, f64::max);
    watch_other_matter(setup, lambda, side);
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

/// Warns if the initial data fit the Hamiltonian constraint better without the matter that is not the fluid, as most do
/// unless they are corrected.
fn watch_other_matter(setup: &mut Setup, lambda: f64, side: f64) {
    // Other thorns may give the fluid a source, but only the fluid's own thorn derives its Lorentz factor.
    let fluids = setup.writers(w.components()[0]);
    let others: Vec<&str> = setup.writers(energy.components()[0]).difference(&fluids).copied().collect();
    if others.is_empty() {
        return;
    }
    let others = others.join("` and `");
    let fluid = (rho.value() * (1.0 + eps.value()) + press.value()) * w.value() * w.value() - press.value();
    if setup.get(COSMOLOGY).is_some() {
        watch_the_redshift(setup, others.clone(), energy.value() - fluid);
    }
    let needed = vacuum_hamiltonian(lambda) / (16.0 * PI);
    let figures = [needed - energy.value(), needed - fluid, energy.value()].map(|value| maximum(abs(value)));
    let mending = if can_be_corrected(setup) { ", which `solve_constraints` mends" } else { "" };
    let routine = setup.routine(Bin::Watch, "watch_other_matter", move |context| {
        if context.iteration() == 0
            && let [with, without, whole] = context.scalars(&figures)?[..]
            && with > 2.0 * without + ROUND_OFF * whole
            && 16.0 * PI * with * side * side > HARMLESS
        {
            tracing::warn!(
                "the initial data do not allow for the matter of `{others}`, so they miss the Hamiltonian constraint \
                 by {:.1e} of the greatest energy density{mending}; nor do any exact solution, its errors \
                 or a redshift count it",
                with / whole
            );
        }
        Ok(())
    });
    routine.reads(figures).every(u64::MAX);
}

/// The background that gives the redshift holds only dust and Λ. `extra` is the energy density of the `others`.
fn watch_the_redshift(setup: &mut Setup, others: String, extra: Expr) {
    let share = [abs(sum(24.0 * PI * extra)) / sum(K.value() * K.value())];
    let mut has_warned = false;
    let routine = setup.routine(Bin::Watch, "watch_the_redshift", move |context| {
        let share = context.scalars(&share)?[0];
        if share > MOST_UNCOUNTED && !std::mem::replace(&mut has_warned, true) {
            let text = format!(
                "at {} the matter of `{others}` is {share:.1e} of the critical density, but the redshift is that of \
                 dust and Λ alone; use `flrw`, and take the expansion from `a_D`",
                context.date()
            );
            Doubt::new("the redshift", text).raise();
        }
        Ok(())
    });
    routine.reads(share).every(INTERVAL);
}
