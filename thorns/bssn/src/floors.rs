//! Keeps ψ and the lapse above zero at a puncture, and a fluid slow there, and counts how often that was needed.
//!
//! Both fall or grow everywhere as the universe expands, so the floors are shares of their means.

use cereus_framework::functions::{if_positive, max, maximum, min, sum};
use cereus_framework::{
    Bin, Blame, Component, Doubt, Equations, Expr, GRID, Result, Setup, Variable, rounded, subcycles,
};
use cereus_interfaces::holes::{self, Ball, PUNCTURES, brake};
use cereus_interfaces::matter::{FLUID, w};
use cereus_interfaces::spacetime::{LAPSE, SHIFT, alpha, psi};

/// The floor of a run that is set up for black holes.
const USUAL: f64 = 1e-4;
/// The brake sets in at the first of these shares of the mean lapse, and at the first of these Lorentz factors. It has
/// its full strength at the second of each. On the trumpet's horizon the lapse is 0.38, and dust that falls from afar
/// stays slower than w = 2.
const BRAKING_LAPSE: [f64; 2] = [0.25, 0.15];
const BRAKING_SPEED: [f64; 2] = [3.0, 6.0];
const STRONGEST_BRAKE: f64 = 0.5;
/// The iterations between two renewals of the means, and between two looks at where the floors act.
const INTERVAL: u64 = 8;

/// Schedules the floors and the brake, if the run needs them or a floor is `given`. Call this in [`Setup::later`].
pub(crate) fn schedule(setup: &mut Setup, given: Option<f64>) -> Result<()> {
    let lapse = setup.get(LAPSE).filter(|gauge| gauge.speed_squared.is_some());
    let collapses = setup.get(FLUID).is_some_and(|fluid| fluid.captures_shocks) && setup.get(SHIFT).is_some();
    let has_holes = setup.get(PUNCTURES).is_some() || lapse.as_ref().is_some_and(|it| it.mean.is_some() || collapses);
    let Some(share) = given.or(has_holes.then_some(USUAL)).filter(|&share| share > 0.0) else { return Ok(()) };
    setup.record_default("floor", &share);
    let fields: Vec<Variable<()>> = [psi].into_iter().chain(lapse.map(|_| alpha)).collect();
    let subject = if fields.len() > 1 { "ψ and the lapse have floors at" } else { "ψ has a floor at" };
    tracing::info!("bssn: {subject} {share:e} of the mean");

    let points = setup.require(GRID)?.whole().region().points() as f64;
    let count = setup
        .declare_global("floored_points", "How often a point has been left on a floor by a step of the base level");
    let mut start = Equations::default().with(count, 0.0.into());
    let mut raise = Equations::default();
    let mut floors = Vec::new();
    for &field in &fields {
        let floor = setup.declare_global(&format!("floor of {}", field.declaration().name()), "Its least value");
        let level = share * sum(field.value()) / points;
        start = start.with(floor, level);
        raise = raise.with(field, max(field.value(), floor.value()));
        floors.push((floor.components()[0], level));
    }
    setup.equations(Bin::InitialData, "first_floors", start);
    setup.equations(Bin::PostStage, "floors", raise);
    let has_shocks = setup.get(FLUID).is_some_and(|fluid| fluid.captures_shocks);
    let braking = floors.get(1).filter(|_| has_shocks).map(|(floor, _)| braking(floor.value() / share));
    if let Some(braking) = braking {
        setup.equations(Bin::Rhs, "brake", Equations::default().with(brake, braking));
    }
    let is_within = |factor: f64| {
        let below = fields.iter().zip(&floors).map(|(field, (floor, _))| factor * floor.value() - field.value());
        if_positive(below.chain(braking).fold(0.0.into(), max), 1.0.into(), 0.0.into())
    };
    // The floors move a little between a step and the analysis.
    let on_floor = is_within(1.0 + 1e-12);
    let near_floor = is_within(1.05);
    keep_count(setup, count.components()[0], on_floor, floors);
    watch(setup, count.value(), near_floor)
}

/// A fluid that falls toward a puncture gains momentum as fast as ψ falls along its path. On a grid it comes no closer
/// than a cell, and there its momentum would go on growing exponentially, until its energy tore up the geometry.
fn braking(mean_lapse: Expr) -> Expr {
    let ramp = |value: Expr, [from, to]: [f64; 2]| min(max((value - from) / (to - from), 0.0.into()), 1.0.into());
    STRONGEST_BRAKE * ramp(alpha.value() / mean_lapse, BRAKING_LAPSE) * ramp(w.value(), BRAKING_SPEED)
}

/// Counts the points on a floor, and renews the floors. `floors` has the variable of each floor, and its new value.
fn keep_count(setup: &mut Setup, count: Component, on_floor: Expr, floors: Vec<(Component, Expr)>) {
    let found = [sum(on_floor * subcycles() * subcycles() * subcycles())];
    let (variables, levels): (Vec<Component>, Vec<Expr>) = floors.into_iter().unzip();
    let reads = [&found[..], &levels].concat();
    let writes = [&[count][..], &variables].concat();
    let routine = setup.routine(Bin::PostStep, "count_floors", move |context| {
        let total = context.remembered(count).unwrap_or(0.0) + context.scalars(&found)?[0].ceil();
        let levels = if context.iteration().is_multiple_of(INTERVAL) { context.scalars(&levels)? } else { Vec::new() };
        variables.iter().zip(levels).try_for_each(|(&floor, level)| context.set(floor, level))?;
        context.set(count, total)
    });
    routine.reads(reads).writes(writes);
    let report = setup.routine(Bin::Shutdown, "report_floors", move |context| {
        let total = context.scalars(&[count.value()])?[0];
        tracing::info!("bssn: points have been left on a floor {total} times");
        Ok(())
    });
    report.reads([count.value()]);
}

fn watch(setup: &mut Setup, count: Expr, on_floor: Expr) -> Result<()> {
    let exposed = if_positive(holes::inside(setup)?, 0.0.into(), on_floor);
    let [greatest_x, any] = [if_positive(exposed, Expr::coordinate(0), f64::MIN.into()), exposed].map(maximum);
    let remedy = match Ball::all(setup).is_empty() {
        true => "list `horizons` to see whether one hides it, and if none does, lower `bssn.floor` or refine there",
        false => "lower `bssn.floor`, or refine there",
    };
    let mut has_warned = false;
    let routine = setup.routine(Bin::Watch, "watch_floors", move |context| {
        if !has_warned && context.scalars(&[count])?[0] > 0.0 && context.scalars(&[any])?[0] > 0.0 {
            let date = context.date();
            let x = rounded(context.scalars(&[greatest_x])?[0], 4);
            let cause = format!(
                "a floor holds up ψ or the lapse, or brakes a fluid, outside any known horizon, and so changes the \
                 solution; {remedy}"
            );
            Doubt::new("the floors", format!("at {date}, as far out as x = {x}, {cause}"))
                .explaining(Blame::Possible, cause)
                .raise();
            has_warned = true;
        }
        Ok(())
    });
    routine.reads([count, any, greatest_x]).every(INTERVAL);
    Ok(())
}
