//! How far a typed solution is from solving the equations that the run evolves.

use cereus_framework::functions::{det, sqrt};
use cereus_framework::{Evaluator, Expr, Result, Setup};
use cereus_interfaces::field::{SCALAR_FIELD, ScalarField};
use cereus_interfaces::fluid::EquationOfState;
use cereus_interfaces::{COSMOLOGICAL_CONSTANT, EXACT_SOLUTION, ExactSolution};
use tracing::warn;

use crate::flaws::{Inspector, Values};
use crate::probe::{Event, Mismatch, Probe, place};
use crate::{matrix, pairs};

type Matrix = [[f64; 4]; 4];

pub(crate) fn warn_of_residuals(setup: &mut Setup) -> Result<()> {
    let solution = setup.require(EXACT_SOLUTION)?;
    let probe = Probe::new(setup)?;
    let lambda = setup.get(COSMOLOGICAL_CONSTANT).unwrap_or(0.0);
    let fluid = EquationOfState::of(setup).unwrap_or_default();
    let field = setup.get(SCALAR_FIELD);
    let matter = Matter::new(&solution, fluid, field);
    if let Some(Mismatch { residual, share, event }) = residual(&solution, lambda, &matter, &probe) {
        let matter = match fluid {
            EquationOfState::Dust => String::new(),
            EquationOfState::Ideal(index) => format!(" and Γ = {index}"),
            EquationOfState::Barotropic(w) => format!(" and w = {w}"),
        } + field.map_or("", |_| " and the field as `klein_gordon.phi` gives it at all t");
        warn!(
            "formula: this does not solve Einstein's equation with Λ = {lambda}{matter}: the residual is \
             {residual:.2e}, which is {share:.2e} of the size of its terms, {}",
            place(event)
        );
    } else if !matches!(fluid, EquationOfState::Barotropic(_))
        && let Some(Mismatch { share, event, .. }) = lost_mass(&solution, &probe)
    {
        warn!(
            "formula: this does not conserve rest mass, as the run's fluid does: the residual of ∇·(ρu) = 0 is \
             {share:.2e} of the size of its terms, {}",
            place(event)
        );
    }
    Ok(())
}

/// The worst component of R_μν − Λ g_μν − 8π (T_μν − T g_μν/2), for vectors of about unit length.
fn residual(solution: &ExactSolution, lambda: f64, matter: &Matter, probe: &Probe) -> Option<Mismatch> {
    let inspector = Inspector::new(solution);
    let derivatives = Derivatives::new(solution);
    Mismatch::worst(probe.scattered().filter_map(|event| {
        let values = Some(inspector.at(event)).filter(|values| values.flaw_in_metric().is_none())?;
        let g = values.metric;
        let ricci = ricci(&values.inverse(), &derivatives.0.at(event));
        let source = matter.source(&values, event);
        let lengths = [-values.pivot(0), g[1][1], g[2][2], g[3][3]].map(f64::sqrt);
        let mut residual = 0.0_f64;
        let mut size = 0.0_f64;
        for (mu, nu) in pairs() {
            let Total { value, sizes } = ricci[mu][nu];
            let unit = lengths[mu] * lengths[nu];
            residual = residual.max((value - lambda * g[mu][nu] - source[mu][nu]).abs() / unit);
            size = size.max((sizes + (lambda * g[mu][nu]).abs() + source[mu][nu].abs()) / unit);
        }
        Some(Mismatch::new(residual, size, (lengths[1] * probe.length()).powi(-2), event))
    }))
}

/// The fluid's energy density and pressure, and the field's potential and gradient.
struct Matter(Evaluator);

impl Matter {
    fn new(solution: &ExactSolution, fluid: EquationOfState, field: Option<ScalarField>) -> Matter {
        let value = field.map_or(0.0.into(), |field| field.formulas()[0]);
        let potential = field.map_or(0.0.into(), |field| field.potential(0, value));
        let fluid = fluid.energy_and_pressure(solution.rho, solution.eps);
        Matter(Evaluator::new(&[&fluid[..], &[potential], &[0, 1, 2, 3].map(|mu| value.partial(mu))].concat()))
    }

