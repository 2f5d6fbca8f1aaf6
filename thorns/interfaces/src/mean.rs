//! A mean over the box, as a function of time within a step.
//!
//! A sum over the grid at each stage would break the step's wavefront. But where the mean is only a choice of gauge, a
//! parabola through the last three steps' values does as well. What the parabola has missed in one step is made up in
//! the next, and so its integral is right to third order in the step.

use cereus_framework::functions::sum;
use cereus_framework::{Bin, Expr, GRID, Result, Setup, Variable, equations};

/// The names of the global variables that hold the parabola, with their meanings.
const STATE: [(&str, &str); 7] = [
    ("latest", "The latest mean"),
    ("latest time", "Its time"),
    ("earlier time", "The time of the one before"),
    ("slope", "The first divided difference"),
    ("bend", "The second divided difference"),
    ("debt", "The integral of the mean so far, less that of the parabolas"),
    ("repayment", "What is added to the parabola to make up for that"),
];
/// A step that lands on an output can be very short. One below this share of the step before would only add noise to
/// the parabola, and is skipped.
const SHORTEST: f64 = 0.1;

/// Makes the global variable `follower` follow the mean of `value` over the coordinate volume, which unlike the proper
/// volume is finite at a puncture. In the initial data it is the mean of `start` instead. The variables that hold the
/// parabola are named after the part of the follower's name before its colon.
pub fn follow(setup: &mut Setup, follower: Variable<()>, value: Expr, start: Expr) -> Result<()> {
    let owner = follower.declaration().name().split(':').next().unwrap_or_default();
    let kept = STATE.map(|(name, help)| setup.declare_global(&format!("{owner}: {name}"), help));
    let [latest, now, before, slope, bend, debt, extra] = kept;
    let t = Expr::time();
    let points = setup.require(GRID)?.whole().region().points() as f64;
    let first =
        equations! { latest = sum(start)/points; now = t; before = t; slope = 0; bend = 0; debt = 0; extra = 0; };
    setup.equations(Bin::InitialData, &format!("first_mean_of_{owner}"), first);
    let parabola = equations! { follower = latest + extra + (t - now) * (slope + (t - before) * bend); };
    setup.equations(Bin::Rhs, &format!("mean_of_{owner}"), parabola);

    let mean = [sum(value) / points];
    let state = kept.map(|variable| variable.components()[0]);
    let routine = setup.routine(Bin::PostStep, &format!("follow_the_mean_of_{owner}"), move |context| {
        let old = state.map(|part| context.remembered(part).unwrap_or(f64::NAN));
        let new = advanced(old, context.time(), context.scalars(&mean)?[0]);
        state.into_iter().zip(new).try_for_each(|(part, value)| context.set(part, value))
    });
    routine.reads(mean).writes(state);
    Ok(())
}

/// The [`STATE`] once the `mean` at a later `time` is known.
fn advanced(old: [f64; 7], time: f64, mean: f64) -> [f64; 7] {
    let [value, t0, t1, first, second, owed, repaid] = old;
    let step = time - t0;
    let last = t0 - t1;
    if step < SHORTEST * last {
        return old;
    }
    let rise = (mean - value) / step;
    let curve = if last > 0.0 { (rise - first) / (time - t1) } else { 0.0 };
    let due = step * (value.midpoint(mean) - curve * step * step / 6.0);
    let given = step * (value + repaid + step * (first / 2.0 + second * (step / 3.0 + last / 2.0)));
    let owed = owed + due - given;
    [mean, time, t0, rise, curve, owed, owed / step.max(last)]
}
