//! An exact solution in other coordinates.

use cereus_framework::functions::{det, inverse};
use cereus_framework::{CLOCK, Evaluator, Expr, Formula, GRID, Result, Setup, Thorn, thorn};
use cereus_interfaces::{EXACT_SOLUTION, ExactSolution};

use crate::definitions::Definitions;
use crate::flaws::Inspector;
use crate::matrix;
use crate::probe::{Event, Probe, TOLERANCE, place};

thorn! {
    /// Shows the exact solution in other coordinates. Each parameter gives one of the solution's own coordinates as a
    /// formula of the grid's t, x, y and z.
    coordinates: Coordinates {
        /// The solution's time.
        t: Formula = "t";
        /// The solution's x.
        x: Formula = "x";
        /// The solution's y.
        y: Formula = "y";
        /// The solution's z.
        z: Formula = "z";
    }
    requires: [GRID, CLOCK];
    transforms: [EXACT_SOLUTION];
}

impl Thorn for Coordinates {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let names = Definitions::new(None)?;
        let own = [names.read(&self.t)?, names.read(&self.x)?, names.read(&self.y)?, names.read(&self.z)?];
        let old = setup.require(EXACT_SOLUTION)?;
        let probe = Probe::new(setup)?;
        if let Some(event) = fold(own, &probe) {
            let message = format!("this change of coordinates is singular {}, or on the way there", place(event));
            return Err(setup.error("", message).with_help("its Jacobian must be finite, and keep its sign"));
        }
        let new = transform(&old, own);
        // A flaw that the solution has in its own coordinates is for its own thorn to report.
        let before = Inspector::new(&old);
        let after = Inspector::new(&new);
        let map = Evaluator::new(&own);
        let spoils = |&event: &Event| {
            let image = || map.at(event).try_into().unwrap_or(event);
            after.at(event).flaw_in_metric().is_some() && before.at(image()).flaw_in_metric().is_none()
        };
        if let Some(event) = probe.slice(probe.times[0]).find(spoils) {
            return Err(setup.error("t", format!("the slice of constant t is not spacelike {}", place(event))));
        }
        setup.provide(EXACT_SOLUTION, new);
        Ok(())
    }
}

/// The first event at which the Jacobian of `own` has vanished or changed its sign.
fn fold(own: [Expr; 4], probe: &Probe) -> Option<Event> {
    let jacobian = matrix(|a, mu| own[a].partial(mu));
    let minor = |a: usize| det(|b, i| jacobian[b + usize::from(b >= a)][i + 1]);
    let terms = [0, 1, 2, 3].map(|a| jacobian[a][0] * minor(a) * (-1.0_f64).powi(a as i32));
    let evaluator = Evaluator::new(&terms);
    let mut sign = None;
    probe.times.iter().flat_map(|&t| probe.slice(t)).find(|&event| {
        let terms = evaluator.at(event);
        let determinant = terms.iter().sum::<f64>();
        let size = terms.iter().map(|term| term.abs()).sum::<f64>();
        let is_regular = determinant * *sign.get_or_insert(determinant.signum()) > TOLERANCE * size;
        !is_regular
    })
}

/// The solution in new coordinates. `own` holds its old coordinates X^a as functions of the new x^μ.
fn transform(solution: &ExactSolution, own: [Expr; 4]) -> ExactSolution {
    let jacobian = matrix(|a, mu| own[a].partial(mu));
    let old = solution.metric.map(|row| row.map(|component| component.compose(own)));
    let component = |mu: usize, nu: usize| -> Expr {
        (0..4).map(|a| jacobian[a][mu] * (0..4).map(|b| old[a][b] * jacobian[b][nu]).sum::<Expr>()).sum()
    };
    let metric = matrix(|mu, nu| component(mu.min(nu), mu.max(nu)));

    // Along the flow dX^a − V^a dT = 0: three linear equations for the new dx^i/dt.
    let flow = solution.velocity.map(|component| component.compose(own));
    let form = |a: usize, mu: usize| jacobian[a + 1][mu] - flow[a] * jacobian[0][mu];
    let velocity = [0, 1, 2].map(|i| -(0..3).map(|a| inverse(|a, j| form(a, j + 1), i, a) * form(a, 0)).sum::<Expr>());
    ExactSolution::new(metric, solution.rho.compose(own), solution.eps.compose(own), velocity)
}
