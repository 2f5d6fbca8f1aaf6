//! What a routine may do in its bin. Each rule stands where linking would otherwise give a wrong number in silence.

use cereus_compiler::{Op, topological};

use crate::routine::{Body, Routine, symbols};
use crate::{Bin, Component, Equations, Expr, Result};

/// Refuses a read that a later bin's write would never reach. `has_value` says what has been written so far.
pub(super) fn check_reads(
    routine: &Routine,
    all: &[Routine],
    evolved: &[Component],
    has_value: impl Fn(&str) -> bool,
) -> Result<()> {
    let read = symbols(&routine.values());
    for later in all.iter().filter(|later| later.bin > routine.bin) {
        for component in later.targets().into_iter().filter(|component| read.contains(component.name())) {
            let name = component.name();
            let is_evolved = evolved.contains(&component);
            // What is written around a step carries over to the next if it is evolved, or a global that Rust sets.
            let carries_over = is_evolved || later.bin.is_part_of_a_step() && matches!(later.body, Body::Rust(_));
            let is_sound = match routine.bin {
                Bin::InitialData => has_value(name) || is_evolved || component.variable.handed_over,
                bin => has_value(name) && (carries_over || bin > Bin::PostStep),
            };
            if !is_sound {
                let bin = routine.bin.name();
                let writer = &later.name;
                let late = later.bin.name();
                return Err(routine.error(format!("reads `{name}` in {bin}, but `{writer}` writes it only in {late}")));
            }
        }
    }
    Ok(())
}

/// Refuses a routine that counts on a value which the run does not keep. `earlier` holds all routines before it.
pub(super) fn check_kept(routine: &Routine, earlier: &[Routine], evolved: &[Component]) -> Result<()> {
    const STORE_IT: &str = "only evolved variables are stored: give it a time derivative in rhs, which may be 0";
    const COUNT_IN_RUST: &str = "to keep count from step to step, set a global variable in a Rust routine of post_step";
    let bin = routine.bin;
    let read = symbols(&routine.values());
    let assigned = routine.assigned();
    let uses = |component: Component| read.contains(component.name()) || assigned.contains(&(component, true));
    let is_fresh = |component: Component| {
        evolved.contains(&component) || earlier.iter().any(|one| one.bin > Bin::InitialData && one.assigns(component))
    };
    let is_stale = |&component: &Component| bin > Bin::InitialData && uses(component) && !is_fresh(component);
    let starters = || earlier.iter().filter(|one| one.bin == Bin::InitialData);

    for starter in starters() {
        let mut dropped = starter.assigned().into_iter().map(|(component, _)| component).filter(is_stale);
        if let Some(component) = dropped.find(|component| !component.is_global() && !component.variable.handed_over) {
            let name = component.name();
            let bin = bin.name();
            let starter = &starter.name;
            let what =
                format!("uses `{name}` in {bin}, but the value that `{starter}` gives it in initial_data is not kept");
            return Err(routine.error(what).with_help(STORE_IT));
        }
    }
    for component in assigned.iter().map(|&(component, _)| component).filter(is_stale) {
        let would_lose_count = match routine.body {
            Body::Equations(_) => bin == Bin::PostStep || starters().any(|starter| starter.assigns(component)),
            // Analysis runs only when an output is due, and the checkpoint bin after the state has been saved.
            Body::Rust(_) => matches!(bin, Bin::Analysis | Bin::Checkpoint),
        };
        if would_lose_count {
            let what = format!("changes `{}` in {}, which cannot keep count of it", component.name(), bin.name());
            return Err(routine.error(what).with_help(if component.is_global() { COUNT_IN_RUST } else { STORE_IT }));
        }
    }
    Ok(())
}

/// Refuses what a routine declares to no effect, or what a resumed run would not repeat.
pub(super) fn check_declarations(routines: &[Routine], evolved: &[Component], is_refined: bool) -> Result<()> {
    for routine in routines {
        let Routine { bin, timing, effects, .. } = routine;
        let refuse = |what: &str| Err(routine.error(format!("is in {}, {what}", bin.name())));
        let is_timed = timing.every.is_some() || timing.times.is_some();
        match bin {
            Bin::PreStep if is_timed => return refuse("where `strides` stands for `every` and `at_times`"),
            Bin::Regrid if !is_refined => return refuse("but no thorn provides the capability `refinement`"),
            Bin::Regrid if timing.times.is_some() => return refuse("which goes by `every` alone"),
            Bin::AfterRun if routine.after_run.is_none() => return refuse("for which there is `Setup::after_run`"),
            Bin::AfterRun if is_timed || effects.last() || !routine.writes.is_empty() => {
                return refuse("where it can declare only what it `reads`");
            }
            Bin::Checkpoint if effects.last() => {
                return refuse("which may be too late for a checkpoint to hold its changes");
            }
            _ if *bin != Bin::PreStep && (timing.stride.is_some() || !timing.first_cuts.is_empty()) => {
                return refuse("but `strides` and `cuts_first_step` are for pre_step");
            }
            _ if !bin.is_part_of_a_step() && !effects.overwritten.is_empty() => {
                return refuse("but only pre_step and post_step can overwrite the state");
            }
            _ => {}
        }
        if let Some(component) = effects.overwritten.iter().find(|component| !evolved.contains(component)) {
            return Err(routine.error(format!("overwrites `{}`, which is not evolved", component.name())));
        }
        check_names_are_own(routine, routines)?;
    }
    Ok(())
}

