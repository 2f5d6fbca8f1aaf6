//! Makes any data solve the constraints, by one of two methods.
//!
//! Both add B_ij, the trace-free part of ∂_i W_j + ∂_j W_i, to that of K_ij, and the momentum constraints fix W_i. On a
//! torus they have a solution only if their sources integrate to zero. A uniform velocity b_i of the fluid sees to
//! that; without a fluid, b_i is the mean by which they are left unmet. In return, W_i averages to zero.
//!
//! B_ij has no Christoffel symbols on purpose. A constant W_i then changes nothing on any metric, whereas the covariant
//! operator is all but singular on one that is nearly flat.

mod conformal;
mod cttk;
mod terms;

use cereus_elliptic::{ELLIPTIC_SOLVER, SolveOptions};
use cereus_framework::functions::{abs, if_positive, maximum, sqrt};
use cereus_framework::{Bin, Doubt, Equations, Expr, Result, Setup, Thorn, choice, equations, thorn, variables};
use cereus_interfaces::hints::{SECOND_ORDER, UNSOLVED};
use cereus_interfaces::holes::PUNCTURES;
use cereus_interfaces::matter::{FLUID, vel};
use cereus_interfaces::spacetime::{can_be_corrected, curv, gamma};
use cereus_interfaces::{CORRECTION, COSMOLOGICAL_CONSTANT, INITIAL_DATA, PERTURBED, Perturbed};

use self::terms::{Solution, Universe};
use crate::given::{self, K, g_inv, scale, u};

/// Above the first of these shares of the Hamiltonian constraint's terms a net momentum draws a warning, and above the
/// second it is refused.
const NET_MOMENTUM: [f64; 2] = [1e-4, 1e-2];
/// A fluid that takes up the momentum of other matter draws a warning above this speed.
const MOST_BOOST: f64 = 0.01;

variables! {
    /// 1 if the conformal method has found a solution, and otherwise 0.
    success: named("solve_constraints: success"), global;
}

choice! {
    /// What solves the Hamiltonian constraint.
    Method { Conformal = "conformal", Cttk = "cttk", Auto = "auto" }
}

thorn! {
    /// Corrects the initial data of any other thorn, so that the Hamiltonian and all three momentum constraints hold to
    /// truncation error, with all the matter of the run or with none. It keeps ρ, ε, other thorns' fields and the box's
    /// proper volume. For a periodic solution to exist, it gives any fluid a uniform velocity.
    solve_constraints: SolveConstraints {
        /// With conformal it rescales the metric and adds a constant to K. With cttk it keeps the metric, and lets K
        /// vary with the energy density. With auto it takes the second if the first finds no solution. If left out it
        /// is auto in a run with other matter than a fluid, and otherwise conformal.
        method: Option<Method>;
    }
    provides: [CORRECTION];
    requires: [INITIAL_DATA, ELLIPTIC_SOLVER];
    joins: { is_needed };
}

fn is_needed(setup: &Setup) -> Option<String> {
    // Long-wave data miss the constraints at first order in the perturbation, and that error outlasts its tide.
    let for_waves = setup.hinted(SECOND_ORDER).filter(|_| setup.get(PERTURBED) == Some(Perturbed::LongWave));
    let for_matter = setup.hinted(UNSOLVED).filter(|_| can_be_corrected(setup) || setup.get(CORRECTION).is_some());
    for_waves.or(for_matter).map(|((), reason)| reason.into())
}

impl Thorn for SolveConstraints {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        // A thorn may add its matter in a later turn of its own.
        setup.later(move |setup| {
            setup.later(move |setup| self.schedule(setup));
            Ok(())
        });
        Ok(())
    }
}

