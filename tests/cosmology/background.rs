//! `lcdm`.

use std::f64::consts::{PI, TAU};

use super::{LCDM, assert_close, growth, refused, with};
use crate::support::{Sandbox, columns, order, run};

/// H₀ for h = 0.7, in 1/Mpc.
const HUBBLE: f64 = 70.0 / 299_792.458;
const SERIES: &str =
    "series: {variables: [redshift, a_D, H_D, Omega_m, Omega_Lambda, rho, delta], reductions: [maximum]}";
const WAVE: &str = "modes: {terms: [{amplitude: 1e-7}]}";

fn until_today(thorns: &[&str]) -> String {
    let base = LCDM.replace("steps: 0, ", "").replace("start_redshift: 49", "start_redshift: 49, end_redshift: 0");
    with(&base.replace("cells: 16", "cells: [16, 4, 4]"), &[thorns, &[SERIES]].concat())
}

#[test]
fn the_background_has_its_parameters_today_at_the_right_age() {
    let sandbox = run(&until_today(&["errors:"]).replace("[redshift,", "[rho_relative_error, redshift,"), &[]);
    let redshifts = sandbox.series("redshift..asc");
    assert_eq!(redshifts, sandbox.series("lcdm-redshift..asc"));
    let (first, last) = (redshifts[0], redshifts[redshifts.len() - 1]);
    assert_eq!((first.1, last.1), (49.0, 0.0));
    // This universe is 13.467 Gyr old, and light crosses a Mpc in 3.26156 Myr.
    assert_close(last.0 * 3.26156e-3, 13.467, 1e-4);
    for (file, expected) in [
        ("a_D..asc", 50.0),
        ("H_D..asc", HUBBLE),
        ("Omega_m..asc", 0.3),
        ("Omega_Lambda..asc", 0.7),
        ("rho.maximum.asc", 0.3 * 3.0 * HUBBLE * HUBBLE / (8.0 * PI)),
    ] {
        assert_close(sandbox.last(file), expected, 1e-4);
    }
    assert!(sandbox.last("rho_relative_error.maximum.asc").abs() < 1e-4);
}

#[test]
fn the_redshift_follows_the_expansion_in_any_slicing() {
    let slicings: [&[&str]; 5] = [
        &[WAVE, "comoving_data:"],
        &[WAVE, "longitudinal_data:", "bona_masso: {f: 1/3, n: 2}"],
        &[WAVE, "longitudinal_data:", "bona_masso: {f: 1, n: 2}"],
        &["bona_masso: {f: 2, n: 1}"],
        // This lapse starts at 0.02, and at first grows 300 times as fast as lengths do.
        &[WAVE, "longitudinal_data:", "bona_masso: {f: 2, n: 1}"],
    ];
    for thorns in slicings {
        let [coarse, fine] = ["time.expansion_per_step=0.02", "time.expansion_per_step=0.01"].map(|step| {
            let sandbox = run(&until_today(thorns), &["grid.cells=4", "time.courant=0.6", step]);
            assert_eq!(sandbox.last("redshift..asc"), 0.0);
            let pairs = sandbox.series("redshift..asc").into_iter().zip(sandbox.series("a_D..asc"));
            pairs.map(|((_, z), (_, expansion))| (expansion * (1.0 + z) / 50.0 - 1.0).abs()).fold(0.0, f64::max)
        });
        assert!(fine < 3e-5 && order(coarse, fine, 2.0) > 3.5, "{thorns:?}: {coarse:e}, {fine:e}");
    }
}

#[test]
fn structure_grows_as_linear_theory_says_until_today() {
    let k = TAU * 0.7 / 1000.0;
    // Early on φ = 3ℛ/5, and the comoving δ is −2k²φ D/(3 Ω_m H₀²) at all times.
    let comoving = |phi: f64| 2.0 * k * k * phi * growth(1.0) / (3.0 * 0.3 * HUBBLE * HUBBLE);
    let sandbox = run(&until_today(&[WAVE, "comoving_data:"]), &["bssn.order=6"]);
    assert_close(sandbox.last("delta.maximum.asc"), comoving(0.6e-7), 1e-3);

    let sandbox = run(&until_today(&[WAVE, "longitudinal_data:", "bona_masso: {f: 1/3, n: 2}"]), &["bssn.order=6"]);
    // This slicing keeps α³ ∝ √γ at each point, which with Λ is longitudinal only up to terms in (ℋ/k)² ≈ 0.003.
    assert_close(sandbox.last("delta.maximum.asc"), comoving(1e-7), 1e-2);
}

#[test]
fn a_resumed_run_keeps_its_redshift_and_its_first_volume() {
    let parameters = until_today(&[WAVE, "longitudinal_data:", "bona_masso: {f: 1/3, n: 2}", "checkpoint:"]);
    let whole = run(&parameters, &["time.steps=20"]);
    let halves = run(&parameters, &["time.steps=10"]);
    halves.with("run", &["time.steps=20"], &["--resume", "--threads", "1"]).succeeded();
    for file in ["lcdm-redshift..asc", "a_D..asc"] {
        assert_eq!(columns(&halves.path("sim/output-0001/sim").join(file)), columns(&whole.output(file))[11..]);
    }
}

#[test]
fn what_lcdm_sets_cannot_be_set_twice() {
    let parameters = until_today(&[]);
    refused(&parameters, &["time.start=1"], &["`start`", "redshift"]);
    refused(&parameters, &["time.end=100"], &["`end`", "not both"]);
    refused(&parameters, &["lcdm.end_redshift=50"], &["end_redshift", "before"]);
    refused(&LCDM.replace("steps: 0, ", ""), &[], &["never stop", "redshift"]);
    refused(&until_today(&["cosmological_constant: {value: 1}"]), &[], &["both provide"]);
    refused(&until_today(&["coordinates: {t: 2*t}", "exact_gauge:"]), &[], &["redshift"]);
    refused(&until_today(&["bona_masso: {f: 1, n: 3}"]), &[], &["never gets to"]);
}

#[test]
fn alone_it_is_examined_like_any_exact_solution() {
    let sandbox = Sandbox::new(&until_today(&["errors:"]));
    sandbox.with("check", &["bona_masso={}"], &[]).failed(0, &["not in the gauge of `bona_masso`"]);
    sandbox.with("check", &["coordinates.x=x + t/10"], &[]).failed(2, &["the redshift is known only"]);
    sandbox.with("check", &["coordinates.x=x + t/10", "geodesic_gauge="], &[]).failed(2, &["no thorn sets the shift"]);
}

#[test]
fn a_solution_with_another_background_draws_a_warning() {
    let sandbox = Sandbox::new(&with(LCDM, &["szekeres: {hubble: 0.7/2997.92458}"]));
    sandbox.with("run", &["grid.cells=2", "grid.boundary=exact"], &[]).failed(0, &["redshift does not describe"]);
}
