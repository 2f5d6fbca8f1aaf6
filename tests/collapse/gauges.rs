//! The lapse that is driven by K − ⟨K⟩, and the shift's driver with B^i.

use crate::physics::{FOURTH_ORDER, Study, assert_close};
use crate::support::{Sandbox, WARPED, order, run};

const UNIVERSE: &str = "thorns:
  grid: {lower: 0, upper: 1e5, cells: 2}
  lcdm: {h: 0.7, omega_m: 0.3, start_redshift: 20, end_redshift: 0}
  time:
  rk4:
  bssn:
  dust:
  bona_masso: {f: 2, n: 1, subtract_mean: true}
  series: {redshifts: [3, 2.9999], variables: [psi, alp], reductions: [average]}
";

#[test]
fn a_homogeneous_lapse_stays_as_it_is_and_the_redshift_holds() {
    let [coarse, fine] = [0.02, 0.01].map(|step| {
        let sandbox = run(UNIVERSE, &[&format!("time.expansion_per_step={step}")]);
        assert_close(sandbox.last("alp.average.asc"), 1.0, 2e-4);
        (sandbox.last("psi.average.asc") - 1.0).abs()
    });
    assert!(fine < 1e-5 && order(coarse, fine, 2.0) > 2.7, "{coarse:e} {fine:e}");
    Sandbox::new(UNIVERSE).with("check", &["bona_masso.f=0"], &[]).failed(2, &["no effect"]);
}

fn warped(gauge: &str) -> String {
    WARPED.replace("  exact_gauge:\n", gauge).replace("  errors:\n", "").replace("end: 1.5", "end: 1.06")
}

#[test]
fn the_constraints_converge_in_these_gauges() {
    let gauge = "  bona_masso: {f: 2, n: 1, subtract_mean: true}\n  \
                 gamma_driver: {eta: 2, second_order: true, lapse_power: 2}\n";
    Study::new(&warped(gauge), &[], "16,24", "H,M1").converges(FOURTH_ORDER, &[("H", 5e-3), ("M1", 2e-3)]);
}

/// With β = B = 0 at first, β = (3/8) α^p (∂_t Γ̄) t² + O(t³), whereas without B^i it is (3/4) Γ̄ t.
#[test]
fn the_driver_with_b_starts_from_rest() {
    let parameters = "thorns:
  grid: {lower: -1, upper: 1, cells: [16, 1, 1]}
  time: {end: 0.002, step: 0.001}
  rk4:
  bssn:
  bona_masso: {f: 2, n: 1}
  gamma_driver: {eta: 0, second_order: true, lapse_power: 2}
  formula_data:
    metric: {xx: 1 + 0.3*sin(pi*x), yy: 1, zz: 1}
    curv: {xx: 1 + 0.5*cos(pi*x), yy: 1, zz: 1}
    lapse: 0.5
  series: {variables: [betax, Gtx], reductions: [], points: {P: [0.25, 0, 0]}}
";
    let sandbox = run(parameters, &[]);
    let connection = sandbox.series("Gtx_P..asc");
    assert_close(sandbox.last("betax_P..asc"), 0.375 * 0.25 * (connection[2].1 - connection[0].1) * 0.002, 0.02);
    Sandbox::new(parameters)
        .with("check", &["gamma_driver.second_order=false"], &[])
        .failed(2, &["second_order: true"]);
}
