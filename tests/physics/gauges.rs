//! The evolved gauges, each against a solution that obeys it.

use super::{FOURTH_ORDER, Study, spacetime, unmeasured, without};
use crate::support::example;

#[test]
fn the_harmonic_gauge_wave_converges() {
    let study = Study::new(&example("gauge_wave"), &[], "32,64", "gxx,alp,kxx,H,M1");
    study.converges(FOURTH_ORDER, &[("gxx", 3e-6), ("alp", 5e-7), ("kxx", 2e-5), ("H", 3e-5), ("M1", 3e-4)]);
}

#[test]
fn with_the_gamma_driver_the_constraints_converge() {
    let wave = unmeasured("gauge_wave");
    let study = Study::new(&wave, &["gamma_driver.eta=1"], "32,64,128", "H,M1,betax");
    study.converges(FOURTH_ORDER, &[("H", 1e-5), ("M1", 2e-5), ("betax", 3e-6)]);

    let warped = without(&unmeasured("warped_eds"), "exact_gauge");
    let changes = ["bona_masso={f: 2, n: 1}", "gamma_driver.eta=2", "time.end=1.1"];
    let study = Study::new(&warped, &changes, "16,24", "H,M1,M2,M3");
    study.converges(FOURTH_ORDER, &[("H", 5e-3), ("M1", 2e-3), ("M2", 2e-3), ("M3", 2e-3)]);
}

/// A run along x from `start` to `start` + 1/2, in which the named variables converge to the exact solution.
#[track_caller]
fn follows(start: f64, boundary: &str, thorns: &[&str], bounds: &[(&str, f64)]) {
    let grid = format!("grid: {{lower: 1, upper: 2, cells: [16, 1, 1], boundary: {boundary}}}");
    let time = format!("time: {{start: {start}, end: {start} + 1/2, courant: 0.2}}");
    let names: Vec<&str> = bounds.iter().map(|bound| bound.0).collect();
    let study = Study::new(&spacetime(&[&[&*grid, &time], thorns].concat()), &[], "16,32", &names.join(","));
    // An exact boundary holds the true values at each stage's time, which the stages themselves only approach. That
    // leaves an error of Δt⁴/Δ² beside it, and in these solutions there is little other error to hide it.
    study.converges(if boundary == "exact" { 2.3..=4.7 } else { FOURTH_ORDER }, bounds);
}

const FLAT: &str = "formula: {metric: {tt: -1, xx: 1, yy: 1, zz: 1}}";

#[test]
fn the_lapse_is_carried_along_the_shift() {
    // Rindler space is static, so K = 0, and its coordinates glide along x with a uniform shift.
    let rindler = "formula: {metric: {tt: -x^2, xx: 1, yy: 1, zz: 1}}";
    let thorns = [rindler, "coordinates: {x: x + 0.2*exp(-3*t)}", "bona_masso:", "gamma_driver: {eta: 3}"];
    follows(0.0, "exact", &thorns, &[("alp", 3e-8)]);
}

#[test]
fn one_plus_log_slices_de_sitter_space() {
    // K = −1, so the lapse grows as exp(2t).
    let thorns = [
        "cosmological_constant: {value: 1/3}",
        "flrw: {hubble: 1/3}",
        "coordinates: {t: (exp(2*t) - 1)/2}",
        "bona_masso: {f: 2, n: 1}",
    ];
    follows(0.0, "periodic", &thorns, &[("alp", 1e-8), ("gxx", 1e-8)]);
}

#[test]
fn conformal_time_is_followed() {
    let thorns = ["dust:", "flrw: {hubble: 2/3}", "coordinates: {t: (t + 2)^3/27}", "bona_masso: {f: 1/3, n: 2}"];
    follows(1.0, "periodic", &thorns, &[("alp", 1e-9), ("rho", 1e-10)]);
}

#[test]
fn the_gamma_driver_damps_a_shift() {
    follows(
        0.0,
        "periodic",
        &[FLAT, "coordinates: {x: x + 0.2*exp(-3*t)}", "gamma_driver: {eta: 3}"],
        &[("betax", 1e-9)],
    );
}

#[test]
fn the_gamma_driver_follows_its_similarity_solution() {
    // Here β = −3x/t and Γ̄ = −8x/t², so that ∂_t β − β ∂_x β = 3Γ̄/4.
    let thorns = [FLAT, "coordinates: {x: -sqrt(t^3/(2*x))}", "gamma_driver: {eta: 0}"];
    follows(8.0, "exact", &thorns, &[("betax", 1e-8), ("gxx", 2e-4)]);
}
