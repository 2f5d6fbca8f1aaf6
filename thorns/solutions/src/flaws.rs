//! What can make a metric and a fluid unfit for a run, whatever equations they solve.

use cereus_dense::solve_four;
use cereus_framework::Evaluator;
use cereus_interfaces::ExactSolution;

use crate::probe::{Event, place};
use crate::{COORDINATES, matrix, pairs};

/// One of the formulas of a solution.
#[derive(Clone, Copy)]
pub(crate) enum Part {
    Metric(usize, usize),
    Density,
    InternalEnergy,
    Velocity(usize),
}

/// The values of a solution at an event.
pub(crate) struct Values {
    pub metric: [[f64; 4]; 4],
    pub rho: f64,
    pub eps: f64,
    /// dx^μ/dt.
    pub flow: [f64; 4],
}

/// Evaluates a solution.
pub(crate) struct Inspector(Evaluator);

impl Inspector {
    pub fn new(solution: &ExactSolution) -> Inspector {
        let fluid = [solution.rho, solution.eps];
        Inspector(Evaluator::new(&[solution.metric.as_flattened(), &fluid, &solution.velocity].concat()))
    }

    pub fn at(&self, event: Event) -> Values {
        let v = self.0.at(event);
        Values { metric: matrix(|mu, nu| v[4 * mu + nu]), rho: v[16], eps: v[17], flow: [1.0, v[18], v[19], v[20]] }
    }

    /// The first flaw at any of the events: the part at fault, and what is wrong where.
    pub fn flaw(&self, mut events: impl Iterator<Item = Event>) -> Option<(Part, String)> {
        events.find_map(|event| {
            let values = self.at(event);
            let (part, what) = values.flaw_in_metric().or_else(|| values.flaw_in_fluid())?;
            Some((part, format!("{what} {}", place(event))))
        })
    }
}

fn unit_vector(mu: usize) -> [f64; 4] {
    std::array::from_fn(|nu| f64::from(mu == nu))
}

impl Values {
    /// −g_μν V^μ V^ν, which is (dτ/dt)² along the flow.
    pub fn proper_rate_squared(&self) -> f64 {
        -pairs().map(|(mu, nu)| self.metric[mu][nu] * self.flow[mu] * self.flow[nu]).sum::<f64>()
    }

    /// The inverse metric.
    pub fn inverse(&self) -> [[f64; 4]; 4] {
        [0, 1, 2, 3].map(|mu| solve_four(&self.metric, unit_vector(mu)))
    }

    /// The pivot of a coordinate, when x, y, z and t are eliminated from the metric in turn. In a spacetime with
    /// spacelike slices those of x, y and z are positive, and that of t is −α².
    pub fn pivot(&self, coordinate: usize) -> f64 {
        let is_in_block = |mu: usize| coordinate == 0 || (1..=coordinate).contains(&mu);
        let block =
            matrix(|mu, nu| if is_in_block(mu) && is_in_block(nu) { self.metric[mu][nu] } else { f64::from(mu == nu) });
        let inverse = solve_four(&block, unit_vector(coordinate))[coordinate];
        if inverse.is_nan() { 0.0 } else { 1.0 / inverse }
    }

    pub fn flaw_in_metric(&self) -> Option<(Part, String)> {
        let named =
            |mu: usize, nu: usize| format!("g_{}{} = {:.3e}", COORDINATES[mu], COORDINATES[nu], self.metric[mu][nu]);
        if let Some((mu, nu)) = pairs().find(|&(mu, nu)| !self.metric[mu][nu].is_finite()) {
            return Some((Part::Metric(mu, nu), format!("the metric is singular or undefined: {}", named(mu, nu))));
        }
        let (mu, cause) = match (1..4).find(|&i| self.pivot(i) <= 0.0) {
            Some(i) if self.metric[i][i] <= 0.0 => (i, named(i, i)),
            Some(i) => (i, format!("{} is too small beside the mixed components", named(i, i))),
            None if self.pivot(0) >= 0.0 => (0, format!("{} makes α² = {:.3e}", named(0, 0), -self.pivot(0))),
            None => return None,
        };
        let needed = "the metric must have the signature − + + +, with spacelike slices of constant t";
        Some((Part::Metric(mu, mu), format!("{needed}, but {cause}")))
    }

    fn flaw_in_fluid(&self) -> Option<(Part, String)> {
        let is_unfit = |value: f64| !(value >= 0.0 && value.is_finite());
        if is_unfit(self.rho) {
            Some((Part::Density, format!("the density must be finite and not negative, but is {:.3e}", self.rho)))
        } else if is_unfit(self.eps) {
            Some((Part::InternalEnergy, format!("ε must be finite and not negative, but is {:.3e}", self.eps)))
        } else if self.rho > 0.0 && is_unfit(1.0 / self.proper_rate_squared()) {
            let fastest = (0..3).max_by(|&i, &j| self.flow[i + 1].abs().total_cmp(&self.flow[j + 1].abs()))?;
            Some((Part::Velocity(fastest), "the fluid's velocity is not below that of light".to_owned()))
        } else {
            None
        }
    }
}
