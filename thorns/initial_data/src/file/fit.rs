//! Whether another run's state suits this run: its grid, its matter and its Λ must be the same.

use cereus_framework::hierarchy::REFINEMENT;
use cereus_framework::host::Registration;
use cereus_framework::{Boundary, Capability, Component, Grid, STENCILS, Setup};
use cereus_interfaces::field::{Pi, SCALAR_FIELD, phi};
use cereus_interfaces::fluid::BAROTROPE;
use cereus_interfaces::fluid::EquationOfState::{self, Barotropic, Ideal};
use cereus_interfaces::matter::{FLUID, eps, rho, vel};
use cereus_interfaces::origin::agrees;
use cereus_interfaces::spacetime::{LAPSE, SHIFT, alpha, beta, curv, gamma};
use cereus_interfaces::{COSMOLOGICAL_CONSTANT, COSMOLOGY, hints};
use serde_json::Value as Json;
use tracing::warn;

use super::state::State;
use super::{Fault, checkpoint};

/// c/(100 km/s/Mpc), in Mpc.
const HUBBLE_LENGTH: f64 = 2997.92458;

/// The thorn that provided a capability in the other run, and its parameters.
fn provider<T>(state: &State, capability: Capability<T>) -> Option<(&'static str, &Json)> {
    let mut thorns = Registration::offering(capability.name()).into_iter().filter(|thorn| !thorn.is_implied);
    thorns.find_map(|thorn| Some((thorn.name, state.thorns.as_ref()?.get(thorn.name)?)))
}

/// The other run's fluid, if it had one.
pub(super) fn equation_of_state(state: &State) -> Option<EquationOfState> {
    let ideal = provider(state, FLUID)?.1["gamma"].as_f64().map(EquationOfState::Ideal);
    let barotropic =
        provider(state, BAROTROPE).and_then(|thorn| thorn.1["w"].as_f64()).map(EquationOfState::Barotropic);
    Some(ideal.or(barotropic).unwrap_or_default())
}

/// Has this run go on in the other's gauge, and with fluxes and stencils that are as good, unless it states its own.
pub(super) fn hint_at_method(state: &State, setup: &mut Setup) {
    const REASON: &str = "the run that the data come from had that";
    let parameter =
        |capability: Option<(&str, &Json)>, name: &str| capability.map_or(Json::Null, |it| it.1[name].clone());
    let [f, n, mean] = ["f", "n", "subtract_mean"].map(|name| parameter(provider(state, LAPSE), name));
    if let Some((f, n)) = f.as_f64().zip(n.as_f64()).filter(|_| state.has(alpha.components()[0].name())) {
        setup.hint(hints::GIVEN_SLICING, ([f, n], mean == true), REASON);
    }
    if parameter(provider(state, SHIFT), "eta").is_number() && state.has(beta.components()[0].name()) {
        setup.hint(hints::GIVEN_SHIFT, (), REASON);
    }
    if parameter(provider(state, FLUID), "fluxes") == "weno" {
        setup.hint(hints::SHOCKS, (), REASON);
    }
    if let Some(order) = parameter(provider(state, STENCILS), "order").as_u64() {
        setup.hint(hints::GIVEN_ORDER, order as usize, REASON);
    }
}

/// Refuses points that are not the grid's.
pub(super) fn check_points(grid: &Grid, lower: &[f64], spacing: &[f64], cells: &[usize]) -> Result<(), Fault> {
    let is_same = |axis: usize| {
        let offset = (lower[axis] - grid.lower[axis]).abs();
        agrees(grid.spacing()[axis], spacing[axis]) && offset <= 1e-9 * grid.size()[axis] + 1e-15 * lower[axis].abs()
    };
    if cells == grid.cells && lower.len() == 3 && spacing.len() == 3 && (0..3).all(is_same) {
        return Ok(());
    }
    let cause = format!(
        "its grid has {cells:?} points from {lower:?} with the spacing {spacing:?}, but this run's has {:?} from {:?} with {:?}",
        grid.cells,
        grid.lower,
        grid.spacing()
    );
    Err(Fault::new(cause).with_help("give `grid` as that run had it; nothing is interpolated"))
}

/// Refuses a grid that the other run's record shows to be another.
pub(super) fn check_grid(state: &State, grid: &Grid) -> Result<(), Fault> {
    let Some(other) = state.thorns.as_ref().and_then(|thorns| thorns.get("grid")) else { return Ok(()) };
    if other["boundary"] != "periodic" || grid.boundary != Boundary::Periodic {
        return Err(Fault::new("a state can go on in another run only if the grids of both are periodic"));
    }
    if provider(state, REFINEMENT).is_some() {
        warn!("file_data: only the base level of the other run is read, so the detail of its finer levels is lost");
    }
    let numbers = |name: &str| [0, 1, 2].map(|axis| other[name][axis].as_f64().unwrap_or(f64::NAN));
    let [lower, upper, cells] = ["lower", "upper", "cells"].map(numbers);
    let spacing = [0, 1, 2].map(|axis| (upper[axis] - lower[axis]) / cells[axis]);
    check_points(grid, &lower, &spacing, &cells.map(|cells| cells as usize))
}

