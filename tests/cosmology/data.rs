//! `modes`, and the initial data that are made of them.

use std::f64::consts::{PI, TAU};

use super::{UNIVERSE, assert_close, last_line, refused, with};
use crate::support::{Sandbox, example, order, run};

const SERIES: &str = "series: {every: 1000, variables: [delta, velocity, rho, H, M], reductions: [norm2], lines: [x]}";

/// Two oblique waves.
fn waves(amplitude: f64) -> String {
    format!(
        "modes: {{terms: [{{amplitude: {amplitude}, wave: [1, 1, 0], phase: 1}}, \
                          {{amplitude: {amplitude}, wave: [0, 1, -1]}}]}}"
    )
}

#[test]
fn munoz_and_brunis_peak_turns_around_when_a_top_hat_does() {
    let changes =
        ["grid.cells=16", "time.end=215", "time.expansion_per_step=0.02", "time.courant=0.1", "series.every=1"];
    let sandbox = run(&example("munoz_bruni"), &[&changes[..], &["series.variables=[rho, trK]"]].concat());
    assert_close(sandbox.series("rho_peak..asc")[0].1 * 6.0 * PI, 1.03, 1e-12);
    let trace = sandbox.series("trK_peak..asc");
    let &[(t0, k0), (t1, k1)] = trace.windows(2).find(|pair| pair[1].1 > 0.0).unwrap() else { unreachable!() };
    let expansion = (t0 + (t1 - t0) * k0 / (k0 - k1)).powf(2.0 / 3.0);
    assert!((expansion - 35.245).abs() < 0.01, "{expansion}");
}

#[test]
fn a_small_longitudinal_mode_follows_linear_theory_at_fourth_order() {
    let mode = "modes: {terms: [{amplitude: 1e-8, wave: [1, 0, 0], phase: 0.4}]}";
    let parameters = with(&UNIVERSE.replace("steps: 0", "end: 0.2*sqrt(10)"), &[mode, "longitudinal_data:", SERIES]);
    let [coarse, fine] = [12, 24].map(|cells| {
        let sandbox = run(&parameters, &[&format!("grid.cells=[{cells}, 4, 4]"), "bssn.order=4"]);
        let hubble = 10.0_f64.sqrt();
        let error = |variable: &str, amplitude: f64, shape: fn(f64) -> f64| {
            let errors = last_line(&sandbox, variable).into_iter().map(|(x, f)| f / amplitude - shape(TAU * x + 0.4));
            errors.fold(0.0, |most: f64, error| most.max(error.abs()))
        };
        [
            error("delta", -1e-8 * (2.0 * TAU * TAU / (3.0 * hubble * hubble) + 2.0), f64::sin),
            error("velocity_x", -2e-8 * TAU / (3.0 * hubble), f64::cos),
        ]
    });
    for (coarse, fine) in coarse.into_iter().zip(fine) {
        assert!(fine < 1e-3 && order(coarse, fine, 2.0) > 3.5, "{coarse:e}, {fine:e}");
    }
}

/// Λ is half of the critical density, and a is not 1, so that no factor can hide.
fn constraints(data: &str, amplitude: f64, more: &[&str]) -> [f64; 4] {
    let parameters = with(UNIVERSE, &[&waves(amplitude), data, "cosmological_constant: {value: 600}", SERIES]);
    let sandbox = run(&parameters, &[&["flrw.hubble=20", "flrw.scale_factor=0.5"], more].concat());
    ["H", "M1", "M2", "M3"].map(|name| sandbox.last(&format!("{name}.norm2.asc")))
}

#[test]
fn the_constraints_hold_to_first_order_with_a_cosmological_constant() {
    for (data, first) in [("longitudinal_data: {order: 1}", 0), ("comoving_data: {order: 1}", 1)] {
        let [large, small] = [2e-3, 1e-3].map(|size| constraints(data, size, &["bssn.order=6", "grid.cells=24"]));
        for (large, small) in large.into_iter().zip(small).skip(first) {
            assert!((order(large, small, 2.0) - 2.0).abs() < 0.05, "{data} {large:e}, {small:e}");
        }
    }
}

