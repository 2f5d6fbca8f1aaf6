//! The time on clocks that move with the fluid.

use cereus_framework::{Bin, GRID, Result, Setup, Thorn, equations, thorn, variables};
use cereus_interfaces::matter::{vel, w};
use cereus_interfaces::spacetime::{SPACETIME, alpha, beta};

variables! {
    /// The proper time since the start, along the world line of the fluid that is now at the point.
    tau: named("proper_time");
}

thorn! {
    /// Evolves the proper time of the fluid, or in a vacuum that of the normal observers. It is a thorn by itself
    /// because it adds an evolved variable. It needs a grid that is periodic, or closed by mirrors.
    proper_time: ProperTime {}
    requires: [GRID, SPACETIME];
    variables: [tau];
}

impl Thorn for ProperTime {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        if !setup.require(GRID)?.whole().is_fully_periodic() {
            return Err(setup.error("", "it needs a periodic grid: the age of fluid that enters the box is not known"));
        }
        setup.equations(Bin::InitialData, "start", equations! { tau = 0; });
        let evolve = equations! { dt(tau) = alpha/w - (alpha * vel[^i] - beta[^i]) * d[i](tau) + dissipation(tau); };
        setup.equations(Bin::Rhs, "evolve", evolve);
        Ok(())
    }
}