    /// 8π (T_μν − T g_μν/2) = 8π [(e + p) u_μ u_ν + (e − p) g_μν/2 + ∂_μ φ ∂_ν φ + V g_μν].
    fn source(&self, values: &Values, event: Event) -> Matrix {
        let &Values { metric, rho, flow, .. } = values;
        let own = self.0.at(event);
        let [energy, pressure] = if rho == 0.0 { [0.0; 2] } else { [own[0], own[1]] };
        let potential = own[2];
        let gradient = &own[3..];
        let lowered = metric.map(|row| (0..4).map(|nu| row[nu] * flow[nu]).sum::<f64>());
        let inertia = if rho == 0.0 { 0.0 } else { (energy + pressure) / values.proper_rate_squared() };
        matrix(|mu, nu| {
            let moving = inertia * lowered[mu] * lowered[nu] + gradient[mu] * gradient[nu];
            8.0 * std::f64::consts::PI * (moving + ((energy - pressure) / 2.0 + potential) * metric[mu][nu])
        })
    }
}

/// For each g_μν and each a: ∂_a g_μν, and then the four ∂_b ∂_a g_μν.
struct Derivatives(Evaluator);

impl Derivatives {
    fn new(solution: &ExactSolution) -> Derivatives {
        let mut all: Vec<Expr> = Vec::new();
        for (mu, nu) in pairs() {
            if nu < mu {
                all.extend_from_within(Self::position(nu, mu, 0)..Self::position(nu, mu, 4));
                continue;
            }
            for a in 0..4 {
                let first = solution.metric[mu][nu].partial(a);
                all.push(first);
                for b in 0..4 {
                    all.push(if b < a { all[Self::position(mu, nu, b) + 1 + a] } else { first.partial(b) });
                }
            }
        }
        Derivatives(Evaluator::new(&all))
    }

    fn position(mu: usize, nu: usize, a: usize) -> usize {
        5 * (16 * mu + 4 * nu + a)
    }
}

/// A sum, and the sum of the sizes of its terms.
#[derive(Clone, Copy, Default)]
struct Total {
    value: f64,
    sizes: f64,
}

impl Total {
    fn add(&mut self, term: f64) {
        self.value += term;
        self.sizes += term.abs();
    }
}

/// R_μν = g^ab R_aμbν, from the Riemann tensor with all its indices down.
fn ricci(inverse: &Matrix, derivatives: &[f64]) -> [[Total; 4]; 4] {
    let d = |a: usize, mu: usize, nu: usize| derivatives[Derivatives::position(mu, nu, a)];
    let dd = |a: usize, b: usize, mu: usize, nu: usize| derivatives[Derivatives::position(mu, nu, a) + 1 + b];
    let low: [Matrix; 4] = std::array::from_fn(|c| matrix(|a, b| (d(a, c, b) + d(b, c, a) - d(c, a, b)) / 2.0));
    let up: [Matrix; 4] = std::array::from_fn(|c| matrix(|a, b| (0..4).map(|e| inverse[c][e] * low[e][a][b]).sum()));
    matrix(|mu, nu| {
        let mut total = Total::default();
        for (a, b) in pairs() {
            for second in [dd(mu, b, a, nu), dd(a, nu, mu, b), -dd(a, b, mu, nu), -dd(mu, nu, a, b)] {
                total.add(inverse[a][b] * second / 2.0);
            }
            for c in 0..4 {
                total.add(inverse[a][b] * up[c][mu][b] * low[c][a][nu]);
                total.add(-inverse[a][b] * up[c][mu][nu] * low[c][a][b]);
            }
        }
        total
    })
}

/// The worst of ∂_t D + ∂_j (D V^j). With pressure, Einstein's equation alone does not make it vanish.
fn lost_mass(solution: &ExactSolution, probe: &Probe) -> Option<Mismatch> {
    let slice = solution.slice();
    let flow = [&[Expr::from(1.0)][..], &solution.velocity].concat();
    let proper_rate = sqrt(-pairs().map(|(mu, nu)| solution.metric[mu][nu] * flow[mu] * flow[nu]).sum::<Expr>());
    // D is ρ times this. Keeping the two apart gives the terms a size where D is constant.
    let volume = slice.lapse * sqrt(det(|i, j| solution.metric[i + 1][j + 1])) / proper_rate;
    let terms = (0..4)
        .flat_map(|mu| [solution.rho.partial(mu) * volume * flow[mu], solution.rho * (volume * flow[mu]).partial(mu)]);
    probe.imbalance(&terms.collect::<Vec<_>>(), solution.rho * volume / probe.length())
}