impl SolveConstraints {
    fn schedule(self, setup: &mut Setup) -> Result<()> {
        if setup.get(PUNCTURES).is_some() {
            return Err(
                setup.error("", "the data of `punctures` are a solution already, and too singular to be corrected")
            );
        }
        let lambda = setup.get(COSMOLOGICAL_CONSTANT).unwrap_or(0.0);
        let solver = setup.require(ELLIPTIC_SOLVER)?;
        let universe = Universe { lambda, has_fluid: setup.get(FLUID).is_some(), others: given::schedule(setup, true) };
        let method = self.method.unwrap_or(if universe.others.is_empty() { Method::Conformal } else { Method::Auto });
        setup.record_default("method", &method);
        setup.equations(Bin::InitialData, "guess", conformal::guess());
        let solved = match method {
            Method::Conformal => 1.0.into(),
            Method::Cttk => 0.0.into(),
            Method::Auto => success.value(),
        };
        let mut solutions = Vec::new();
        if method != Method::Cttk {
            let outcome = (method == Method::Auto).then(|| success.components()[0]);
            let options = SolveOptions {
                success: outcome,
                advice: ", and `solve_constraints: {method: cttk}` may find one",
                ..SolveOptions::default()
            };
            solver.steady_state_with(setup, "solve", conformal::constraints(universe), options);
            conformal::check(setup, solved);
            solutions.push(conformal::solution());
        }
        if method != Method::Conformal {
            let name = if method == Method::Cttk { "solve" } else { "solve_again" };
            setup.equations(Bin::InitialData, "guess_the_size", cttk::guess_the_size());
            cttk::check(setup, solved, name, method == Method::Auto);
            solver.steady_state_with(
                setup,
                name,
                cttk::constraints(universe),
                SolveOptions {
                    unless: Some(solved),
                    is_slow: true,
                    advice: ", or where the energy density all but vanishes",
                    ..SolveOptions::default()
                },
            );
            solutions.push(cttk::solution(universe));
        }
        let solution = solutions.into_iter().reduce(|first, second| Solution {
            trace: if_positive(solved, first.trace, second.trace),
            vectors: [0, 1].map(|n| [0, 1, 2].map(|i| first.vectors[n][i] + second.vectors[n][i])),
            ..first
        });
        let solution = solution.expect("each method has one");
        setup.equations(Bin::InitialData, "correct", corrected(&solution, universe));
        report(setup, &solution, universe, solved);
        Ok(())
    }
}

#[allow(non_snake_case)]
fn corrected(&Solution { excess, trace, vectors: [W, b] }: &Solution, universe: Universe) -> Equations {
    let b = b.map(|part| f64::from(universe.has_fluid) * part);
    equations! {
        let Psi = 1 + excess;
        let B[i, j] = 2 * sym[i, j](d[i](W[j])) - 2/3 * gamma[i, j] * (g_inv[^k, ^l] * d[k](W[l]));
        let moving[^i] = vel[^i] * sqrt(1 + g_inv[^j, ^k] * u[j] * u[k]) + g_inv[^i, ^j] * b[j];
        vel[^i] = moving[^i]/(Psi^2 * sqrt(1 + moving[^j] * (u[j] + b[j])));
        curv[i, j] = (curv[i, j] - K * gamma[i, j]/3 + B[i, j]) * Psi^-2 + trace * Psi^4 * gamma[i, j]/3;
        gamma[i, j] = Psi^4 * gamma[i, j];
    }
}

/// Says how far the data have moved, since a large change means that they are no longer what the user had in mind.
fn report(
    setup: &mut Setup,
    &Solution { excess, trace, vectors: [_, b] }: &Solution,
    universe: Universe,
    solved: Expr,
) {
    let pairs = (0..9).map(|n| g_inv.at(&[n / 3, n % 3]) * b[n / 3] * b[n % 3]);
    let [up, down] = [trace - K.value(), K.value() - trace].map(maximum);
    let change = if_positive(up - down, up, -down);
    let figures = [maximum(abs(excess)), change, sqrt(maximum(pairs.sum::<Expr>())), scale.value(), solved];
    let refusal = setup.error("", "these data have no periodic solution, since they have a net momentum");
    let routine = setup.routine(Bin::InitialData, "report_change", move |context| {
        let values = context.scalars(&figures)?;
        let [factor, trace, drift, terms, solved] = [0, 1, 2, 3, 4].map(|n| values[n]);
        let change = match solved > 0.0 {
            true => format!("changed the conformal factor by up to {factor:.3e}, K by {trace:.3e}"),
            false => format!("kept the metric, and changed K from point to point by up to {:.3e}", trace.abs()),
        };
        if universe.has_fluid {
            tracing::info!("solve_constraints: {change} and the fluid's speed by {drift:.3e}");
            if drift > MOST_BOOST && !universe.others.is_empty() {
                let text = format!(
                    "solve_constraints: the fluid has been given a speed of {drift:.1e}, to cancel the box's net \
                     momentum"
                );
                Doubt::new("the net momentum", text).raise();
            }
            return Ok(());
        }
        tracing::info!("solve_constraints: {change}; a uniform |M| = {drift:.1e} is left");
        let cause = format!(
            "the momentum constraints keep a mean of {:.1e} of the size of H's terms, which only a fluid could take \
             up; use standing waves, or pairs that run against each other, or if there is no net momentum raise \
             `grid.cells`",
            drift / terms
        );
        match NET_MOMENTUM.map(|share| drift > share * terms) {
            [_, true] => return Err(refusal.clone().with_help(cause)),
            [true, _] => Doubt::new("the net momentum", format!("solve_constraints: {cause}")).raise(),
            _ => {}
        }
        Ok(())
    });
    routine.reads(figures);
}
