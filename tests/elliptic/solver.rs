//! The solver as another thorn uses it, on equations whose solutions are known.

use std::cell::RefCell;
use std::f64::consts::PI;
use std::rc::Rc;

use cereus_core::host::{ParameterFile, Simulation};
use cereus_elliptic::ELLIPTIC_SOLVER;
use cereus_framework::functions::{cos, sin, sum};
use cereus_framework::{
    Bin, Equations, Expr, Result, STENCILS, Setup, Stencils, Thorn, choice, equations, thorn, variables,
};

use crate::support::{complete, order};

variables! {
    /// The unknown.
    u: named("test_unknown");
    /// A global unknown.
    c: named("test_constant"), global;
    /// A coefficient.
    k: named("test_coefficient");
    /// The largest error of the unknowns.
    error: named("test_error"), global;
    /// Something to evolve.
    idle: named("test_idle");
}

choice! {
    /// An equation.
    Case { Cubic = "cubic", Poisson = "poisson", Incompatible = "incompatible", Uniform = "uniform", Plain = "plain" }
}

thorn! {
    /// Solves an equation whose source is made to give a known solution.
    test_elliptic: Manufactured {
        /// The equation.
        case: Case;
        /// The order of the stencils.
        order: usize = 4;
        /// The size of the solution of the linear equation.
        size: f64 = 1;
    }
    provides: [STENCILS];
    requires: [ELLIPTIC_SOLVER];
}

impl Thorn for Manufactured {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.provide(STENCILS, Stencils::new(self.order, 0.0));
        let ([x, y, z], size) = ([0, 1, 2].map(|axis| PI * Expr::coordinate(axis)), self.size);
        let wave = sin(x + y) * cos(z) + 0.5 * sin(y + 1.0) + cos(x);
        let (stiffness, average) = (2.0 + sin(x - z), sum(2.0 + sin(x)) / sum(1.0.into()));
        let (problem, check): (Equations, Equations) = match self.case {
            // Strongly nonlinear, with a coefficient that varies and a mixed derivative.
            Case::Cubic => (
                equations! {
                    let source = stiffness * kronecker[^i, ^j] * d[i, j](wave) + d[0, 1](wave) - wave - wave^3;
                    dt(u) = k * kronecker[^i, ^j] * d[i, j](u) + d[0, 1](u) - u - u^3 - source;
                },
                equations! { error = maximum(abs(u - wave)); },
            ),
            // Both sides use one stencil, so the error is that of the iteration alone.
            Case::Poisson => (
                equations! {
                    dt(u) = kronecker[^i, ^j] * d[i, j](u - size * wave) - size * average + c;
                    dt(c) = u - size;
                },
                equations! { error = (maximum(abs(u - size * (1 + wave))) + abs(c - 2 * size))/size; },
            ),
            Case::Incompatible => {
                (equations! { dt(u) = kronecker[^i, ^j] * d[i, j](u) - k; }, equations! { error = maximum(u); })
            }
            Case::Uniform => (
                equations! { dt(u) = kronecker[^i, ^j] * d[i, j](u) + 2 - exp(u); },
                equations! { error = maximum(abs(u - log(2))); },
            ),
            Case::Plain => (equations! { u = k; }, equations! { error = 0; }),
        };
        setup.require(ELLIPTIC_SOLVER)?.steady_state(setup, "solve", problem);
        setup.equations(Bin::InitialData, "start", equations! { idle = 0; k = stiffness; });
        setup.equations(Bin::InitialData, "check", check);
        setup.equations(Bin::Rhs, "rest", equations! { dt(idle) = 0; });
        Ok(())
    }
}

/// The largest error on a grid. `more` are lines for other thorns.
fn solve(cells: &str, parameters: &str, more: &str) -> Result<f64> {
    let text = format!(
        "thorns:\n  grid: {{lower: -1, upper: 1, cells: {cells}}}\n  time: {{steps: 0}}\n  rk4:\n  \
         test_elliptic: {{{parameters}}}\n  {more}"
    );
    let result = Rc::new(RefCell::new(f64::NAN));
    let kept = Rc::clone(&result);
    let simulation = Simulation::observed(&ParameterFile::from_text("sim.yaml", &text)?, |setup| {
        let keep = setup.routine(Bin::Shutdown, "keep", move |context| {
            context.scalars(&[error.value()]).map(|values| *kept.borrow_mut() = values[0])
        });
        keep.reads([error.value()]);
        Ok(())
    })?;
    complete(simulation)?;
    Ok(result.take())
}

/// (kΔ)^p/C is the relative error of the second derivative of order p on a wave of number k.
fn truncation(stencil_order: i32, cells: f64) -> f64 {
    (2.0 * PI / cells).powi(stencil_order) / [12.0, 90.0, 560.0, 3150.0][stencil_order as usize / 2 - 1]
}

#[test]
fn a_nonlinear_equation_converges_at_the_order_of_the_stencils() {
    for expected in [2, 4, 6, 8] {
        let case = format!("case: cubic, order: {expected}");
        let [coarse, fine] = ["12", "24"].map(|cells| solve(cells, &case, "multigrid: {max_cycles: 25}").unwrap());
        assert!(fine < 4.0 * truncation(expected, 24.0), "order {expected}: {fine}");
        assert!((order(coarse, fine, 2.0) - f64::from(expected)).abs() < 0.25, "{coarse} and {fine}");
    }
}

#[test]
fn odd_prime_and_unequal_sizes_take_few_cycles() {
    for cells in ["25", "[40, 23, 17]", "[100, 9, 10]", "[7, 96, 7]", "5"] {
        let worst = solve(cells, "case: poisson", "multigrid: {max_cycles: 10}").unwrap();
        assert!(worst < 1e-9, "{cells}: {worst}");
    }
}

#[test]
fn the_size_of_the_solution_does_not_matter() {
    for size in ["1e-100", "1e100"] {
        let worst = solve("10", &format!("case: poisson, size: {size}"), "").unwrap();
        assert!(worst < 1e-9, "{size}: {worst}");
    }
}

#[test]
fn an_equation_needs_no_coefficients_and_an_axis_no_width() {
    for cells in ["1", "[200, 1, 1]", "[2, 3, 50]"] {
        assert!(solve(cells, "case: uniform", "").unwrap() < 1e-9, "{cells}");
    }
}

#[test]
fn a_problem_without_a_solution_fails_with_its_history() {
    for cells in ["4", "9", "12"] {
        let failure = solve(cells, "case: incompatible", "multigrid: {max_cycles: 8}").unwrap_err();
        let message = failure.to_string();
        assert!(message.contains("did not converge") && message.contains("test_unknown\n    0"), "{message}");
        assert_eq!(failure.exit_status(), 1);
    }
}

#[test]
fn equations_that_are_no_time_derivatives_are_refused() {
    let message = solve("8", "case: plain", "").unwrap_err().to_string();
    assert!(message.contains("test_elliptic: the equations of a steady state"), "{message}");
}
