//! The time integrators.
//!
//! - Runge–Kutta of fourth order: Kutta, Z. Math. Phys. 46, 435 (1901).
//! - Runge–Kutta of third order: Heun, Z. Math. Phys. 45, 23 (1900).

use cereus_framework::{INTEGRATOR, Integrator, Result, Setup, Thorn, thorn};

thorn! {
    /// The classical Runge–Kutta method of fourth order.
    rk4: Rk4 {}
    provides: [INTEGRATOR];
    default_priority: { || Some(0) };
}

impl Thorn for Rk4 {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.provide(
            INTEGRATOR,
            Integrator::new(&[(0.0, 1.0 / 6.0), (0.5, 1.0 / 3.0), (0.5, 1.0 / 3.0), (1.0, 1.0 / 6.0)]),
        );
        Ok(())
    }
}

thorn! {
    /// Heun's Runge–Kutta method of third order.
    rk3: Rk3 {}
    provides: [INTEGRATOR];
}

impl Thorn for Rk3 {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.provide(INTEGRATOR, Integrator::new(&[(0.0, 0.25), (1.0 / 3.0, 0.0), (2.0 / 3.0, 0.75)]));
        Ok(())
    }
}