#[test]
fn comoving_data_solve_the_hamiltonian_constraint_at_any_amplitude() {
    let [coarse, fine] = ["grid.cells=16", "grid.cells=32"]
        .map(|cells| constraints("comoving_data:", 0.04, &[cells, "bssn.order=4"])[0]);
    // The terms of the constraint are of the size 6H² = 2400.
    assert!(fine < 1e-5 * 2400.0 && order(coarse, fine, 2.0) > 3.7, "{coarse:e}, {fine:e}");
}

#[test]
fn modes_take_their_phase_from_the_origin_and_their_length_from_each_side() {
    let mode = "modes: {terms: [{amplitude: 1e-3, wave: [2, -1, 3], phase: 0.3}]}";
    let series = "series: {variables: [gxx], lines: [x], through: [0, 0.5, 1.5]}";
    let grid = ["grid.lower=[-0.3, 0.25, 0]", "grid.upper=[0.7, 2.25, 4]", "grid.cells=8"];
    for (x, metric) in last_line(&run(&with(UNIVERSE, &[mode, "longitudinal_data: {order: 1}", series]), &grid), "gxx")
    {
        assert_close(metric, 1.0 - 2e-3 * (TAU * (2.0 * x - 0.5 / 2.0 + 3.0 * 1.5 / 4.0) + 0.3).sin(), 1e-14);
    }
}

#[test]
fn a_mode_that_does_not_fit_the_box_is_refused() {
    let parameters = with(UNIVERSE, &[&waves(1e-3), "comoving_data:"]);
    refused(&parameters, &["modes.terms=[{amplitude: 1e-3, wave: [1, 1.5, 0]}]"], &["does not fit", "1.5", "along y"]);
    refused(&parameters, &["modes.terms=[{amplitude: 1e-3, wave: [0, 0, -8]}]"], &["does not fit", "Nyquist"]);
    refused(&parameters, &["modes.terms=[]"], &["empty"]);
}

#[test]
fn a_perturbation_that_is_too_large_is_refused_with_the_cause() {
    for data in ["comoving_data:", "longitudinal_data:", "conformal_data:"] {
        let amplitude = if data == "conformal_data:" { 0.6 } else { 0.04 };
        refused(
            &with(UNIVERSE, &[&waves(amplitude), data]),
            &["flrw.hubble=1"],
            &["density rho negative", "grid point"],
        );
    }
    let uniform = |value: f64| format!("modes: {{terms: [{{amplitude: {value}, wave: [0, 0, 0], phase: pi/2}}]}}");
    refused(&with(UNIVERSE, &[&uniform(0.6), "comoving_data:"]), &[], &["metric"]);
    refused(&with(UNIVERSE, &[&uniform(-0.6), "longitudinal_data:"]), &[], &["lapse"]);

    // A random field is known only once it is made.
    let loud = "power_spectrum: {formula: 1e7, box_size: 1000}";
    let sandbox = Sandbox::new(&with(UNIVERSE, &[loud, "longitudinal_data:", SERIES]));
    sandbox.with("run", &["longitudinal_data.order=1"], &["--threads", "1"]).failed(2, &["density rho negative"]);
    sandbox
        .with("run", &["power_spectrum.formula=1e9"], &["--overwrite"])
        .failed(2, &["streams of the dust have crossed"]);
    assert!(!sandbox.output("rho.norm2.asc").exists());
}

#[test]
fn a_perturbation_needs_data_that_use_it_and_a_universe_that_expands() {
    refused(&with(UNIVERSE, &[&waves(1e-3)]), &[], &["modes", "comoving_data", "longitudinal_data"]);
    refused(&with(UNIVERSE, &["power_spectrum: {formula: 1, box_size: 1000}"]), &[], &["comoving_data"]);
    refused(&with(UNIVERSE, &["comoving_data:"]), &[], &["modes", "power_spectrum"]);
    let parameters = with(UNIVERSE, &[&waves(1e-3), "comoving_data:"]);
    refused(&parameters, &["flrw.hubble=-1"], &["must expand"]);
    refused(&parameters.replace("  dust:\n", ""), &[], &["fluid"]);
}
