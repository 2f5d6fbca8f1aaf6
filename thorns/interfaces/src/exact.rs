//! Exact solutions, and their split into space and time.

use cereus_framework::functions::{inverse, sqrt};
use cereus_framework::{Capability, Down, Equations, Expr, Tensor, Up, equations};

use crate::matter::{eps, rho, vel};
use crate::spacetime::{alpha, beta, curv, gamma};

/// The solution that the run follows. Its provider also writes the initial data.
pub const EXACT_SOLUTION: Capability<ExactSolution> =
    Capability::new("exact_solution", "a solution known at all times");

/// A spacetime with a fluid, as formulas of t, x, y and z. Everything else follows by automatic differentiation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ExactSolution {
    /// The symmetric g_μν, with index 0 for time and the signature − + + +.
    pub metric: [[Expr; 4]; 4],
    /// The rest-mass density.
    pub rho: Expr,
    /// The internal energy for each unit of rest mass.
    pub eps: Expr,
    /// The fluid's dx^i/dt.
    pub velocity: [Expr; 3],
}

/// An exact solution on a slice of constant t.
#[non_exhaustive]
pub struct Slice {
    /// The lapse α.
    pub lapse: Expr,
    /// The shift β^i.
    pub shift: Tensor<(Up,)>,
    /// The spatial metric γ_ij.
    pub metric: Tensor<(Down, Down)>,
    /// The extrinsic curvature K_ij.
    pub curvature: Tensor<(Down, Down)>,
    /// The fluid's velocity as the normal observer sees it.
    pub velocity: Tensor<(Up,)>,
}

impl ExactSolution {
    /// A solution with the metric g_μν, and a fluid with that rest-mass density, specific internal energy and dx^i/dt.
    pub fn new(metric: [[Expr; 4]; 4], density: Expr, internal_energy: Expr, velocity: [Expr; 3]) -> ExactSolution {
        ExactSolution { metric, rho: density, eps: internal_energy, velocity }
    }

    /// Dust at rest in ds² = −dt² + γ_ij dx^i dx^j, where `spatial(i, j)` is γ_ij for i ≤ j.
    pub fn comoving_dust(spatial: impl Fn(usize, usize) -> Expr, density: Expr) -> ExactSolution {
        let zero = Expr::from(0.0);
        let component = |mu: usize, nu: usize| match (mu.min(nu), mu.max(nu)) {
            (0, 0) => Expr::from(-1.0),
            (0, _) => zero,
            (i, j) => spatial(i - 1, j - 1),
        };
        ExactSolution::new([0, 1, 2, 3].map(|mu| [0, 1, 2, 3].map(|nu| component(mu, nu))), density, zero, [zero; 3])
    }

    /// The solution's 3 + 1 split, as formulas of t, x, y and z.
    pub fn slice(&self) -> Slice {
        let g = |i: usize, j: usize| self.metric[i + 1][j + 1];
        let lowered = |i: usize| self.metric[0][i + 1];
        let shift = Tensor::build(|[i]| (0..3).map(|j| inverse(g, i, j) * lowered(j)).sum());
        let b = |i: usize| shift.component(&[i]);
        let lapse = sqrt((0..3).map(|i| b(i) * lowered(i)).sum::<Expr>() - self.metric[0][0]);
        // K_ij = (ℒ_β γ_ij − ∂_t γ_ij)/2α
        let curvature = Tensor::build(|[i, j]| {
            let (i, j) = (i.min(j), i.max(j));
            let lie = |k: usize| {
                b(k) * g(i, j).partial(k + 1) + g(k, j) * b(k).partial(i + 1) + g(i, k) * b(k).partial(j + 1)
            };
            ((0..3).map(lie).sum::<Expr>() - g(i, j).partial(0)) / (2.0 * lapse)
        });
        let velocity = Tensor::build(|[i]| (self.velocity[i] + b(i)) / lapse);
        Slice { lapse, shift, metric: Tensor::build(|[i, j]| g(i, j)), curvature, velocity }
    }

    /// The equations that set the initial metric, curvature, lapse, shift and fluid to this solution's.
    pub fn initial_data(&self) -> Equations {
        let Slice { lapse, shift, metric, curvature, velocity } = self.slice();
        let density = self.rho;
        let internal_energy = self.eps;
        equations! {
            gamma[i, j] = metric[i, j];
            curv[i, j] = curvature[i, j];
            alpha = lapse;
            beta[^i] = shift[^i];
            rho = density;
            eps = internal_energy;
            vel[^i] = velocity[^i];
        }
    }
}