/// Refuses a kept value or a table of rows whose name stands for something else too.
fn check_names_are_own(routine: &Routine, all: &[Routine]) -> Result<()> {
    for other in all {
        let is_foreign = other.thorn != routine.thorn;
        let kept = routine.effects.kept.iter().copied().filter(|name| is_foreign && other.effects.kept.contains(name));
        let rows = routine.effects.rows.iter().filter(|own| {
            other.effects.rows.iter().any(|rows| rows.name == own.name && (is_foreign || rows.width != own.width))
        });
        if let Some(name) = kept.chain(rows.map(|rows| rows.name)).next() {
            return Err(routine.error(format!("and `{}` both keep something named `{name}`", other.name)));
        }
    }
    Ok(())
}

/// Refuses a time derivative of what another routine derives from the state.
pub(super) fn check_evolved(routine: &Routine, component: Component, all: &[Routine]) -> Result<()> {
    let derives = |other: &&Routine| {
        let is_anew =
            other.assigned().contains(&(component, false)) && !symbols(&other.values()).contains(component.name());
        other.bin == Bin::PostStage && other.thorn != routine.thorn && is_anew
    };
    all.iter().find(derives).map_or(Ok(()), |other| {
        let error = routine.error(format!("evolves `{}`, which `{}` derives", component.name(), other.name));
        Err(error.with_help("`cereus schedule` lists the variables that are evolved, and so take a source term"))
    })
}

/// Refuses equations that their bin cannot run. `values` are their right sides, in terms of the state.
pub(super) fn check_equations(
    routine: &Routine,
    equations: &Equations,
    values: &[Expr],
    evolved: &[Component],
) -> Result<()> {
    let bin = routine.bin;
    let refuse = |what: String| Err(routine.error(what));
    if let Some(mistake) = equations.mistakes.first() {
        return refuse(format!("is mistaken: {mistake}"));
    }
    if bin > Bin::Analysis || bin == Bin::PreStep {
        return refuse(format!("is made of equations, but {} takes only Rust routines", bin.name()));
    }
    let is_timed = routine.timing.every.is_some() || routine.timing.times.is_some();
    if !routine.reads.is_empty() || !routine.writes.is_empty() || is_timed || routine.effects.last() {
        return refuse("is made of equations, so it takes no `reads`, `writes`, `every`, `keeps` or the like".into());
    }
    let changes_state = equations.writes.iter().any(|write| !write.rate && evolved.contains(&write.component));
    for (write, &value) in equations.writes.iter().zip(values) {
        let name = write.key();
        let is_state = !write.rate && evolved.contains(&write.component);
        if is_state && !matches!(bin, Bin::InitialData | Bin::PostStage | Bin::PostStep) {
            return refuse(format!("writes the evolved variable `{name}` in {}", bin.name()));
        }
        // The stored state has had the change already, so a value derived from it here would get it twice.
        if changes_state && !is_state && bin != Bin::InitialData {
            return refuse(format!("changes an evolved variable and also writes `{name}`: make two routines of it"));
        }
        if write.component.is_global() && !value.is_uniform() {
            return refuse(format!("gives the global variable `{name}` a value that differs from point to point"));
        }
    }
    let at_a_point = bin == Bin::PostStage || bin == Bin::PostStep && changes_state;
    for node in topological(values, |_| true) {
        match node.op() {
            Op::Difference(..) if at_a_point && !node.is_analytic() => {
                return refuse(format!("takes a derivative, but {} works on one point at a time", bin.name()));
            }
            Op::Reduce(_) if at_a_point || bin == Bin::Rhs => {
                return refuse(format!("reduces over the grid, which is not supported in {}", bin.name()));
            }
            _ => {}
        }
    }
    Ok(())
}
