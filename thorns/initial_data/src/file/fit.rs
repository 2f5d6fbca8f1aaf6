//! Whether another run's state suits this run: its grid, its matter and its Λ must be the same.

use cereus_framework::hierarchy::REFINEMENT;
use cereus_framework::{Capability, Component, GRID, Grid, Setup, StoredRun, rounded};
use cereus_interfaces::field::{Pi, SCALAR_FIELD, phi};
use cereus_interfaces::fluid::BAROTROPE;
use cereus_interfaces::fluid::EquationOfState::{self, Barotropic, Ideal};
use cereus_interfaces::matter::{FLUID, eps, rho, vel};
use cereus_interfaces::origin::agrees;
use cereus_interfaces::spacetime::{Gt, LAPSE, SHIFT, alpha, beta, curv, gamma};
use cereus_interfaces::{BACKGROUND, COSMOLOGICAL_CONSTANT, COSMOLOGY, hints};
use tracing::warn;

use super::fault::Fault;
use super::state::{State, names_in};

/// Whether the other run is known to have had a capability.
fn had<T>(state: &State, capability: Capability<T>) -> bool {
    state.run.as_ref().is_some_and(|run| run.had(capability))
}

/// Has this run go on in the other's gauge, and with fluxes and stencils that are as good, unless it states its own.
pub(super) fn hint_at_method(state: &State, setup: &mut Setup) {
    const REASON: &str = "the run that the data come from had that";
    let Some(run) = &state.run else { return };
    if let Some(slicing) = run.hinted(hints::GIVEN_SLICING).filter(|_| state.has(&alpha.components())) {
        setup.hint(hints::GIVEN_SLICING, slicing, REASON);
    }
    if run.hinted(hints::GIVEN_SHIFT).is_some() && state.has(&beta.components()) {
        setup.hint(hints::GIVEN_SHIFT, (), REASON);
    }
    if run.hinted(hints::SHOCKS).is_some() {
        setup.hint(hints::SHOCKS, (), REASON);
    }
    if let Some(order) = run.hinted(hints::GIVEN_ORDER) {
        setup.hint(hints::GIVEN_ORDER, order, REASON);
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
        "its grid has {cells:?} points from {lower:?} with the spacing {spacing:?}, but this run's has {:?} from \
         {:?} with {:?}",
        grid.cells,
        grid.lower,
        grid.spacing()
    );
    Err(Fault::new(cause).with_help("give `grid` as that run had it; nothing is interpolated"))
}

/// Refuses a grid that the other run's record shows to be another.
pub(super) fn check_grid(state: &State, grid: &Grid) -> Result<(), Fault> {
    let Some(other) = state.run.as_ref().and_then(|run| run.get(GRID)) else { return Ok(()) };
    if !(0..3).all(|axis| other.is_periodic(axis) && grid.is_periodic(axis)) {
        return Err(Fault::new("a state can go on in another run only if the grids of both are periodic"));
    }
    if had(state, REFINEMENT) {
        warn!("file_data: only the base level of the other run is read, so the detail of its finer levels is lost");
    }
    check_points(grid, &other.lower, &other.spacing(), &other.cells)
}

fn differs(then: &str, now: &str) -> Result<(), Fault> {
    let fault = Fault::new(format!("its run had {then}, but this one has {now}"));
    Err(fault.with_help("the gauge and the numerics may change, but not the matter"))
}

/// Refuses other matter and another Λ, and warns of what cannot be carried over.
pub(super) fn check_matter(state: &State, setup: &Setup) -> Result<(), Fault> {
    let Some(run) = &state.run else {
        warn!(
            "file_data: no physics.json lies beside the output, so its matter and Λ cannot be checked against this \
             run's"
        );
        return Ok(());
    };
    check_fluid(run, setup)?;
    if run.had(SCALAR_FIELD) && setup.get(SCALAR_FIELD).is_none() {
        return differs("a scalar field", "none");
    }
    if run.get(SCALAR_FIELD).zip(setup.get(SCALAR_FIELD)).is_some_and(|(then, now)| then.potential != now.potential) {
        warn!("file_data: the field's potential is not typed as in the other run, so it may not fit the state");
    }
    check_cosmology(run, setup)?;
    warn_of_lost_variables(state, run, setup);
    Ok(())
}

fn check_fluid(run: &StoredRun, setup: &Setup) -> Result<(), Fault> {
    let ideal = run.get(FLUID).and_then(|fluid| fluid.adiabatic_index).map(Ideal);
    let then = run.had(FLUID).then(|| ideal.or(run.get(BAROTROPE).map(Barotropic)).unwrap_or_default());
    let now = EquationOfState::of(setup);
    let is_same = match then.zip(now) {
        Some((Ideal(then), Ideal(now)) | (Barotropic(then), Barotropic(now))) => agrees(now, then),
        _ => then == now,
    };
    let [then, now] = [then, now].map(|fluid| fluid.map_or("no fluid".into(), |fluid| fluid.to_string()));
    if is_same { Ok(()) } else { differs(&then, &now) }
}

