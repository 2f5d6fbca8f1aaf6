//! Z4c and CCZ4.

use super::{FOURTH_ORDER, Study, assert_close, check, spacetime, unmeasured, without};
use crate::support::{example, run};

#[test]
fn both_converge_with_every_term() {
    for thorn in ["z4c", "ccz4"] {
        let changes = [&format!("{thorn}={{damping: 1, damping_per_expansion: 2}}"), "time.end=1.1"];
        let study = Study::new(&example("warped_eds"), &changes, "16,24", "rho,gxx,H,M1,Theta");
        study.converges(FOURTH_ORDER, &[("rho", 4e-6), ("gxx", 4e-5), ("H", 5e-3), ("M1", 2e-3), ("Theta", 2e-4)]);
    }
    let warped = without(&unmeasured("warped_eds"), "exact_gauge");
    let changes = ["ccz4.damping=1", "bona_masso={f: 2, n: 1}", "gamma_driver.eta=2", "time.end=1.05"];
    Study::new(&warped, &changes, "16,24", "H,M1").converges(FOURTH_ORDER, &[("H", 5e-3), ("M1", 2e-3)]);
    check(&example("eds"), &["z4c={}", "ccz4={}"]).failed(2, &["z4c", "ccz4"]);
}

/// The factors are those of the linearised ordinary differential equations, from t = 1 to 1000. Without damping, H
/// falls as a⁻² in BSSN and as a⁻⁶ in Z4c.
#[test]
fn a_uniform_violation_in_an_expanding_universe_changes_as_it_should() {
    for (thorn, excess, factor) in [
        ("", 1e-6, 100.0),
        ("ccz4:", 1e-8, 1.9e4),
        ("z4c:", 1e-4, 1e-6),
        ("ccz4: {damping_per_expansion: 3}", 1e-6, 1.5),
        ("z4c: {damping_per_expansion: 3}", 1e-6, 7.7),
    ] {
        let parameters = spacetime(&[
            "grid: {lower: 0, upper: 1e4, cells: 1}",
            "time: {start: 1, end: 1000, expansion_per_step: 0.0005}",
            "dust:",
            &format!(
                "formula_data: {{metric: {{xx: 1, yy: 1, zz: 1}}, curv: {{xx: -2/3, yy: -2/3, zz: -2/3}}, \
                 rho: (1 + {excess:e})/(6*pi)}}"
            ),
            "constraints:",
            "series: {every: 100000, variables: [H, rho], reductions: [average]}",
            thorn,
        ]);
        let sandbox = run(&parameters, &[]);
        let share = sandbox.last("H.average.asc") / (16.0 * std::f64::consts::PI * sandbox.last("rho.average.asc"));
        assert_close(share.abs() / excess, factor, 0.04);
    }
}

#[test]
fn damped_ccz4_holds_a_strong_gauge_wave_for_100_crossings() {
    let changes = [
        "grid.cells=[100, 1, 1]",
        "time={start: 0, end: 100, courant: 0.25}",
        "bssn.dissipation=0.05",
        "ccz4.damping=1",
        "series={every: 400, variables: [gxx_error], reductions: [norm_inf]}",
    ];
    let errors = run(&example("gauge_wave"), &changes).series("gxx_error.norm_inf.asc");
    assert!(errors.len() > 100 && errors.iter().all(|error| error.1 < 0.01), "{errors:?}");
}

#[test]
fn the_forecast_holds_with_an_evolved_lapse_and_is_withheld_without() {
    let wave = spacetime(&[
        "grid: {lower: 0, upper: 1000, cells: [32, 1, 1]}",
        "lcdm: {h: 0.7, omega_m: 1, start_redshift: 1000, end_redshift: 0}",
        "time:",
        "dust:",
        "bona_masso: {f: 1/3, n: 2}",
        "modes: {terms: [{amplitude: 1e-9, wave: [4, 0, 0]}]}",
        "longitudinal_data:",
        "averages:",
        "series: {every: 10000, variables: [delta], reductions: [norm2]}",
    ]);
    let growth = |changes: &[&str]| run(&wave, changes).last("delta.norm2.asc");
    let undamped = growth(&[]);
    for thorn in ["z4c.damping_per_expansion=3", "ccz4.damping_per_expansion=3"] {
        assert_close(growth(&[thorn]), undamped, 0.005);
        let comoving = without(&wave, "bona_masso").replace("longitudinal", "comoving");
        assert!(check(&comoving, &[thorn]).succeeded().err.contains("warning: forecast: with a lapse of 1"));
    }
}
