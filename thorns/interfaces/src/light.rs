//! The speed of light in the grid's coordinates, which sets the scale of rates that physics does not give.
//!
//! It falls as the universe expands, and depends on the scale factor that a file happens to start with. A rate that is
//! a multiple of it over a length acts alike in all units.

use cereus_framework::{Expr, Result, Setup, variables};

use crate::mean;
use crate::spacetime::{alpha, psi};

variables! {
    /// The mean of αψ over the box's coordinate volume.
    speed: named("light: mean speed"), global, default(1.0);
}

/// The mean of αψ over the box's coordinate volume, as a global variable. Any number of thorns may ask for it.
pub fn mean_speed(setup: &mut Setup) -> Result<Expr> {
    if setup.writers(speed.components()[0]).is_empty() {
        let light = alpha.value() * psi.value();
        mean::follow(setup, speed, light, light)?;
    }
    Ok(speed.value())
}