fn check_cosmology(run: &StoredRun, setup: &Setup) -> Result<(), Fault> {
    if let Some((then, now)) = run.get(COSMOLOGY).zip(setup.get(COSMOLOGY)).filter(|(a, b)| !agrees(b.h, a.h)) {
        return differs(&format!("h = {}", then.h), &format!("h = {}", now.h));
    }
    // A thorn from elsewhere need not tell its Λ.
    let then = if run.had(COSMOLOGICAL_CONSTANT) { run.get(COSMOLOGICAL_CONSTANT) } else { Some(0.0) };
    let now = setup.get(COSMOLOGICAL_CONSTANT).unwrap_or(0.0);
    let Some(then) = then.filter(|&then| !agrees(now, then)) else { return Ok(()) };
    let today = run.get(COSMOLOGY).and(run.get(BACKGROUND)).map(|start| start.evolved(1.0));
    let matter = today.map(|today| format!(" (omega_m = {})", rounded(today.omega_matter(), 10))).unwrap_or_default();
    differs(&format!("Λ = {then:e}{matter}"), &format!("Λ = {now:e}"))
}

/// The components that a run without a scalar field can take from a state.
pub(super) fn geometry_and_fluid() -> Vec<Component> {
    let scalars = [rho, eps, alpha].map(|variable| variable.components()).concat();
    [gamma.components(), curv.components(), scalars, vel.components(), beta.components()].concat()
}

/// The components of a scalar field.
pub(super) fn field() -> Vec<Component> {
    [phi.components(), Pi.components()].concat()
}

/// Warns of evolved variables that the initial data do not stand for. Γ̄^i follows from the metric.
fn warn_of_lost_variables(state: &State, run: &StoredRun, setup: &Setup) {
    let of_field = if run.had(SCALAR_FIELD) { field() } else { Vec::new() };
    let data = [geometry_and_fluid(), of_field, Gt.components()].concat();
    let kept = names_in(&data.into_iter().map(|component| run.derived(component)).collect::<Vec<_>>());
    // A run that does not follow the proper time loses nothing with it.
    let matters = |name: &&str| *name != "proper_time" || setup.component(name).is_some();
    let lost: Vec<&str> =
        state.evolved.iter().map(String::as_str).filter(|name| !kept.contains(name)).filter(matters).collect();
    if !lost.is_empty() {
        warn!("file_data: the other run also evolved {}, which this run does not take over", lost.join(", "));
    }
}

/// What a run does without a variable that the state lacks.
enum Absence {
    /// It cannot start.
    Fatal,
    /// It takes a default, of which this clause warns.
    Default(&'static str),
    /// It takes the default, as the other run did.
    Harmless,
}

/// The components that this run takes from the state. A lapse or a shift that it does not evolve is left behind.
pub(super) fn choose(state: &State, setup: &Setup) -> Result<Vec<Component>, Fault> {
    let fluid = setup.get(FLUID);
    let has_pressure = fluid.is_some_and(|fluid| fluid.adiabatic_index.is_some());
    let has_untyped_field = setup.get(SCALAR_FIELD).is_some_and(|field| field.first.is_none());
    let of_gauge = |role, clause| if had(state, role) { Absence::Default(clause) } else { Absence::Harmless };
    // Each variable comes with whether the run uses it.
    let variables = [
        (gamma.components(), true, Absence::Fatal),
        (curv.components(), true, Absence::Fatal),
        (rho.components(), fluid.is_some(), Absence::Fatal),
        (eps.components(), has_pressure, Absence::Fatal),
        (field(), had(state, SCALAR_FIELD) || state.run.is_none() && has_untyped_field, Absence::Fatal),
        (vel.components(), fluid.is_some(), Absence::Default("the fluid starts at rest")),
        (alpha.components(), setup.get(LAPSE).is_some(), of_gauge(LAPSE, "the lapse starts at 1")),
        (beta.components(), setup.get(SHIFT).is_some(), of_gauge(SHIFT, "the shift starts at 0")),
    ];
    let mut chosen = Vec::new();
    for (components, _, absence) in variables.into_iter().filter(|&(_, is_used, _)| is_used) {
        let absent: Vec<&str> =
            components.iter().filter(|&&part| !state.has(&[part])).map(|part| part.name()).collect();
        let is_whole = absent.len() == components.len();
        match absence {
            _ if absent.is_empty() => chosen.extend(components),
            Absence::Harmless if is_whole => {}
            Absence::Default(clause) if is_whole => {
                warn!("file_data: the other run has not stored `{}`, so {clause}", absent[0]);
            }
            _ => {
                let fault = Fault::new(format!("{} lacks `{}`", state.describe(), absent[0]));
                return Err(fault.with_help("list it under hdf5.variables in that run, or start from a checkpoint"));
            }
        }
    }
    Ok(chosen)
}
