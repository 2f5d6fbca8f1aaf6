//! The speed of light in the grid's coordinates, which sets the scale of rates that physics does not give.
//!
//! It falls as the universe expands, and depends on the scale factor that a file happens to start with. A rate that is a
//! multiple of it over a length acts alike in all units.

use cereus_framework::functions::sum;
use cereus_framework::{Bin, Expr, GRID, Result, Setup, equations, variables};

use crate::spacetime::{alpha, psi};

variables! {
    /// The mean of αψ over the box's coordinate volume, at the start of the step.
    speed: named("light: mean speed"), global;
}

/// That mean, as a global variable. Any number of thorns may ask for it.
pub fn mean_speed(setup: &mut Setup) -> Result<Expr> {
    let kept = speed.components()[0];
    if setup.writers(kept).is_empty() {
        let mean = sum(alpha.value() * psi.value()) / setup.require(GRID)?.whole().region().points() as f64;
        setup.equations(Bin::InitialData, "first_speed_of_light", equations! { speed = mean; });
        let routine = setup.routine(Bin::PostStep, "follow_the_speed_of_light", move |context| {
            let value = context.scalars(&[mean])?[0];
            context.set(kept, value)
        });
        routine.reads([mean]).writes([kept]);
    }
    Ok(speed.value())
}
