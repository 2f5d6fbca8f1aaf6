//! A first slice as formulas.

use super::{FOURTH_ORDER, Study, assert_close, spacetime};
use crate::support::{Sandbox, run};

/// A cloud of dust that is Einstein–de Sitter beyond r = 5, and solves the constraints as it stands.
fn cloud() -> String {
    spacetime(&[
        "grid: {lower: -5, upper: 5, cells: 16}",
        "time: {start: 0, steps: 0}",
        "dust:",
        "formula_data:",
        "  define: {s: 'max(1 - (x^2 + y^2 + z^2)/25, 0)', Psi: 1 + s^6/4, g: Psi^4/25}",
        "  metric: {xx: g, yy: g, zz: g}",
        "  curv: {xx: -2*g, yy: -2*g, zz: -2*g}",
        "  rho: (3 - s^4*(30 - 39*s)/Psi^5)/(2*pi)",
    ])
}

#[test]
fn data_that_solve_the_constraints_converge() {
    Study::new(&cloud(), &["time={start: 0, end: 0.02, step: 0.02}"], "32,48", "H")
        .converges(FOURTH_ORDER, &[("H", 2e-3)]);
}

#[test]
fn each_formula_goes_to_its_variable() {
    let parameters = spacetime(&[
        "grid: {lower: 0, upper: 1, cells: 1}",
        "time: {steps: 0}",
        "ideal_fluid: {gamma: 5/3}",
        "bona_masso:",
        "gamma_driver:",
        "formula_data: {metric: {xx: 2, xy: 0.1, xz: 0.2, yy: 3, yz: 0.3, zz: 4}, curv: {xy: 5, yz: 6}, \
                        rho: 7, eps: 8, vel: [0.01, 0.02, 0.03], lapse: 9, shift: [10, 11, 12]}",
        "series: {variables: [metric, curv, rho, eps, vel, alp, shift], reductions: [maximum]}",
    ]);
    let sandbox = run(&parameters, &[]);
    let expected = "gxx 2 gxy 0.1 gxz 0.2 gyy 3 gyz 0.3 gzz 4 kxy 5 kyz 6 rho 7 eps 8 vel[1] 0.02 vel[2] 0.03 \
                    alp 9 betax 10 betaz 12";
    for pair in expected.split(' ').collect::<Vec<_>>().chunks(2) {
        assert_close(sandbox.last(&format!("{}.maximum.asc", pair[0])), pair[1].parse().unwrap(), 1e-12);
    }
}

#[test]
fn data_that_are_unfit_or_unused_are_refused() {
    let sandbox = Sandbox::new(&cloud());
    for (change, words) in [
        ("metric.xy=2*g", "`metric` must be finite and positive definite"),
        ("define.g=1/(x^2 + y^2 + z^2)", "`metric` must be finite"),
        ("rho=x", "`rho` must be finite and not negative"),
        ("rho=sqrt(x)", "`rho` must be finite"),
        ("rho=", "needs `rho`"),
        ("vel=[6, 0, 0]", "below the speed of light"),
        ("vel=[1, 0]", "three formulas"),
        ("eps=1", "`eps` would have no effect"),
        ("curv.xx=h", "unknown name `h`"),
    ] {
        sandbox.with("run", &[&format!("formula_data.{change}")], &[]).failed(2, &[words]);
        assert!(!sandbox.path("sim").exists());
    }
    sandbox.with("run", &["formula_data.lapse=2", "geodesic_gauge="], &[]).failed(2, &["`lapse` would have no effect"]);
    let err = sandbox.with("run", &["formula_data.rho=1"], &[]).succeeded().err;
    assert!(err.contains("warning: the initial data are far from a solution"), "{err}");
}
