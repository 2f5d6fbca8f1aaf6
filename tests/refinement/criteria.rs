//! The formulas that steer a run: a criterion, and the condition of its end.

use crate::support::{Sandbox, run};

const FLOW: &str = "thorns:
  grid: {lower: 0, upper: 1, cells: [32, 1, 1]}
  time: {steps: 6, courant: 0.2}
  rk4:
  bssn: {order: 4}
  dust: {fluxes: centred}
  geodesic_gauge:
  formula_data: {metric: {xx: 1, yy: 1, zz: 1}, rho: 1e-20, vel: [0.1*sin(2*pi*x), 0, 0]}
  series: {every: 1, variables: [rho]}
";

#[test]
fn a_formula_that_is_nan_everywhere_is_an_error() {
    for (change, words) in [
        ("refinement={criterion: sqrt(-rho), levels: 1}", "at t = 0 this formula is NaN"),
        ("time.until=sqrt(-rho) > 1", "at t = 0 this formula is NaN"),
        ("time.until=log(0.01 - t) > 1", "at t = 0.0125 this formula is NaN"),
    ] {
        Sandbox::new(FLOW).with("run", &[change], &[]).failed(2, &[words]);
    }
    // A formula may be NaN in places, and it may be NaN until a horizon is found.
    run(FLOW, &["refinement={criterion: 'sqrt(vel[0])', levels: 1}", "time.until=sqrt(vel[0]) > 1"]);
    run(FLOW, &["horizons={}", "refinement={criterion: mass_1*rho, levels: 1}", "time.until=mass_irr_1 > 0"]);
}

#[test]
fn a_formula_may_name_a_component_by_its_index() {
    let sandbox = Sandbox::new(FLOW);
    let log = sandbox.with("run", &["refinement={criterion: '11*vel[0]', levels: 1}"], &[]).succeeded().err;
    assert!(log.contains("the finest level is 1"), "{log}");
    // The dust that moves at 0.1 starts at x = 1/4, and the end comes as it nears the next point.
    let sandbox = run(FLOW, &["time.steps=100", "time.until=vel[0] - 1e3*(x - 9/32)^2 > 0.0995"]);
    let end = sandbox.series("rho.maximum.asc").last().unwrap().0;
    let start = 0.995_f64.asin() / std::f64::consts::TAU;
    assert!((end - (9.0 / 32.0 - (0.5 - start)) / 0.0995).abs() < 2e-3, "{end}");
}

#[test]
fn boxes_that_no_machine_could_hold_are_refused() {
    let radii: Vec<String> = (21..=40).rev().map(|radius| radius.to_string()).collect();
    let boxes = format!("refinement.regions=[{{centre: 0, radii: [{}]}}]", radii.join(", "));
    Sandbox::new(FLOW).with("check", &["grid.cells=16", &boxes], &[]).failed(2, &["level 11 would have 3.5e13 points"]);
}
