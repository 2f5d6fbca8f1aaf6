//! Stops a run whose fixed step has carried it into a singularity.
//!
//! Past a singularity K grows with every step and soon overflows, which stops the run anyway. But it stays finite for
//! a few steps, and the run may end in one of those.

use cereus_framework::functions::{abs, if_positive, max, maximum};
use cereus_framework::{Bin, CLOCK, Error, Expr, GRID, Result, Setup, StepRule, rounded, subcycles};
use cereus_interfaces::spacetime::{K, alpha};

/// The most e-folds α|K|Δt/3 that lengths may change by in a step. A step that reaches the time of a collapse leaves
/// more than twice this, whether the collapse is along one axis or all three.
const MOST_E_FOLDS: f64 = 1.0;
/// The iterations between two looks. The last iteration always gets one.
const INTERVAL: u64 = 32;
/// The digits of the place in the message.
const DIGITS: usize = 10;

pub(crate) fn watch(setup: &mut Setup) -> Result<()> {
    let clock = setup.require(CLOCK)?;
    let grid = setup.require(GRID)?;
    let StepRule::Fixed(step) = clock.rule else { return Ok(()) };
    let step = clock.end.map_or(step, |end| step.min(end - clock.start));
    let rate = alpha.value() * abs(K.value()) / (3.0 * subcycles());
    let peak = maximum(rate);

    // The place is that of the peak. Of points that share it to round-off, the one with the greatest x, then y, then z
    // is taken. `short` is zero at that point alone.
    let mut short = max(Expr::from(0.0), (1.0 - 1e-12) * peak - rate);
    let position = [0, 1, 2].map(|axis| {
        let found = maximum(if_positive(short, Expr::from(grid.lower[axis]), Expr::coordinate(axis)));
        short = short + abs(found - Expr::coordinate(axis));
        found
    });
    let routine = setup.routine(Bin::Watch, "watch_for_singularity", move |context| {
        let e_folds = if context.iteration() == 0 { 0.0 } else { step * context.scalars(&[peak])?[0] };
        if e_folds <= MOST_E_FOLDS {
            return Ok(());
        }
        let place: Vec<String> = context.scalars(&position)?.into_iter().map(|x| rounded(x, DIGITS)).collect();
        let message = format!(
            "`trK` has outgrown the time step at {}, at (x, y, z) = ({}): α|K|Δt/3 is {e_folds:.1e}",
            context.calendar().exact_date(context.time(), &format!("after step {}", context.iteration())),
            place.join(", ")
        );
        Err(Error::breakdown(message, "the run has met a singularity, or the step is too long"))
    });
    routine.reads([peak]).reads(position).every(INTERVAL);
    Ok(())
}