/// Refuses other matter and another Λ, and warns of what cannot be carried over.
pub(super) fn check_matter(state: &State, setup: &Setup) -> Result<(), Fault> {
    if state.thorns.is_none() {
        warn!(
            "file_data: no physics.json lies beside the output, so its matter and Λ cannot be checked against this run's"
        );
        return Ok(());
    }
    let differs = |then: String, now: String| {
        let fault = Fault::new(format!("its run had {then}, but this one has {now}"));
        Err(fault.with_help("the gauge and the numerics may change, but not the matter"))
    };
    let (then, now) = (equation_of_state(state), EquationOfState::of(setup));
    let is_same = match then.zip(now) {
        Some((Ideal(then), Ideal(now)) | (Barotropic(then), Barotropic(now))) => agrees(now, then),
        _ => then == now,
    };
    if !is_same {
        let [then, now] = [then, now].map(|fluid| fluid.map_or("no fluid".into(), |fluid| fluid.to_string()));
        return differs(then, now);
    }
    match (provider(state, SCALAR_FIELD), setup.get(SCALAR_FIELD)) {
        (Some(_), None) => return differs("a scalar field".into(), "none".into()),
        (Some((name, then)), Some(_))
            if ["potential", "define"].iter().any(|key| then[key] != setup.parameters_of(name)[key]) =>
        {
            warn!(
                "file_data: `{name}.potential` or its `define` is not typed as in the other run, so it may not fit the state"
            );
        }
        _ => {}
    }
    let source = provider(state, COSMOLOGICAL_CONSTANT).map(|thorn| thorn.1);
    let number = |name: &str| source.and_then(|parameters| parameters[name].as_f64());
    if let Some((then, now)) = number("h").zip(setup.get(COSMOLOGY)).filter(|(then, now)| !agrees(now.h, *then)) {
        return differs(format!("h = {then}"), format!("h = {}", now.h));
    }
    let of_lcdm =
        number("h").zip(number("omega_m")).map(|(h, matter)| 3.0 * (1.0 - matter) * (h / HUBBLE_LENGTH).powi(2));
    let (then, now) = (
        of_lcdm.or(number("value")).or(source.is_none().then_some(0.0)),
        setup.get(COSMOLOGICAL_CONSTANT).unwrap_or(0.0),
    );
    if let Some(then) = then.filter(|&then| !agrees(now, then)) {
        let matter = number("omega_m").map(|matter| format!(" (omega_m = {matter})")).unwrap_or_default();
        return differs(format!("Λ = {then:e}{matter}"), format!("Λ = {now:e}"));
    }
    // A run that does not follow the proper time loses nothing with it.
    let matters = |name: &&str| *name != "proper_time" || setup.component(name).is_some();
    let is_of_another_field = |name: &str| checkpoint::FIELD.contains(&name) && provider(state, SCALAR_FIELD).is_none();
    let lost: Vec<&str> = state
        .evolved
        .iter()
        .map(String::as_str)
        .filter(|name| !checkpoint::is_carried_over(name) || is_of_another_field(name))
        .filter(matters)
        .collect();
    if !lost.is_empty() {
        warn!("file_data: the other run also evolved {}, which this run does not take over", lost.join(", "));
    }
    Ok(())
}

/// Whether the run has a scalar field whose first values are not typed.
fn has_no_values(setup: &Setup) -> bool {
    setup.get(SCALAR_FIELD).is_some_and(|field| field.first.is_none())
}

/// The components that this run takes from the state. A lapse or a shift that it does not evolve is left behind.
pub(super) fn choose(state: &State, setup: &Setup) -> Result<Vec<Component>, Fault> {
    let fluid = setup.get(FLUID);
    let has_pressure = fluid.is_some_and(|fluid| fluid.adiabatic_index.is_some());
    // Each variable, whether the run uses it, what stands in for it, and whether that is what the other run had.
    let variables = [
        (gamma.components(), true, None),
        (curv.components(), true, None),
        (rho.components(), fluid.is_some(), None),
        (eps.components(), has_pressure, None),
        (
            [phi.components(), Pi.components()].concat(),
            provider(state, SCALAR_FIELD).is_some() || state.thorns.is_none() && has_no_values(setup),
            None,
        ),
        (vel.components(), fluid.is_some(), Some(("the fluid starts at rest", false))),
        (
            alpha.components(),
            setup.get(LAPSE).is_some(),
            Some(("the lapse starts at 1", provider(state, LAPSE).is_none())),
        ),
        (
            beta.components(),
            setup.get(SHIFT).is_some(),
            Some(("the shift starts at 0", provider(state, SHIFT).is_none())),
        ),
    ];
    let mut chosen = Vec::new();
    for (components, _, default) in variables.into_iter().filter(|variable| variable.1) {
        let absent: Vec<&str> = components.iter().map(|part| part.name()).filter(|name| !state.has(name)).collect();
        match default.filter(|_| absent.len() == components.len()) {
            _ if absent.is_empty() => chosen.extend(components),
            Some((_, true)) => {}
            Some((what, false)) => warn!("file_data: the other run has not stored `{}`, so {what}", absent[0]),
            None => {
                let fault = Fault::new(format!("{} lacks `{}`", state.describe(), absent[0]));
                return Err(fault.with_help("list it under hdf5.variables in that run, or start from a checkpoint"));
            }
        }
    }
    Ok(chosen)
}
