//! A user's matter, gauge or integrator beside the standard thorns.

use cereus::framework::{Bin, INTEGRATOR, Integrator, Result, Setup, Thorn, equations, thorn, variables};
use cereus::interfaces::matter::{energy, frequency, stress};
use cereus::interfaces::spacetime::{Gauge, K, LAPSE, alpha, gamma};

use crate::mpi::launch::Launch;
use crate::support::{Outcome, Sandbox};

variables! {
    /// The field.
    phi;
    /// The field's momentum.
    Pi;
}

thorn! {
    /// A uniform scalar field, which starts at rest.
    test_field: Field {
        /// The field's mass.
        mass: f64;
        /// The field's first value.
        value: f64;
    }
    variables: [phi, Pi];
}

impl Thorn for Field {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let Field { mass, value } = self;
        setup.equations(Bin::InitialData, "start", equations! { phi = value; Pi = 0; });
        let evolve = equations! {
            dt(phi) = alpha * Pi;
            dt(Pi) = alpha * (K * Pi - mass^2 * phi);
            energy += (Pi^2 + mass^2 * phi^2)/2;
            stress[i, j] += gamma[i, j] * (Pi^2 - mass^2 * phi^2)/2;
            frequency += alpha * mass;
        };
        setup.equations(Bin::Rhs, "evolve", evolve);
        Ok(())
    }
}

thorn! {
    /// Conformal time, which does not say that it is a gauge.
    test_slicing: Slicing {}
}

impl Thorn for Slicing {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.equations(Bin::Rhs, "evolve", equations! { dt(alpha) = -alpha^2 * K/3; });
        Ok(())
    }
}

thorn! {
    /// Says so for it.
    test_gauge: Announcement {}
    provides: [LAPSE];
}

impl Thorn for Announcement {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.provide(LAPSE, Gauge::default());
        Ok(())
    }
}

thorn! {
    /// The midpoint method, which is of second order.
    test_midpoint: Midpoint {}
    provides: [INTEGRATOR];
}

impl Thorn for Midpoint {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.provide(INTEGRATOR, Integrator::new(&[(0.0, 0.0), (0.5, 1.0)]));
        Ok(())
    }
}

/// Einstein–de Sitter from t = 1 to 2, with more thorns.
fn run(time: &str, more: &str) -> (Sandbox, Outcome) {
    run_with("rk4", time, more)
}

fn run_with(integrator: &str, time: &str, more: &str) -> (Sandbox, Outcome) {
    let sandbox = Sandbox::new(&format!(
        "thorns:
  grid: {{lower: 0, upper: 10, cells: 2}}
  time: {{start: 1, end: 2, {time}}}
  {integrator}:
  bssn:
  dust:
  flrw: {{hubble: 2/3}}
  {more}"
    ));
    let outcome = Launch::new(&sandbox, "").with_own_thorns().run();
    (sandbox, outcome)
}

#[test]
fn matter_that_the_initial_data_do_not_know_draws_a_warning() {
    // The field has m²φ²/2 = 0.005, and the dust 1/6π = 0.05305.
    let log = run("step: 0.05", "test_field: {mass: 1, value: 0.1}").1.succeeded().err;
    assert!(log.contains("do not allow for the matter of `test_field`") && log.contains("by 8.6e-2 of"), "{log}");
    let log = run("step: 0.05", "test_field: {mass: 1, value: 0}").1.succeeded().err;
    assert!(!log.contains("warning"), "{log}");
}

#[test]
fn the_step_allows_for_a_heavy_field() {
    let field = "test_field: {mass: 150, value: 1e-12}\n  series: {variables: phi}";
    let (sandbox, outcome) = run("expansion_per_step: 0.02, courant: 0.05", field);
    outcome.succeeded();
    // In Einstein–de Sitter, t φ is a harmonic oscillator.
    let exact = (150.0_f64.cos() + 150.0_f64.sin() / 150.0) / 2.0;
    assert!((1e12 * sandbox.last("phi.maximum.asc") - exact).abs() < 1e-4);
    let log = run("step: 0.01", field).1.succeeded().err;
    assert!(log.contains("the matter turns through 1.50 radians in a step"), "{log}");
}

#[test]
fn a_gauge_must_announce_itself_and_is_not_taken_for_the_exact_solutions() {
    run("step: 0.05", "test_slicing:").1.failed(2, &["`test_slicing` changes `alp`, but no thorn provides LAPSE"]);
    let log = run("step: 0.05", "test_slicing:\n  test_gauge:\n  errors:").1.succeeded().err;
    assert!(log.contains("cannot tell whether the exact solution is in this run's gauge"), "{log}");
}

#[test]
fn an_integrator_that_no_step_makes_stable_is_not_told_to_shorten_the_step() {
    for time in ["step: 0.05", "expansion_per_step: 0.02"] {
        let log = run_with("test_midpoint", time, "").1.succeeded().err;
        assert!(log.contains("amplifies waves at any step") && !log.contains("Courant"), "{log}");
    }
}

variables! {
    /// A variable that has the name of one of `averages`.
    w_D: global;
}

thorn! {
    /// A thorn whose name a standard one has taken since.
    profile: Namesake {}
    variables: [w_D];
}

impl Thorn for Namesake {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.equations(Bin::Analysis, "set", equations! { w_D = 7; });
        Ok(())
    }
}

#[test]
fn a_users_thorn_keeps_a_name_that_a_release_has_taken_and_only_active_variables_clash() {
    let (sandbox, outcome) = run("step: 0.05", "profile:\n  series: {variables: [w_D]}");
    assert!(outcome.succeeded().err.contains("`profile` is this program's own thorn"));
    assert_eq!(sandbox.last("w_D..asc"), 7.0);
    run("step: 0.05", "profile:\n  averages:").1.failed(2, &["two different variables", "`w_D`", "rename"]);
}
