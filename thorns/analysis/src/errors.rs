//! The difference from the exact solution.

use cereus_framework::functions::{det, if_positive, inverse, sqrt};
use cereus_framework::{Bin, Component, Equations, Expr, Result, Setup, Thorn, thorn};
use cereus_interfaces::field::{SCALAR_FIELD, phi};
use cereus_interfaces::fluid::{BAROTROPE, EquationOfState};
use cereus_interfaces::matter::{D, FLUID, eps, press, rho, vel, w};
use cereus_interfaces::spacetime::{K, SPACETIME, alpha, beta, curv, gamma};
use cereus_interfaces::{EXACT_SOLUTION, ExactSolution, hints};

thorn! {
    /// Compares the run with the exact solution. For each component of metric, curv, trK, alp, shift, rho, eps, press,
    /// vel, w_lorentz, dens and phi it adds <name>_exact, <name>_error (numerical minus exact) and
    /// <name>_relative_error (numerical/exact − 1). The closing summary then shows the errors.
    errors: Errors {}
    requires: [SPACETIME, EXACT_SOLUTION];
    uses: [FLUID, BAROTROPE, SCALAR_FIELD];
    names: { |name| name.ends_with("_error") || name.ends_with("_exact") };
}

impl Thorn for Errors {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let fluid = EquationOfState::of(setup);
        let solution = setup.require(EXACT_SOLUTION)?;
        let of_field = setup.get(SCALAR_FIELD).map(|field| (phi.components()[0], field.formulas()[0]));
        let mut equations = Equations::default();
        for (component, exact) in exact_values(&solution, fluid.unwrap_or_default()).into_iter().chain(of_field) {
            if fluid.is_none() && D.components().contains(&component) {
                continue;
            }
            let name = component.name();
            let error = component.value() - exact;
            for (suffix, help, value) in [
                ("exact", "The exact value", exact),
                ("error", "Numerical minus exact", error),
                ("relative_error", "Numerical/exact − 1", error / exact),
            ] {
                equations = equations.with(setup.declare(&format!("{name}_{suffix}"), help), value);
            }
        }
        setup.equations(Bin::Analysis, "compare", equations);
        setup.hint(hints::ERRORS_MEASURED, (), "the run is compared with its exact solution");
        Ok(())
    }
}

fn exact_values(solution: &ExactSolution, fluid: EquationOfState) -> Vec<(Component, Expr)> {
    let slice = solution.slice();
    let g = |i: usize, j: usize| slice.metric.component(&[i, j]);
    let k = |i: usize, j: usize| slice.curvature.component(&[i, j]);
    // Where there is no fluid, it is cold and at rest, as in the run.
    let in_fluid = |value: Expr| if_positive(solution.rho, value, Expr::from(0.0));
    let v = |i: usize| in_fluid(slice.velocity.component(&[i]));
    let pairs = || (0..3).flat_map(|i| (0..3).map(move |j| (i, j)));
    let upper = || pairs().filter(|(i, j)| i <= j);
    let lorentz = 1.0 / sqrt(1.0 - pairs().map(|(i, j)| g(i, j) * v(i) * v(j)).sum::<Expr>());
    let values: [(Vec<Component>, Vec<Expr>); 11] = [
        (gamma.components(), upper().map(|(i, j)| g(i, j)).collect()),
        (curv.components(), upper().map(|(i, j)| k(i, j)).collect()),
        (K.components(), vec![pairs().map(|(i, j)| inverse(g, i, j) * k(i, j)).sum()]),
        (alpha.components(), vec![slice.lapse]),
        (beta.components(), (0..3).map(|i| slice.shift.component(&[i])).collect()),
        (rho.components(), vec![solution.rho]),
        (eps.components(), vec![in_fluid(solution.eps)]),
        (press.components(), vec![fluid.energy_and_pressure(solution.rho, solution.eps)[1]]),
        (vel.components(), (0..3).map(v).collect()),
        (w.components(), vec![lorentz]),
        (D.components(), vec![solution.rho * lorentz * sqrt(det(g))]),
    ];
    values.into_iter().flat_map(|(components, values)| components.into_iter().zip(values)).collect()
}
