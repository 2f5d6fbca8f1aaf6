//! An exact solution that is typed into the parameter file.

use cereus_framework::{Expr, Formula, Named, Result, Setup, Thorn, parameters, thorn};
use cereus_interfaces::{EXACT_SOLUTION, ExactSolution, INITIAL_DATA};

use crate::definitions::Definitions;
use crate::einstein;
use crate::flaws::Part;
use crate::offer::offer_with;

parameters! {
    /// The components of a symmetric four-metric.
    Metric {
        /// g_tt.
        tt: Option<Formula>;
        /// g_tx.
        tx: Option<Formula>;
        /// g_ty.
        ty: Option<Formula>;
        /// g_tz.
        tz: Option<Formula>;
        /// g_xx.
        xx: Option<Formula>;
        /// g_xy.
        xy: Option<Formula>;
        /// g_xz.
        xz: Option<Formula>;
        /// g_yy.
        yy: Option<Formula>;
        /// g_yz.
        yz: Option<Formula>;
        /// g_zz.
        zz: Option<Formula>;
    }
}

impl Metric {
    fn component(&self, mu: usize, nu: usize) -> Option<&Formula> {
        let Metric { tt, tx, ty, tz, xx, xy, xz, yy, yz, zz } = self;
        [[tt, tx, ty, tz], [tx, xx, xy, xz], [ty, xy, yy, yz], [tz, xz, yz, zz]][mu][nu].as_ref()
    }
}

thorn! {
    /// Any exact solution, as formulas of t, x, y and z. One that does not solve Einstein's equation, with the run's Λ
    /// and equation of state, draws a warning.
    formula: Typed {
        /// Names for parts of the formulas. They may use each other, in any order.
        define: Option<Named<Formula>>;
        /// The four-metric g_μν, with the signature − + + +. A component that is left out is 0.
        metric: Metric;
        /// The rest-mass density; 0 if left out.
        rho: Option<Formula>;
        /// The internal energy for each unit of rest mass; 0 if left out.
        eps: Option<Formula>;
        /// The fluid's dx^i/dt, as [x, y, z]; at rest if left out.
        velocity: Option<Vec<Formula>>;
    }
    provides: [EXACT_SOLUTION, INITIAL_DATA];
}

impl Typed {
    fn formula(&self, part: Part) -> Option<&Formula> {
        match part {
            Part::Metric(mu, nu) => self.metric.component(mu, nu),
            Part::Density => self.rho.as_ref(),
            Part::InternalEnergy => self.eps.as_ref(),
            Part::Velocity(i) => self.velocity.as_ref().and_then(|all| all.get(i).or(all.first())),
        }
    }

    fn solution(&self) -> Result<ExactSolution> {
        let definitions = Definitions::new(self.define.as_ref())?;
        let zero = Expr::from(0.0);
        let read = |part: Part| self.formula(part).map_or(Ok(zero), |formula| definitions.read(formula));
        let mut metric = [[zero; 4]; 4];
        for (mu, nu) in crate::pairs() {
            metric[mu][nu] = read(Part::Metric(mu, nu))?;
        }
        let velocity = [read(Part::Velocity(0))?, read(Part::Velocity(1))?, read(Part::Velocity(2))?];
        Ok(ExactSolution::new(metric, read(Part::Density)?, read(Part::InternalEnergy)?, velocity))
    }
}

impl Thorn for Typed {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        if self.velocity.as_ref().is_some_and(|all| ![1, 3].contains(&all.len())) {
            return Err(setup.error("velocity", "velocity: expected three formulas, [x, y, z]"));
        }
        let solution = self.solution()?;
        if solution.rho.as_number() == Some(0.0) {
            for (name, values) in [("eps", &[solution.eps][..]), ("velocity", &solution.velocity)] {
                if values.iter().any(|value| value.as_number() != Some(0.0)) {
                    return Err(setup.error(name, format!("`{name}` means nothing in a vacuum: give `rho` too")));
                }
            }
        }
        offer_with(setup, solution, move |setup, part, message| match self.formula(part) {
            Some(formula) => formula.error(message),
            None => setup.error(if matches!(part, Part::Metric(..)) { "metric" } else { "" }, message),
        });
        setup.later(einstein::warn_of_residuals);
        Ok(())
    }
}
