//! Runs that go wrong stop with status 1, say where, and keep what they wrote.

use super::spacetime;
use crate::support::{Sandbox, example};

#[track_caller]
fn fails(parameters: &str, changes: &[&str], words: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new(parameters);
    sandbox.with("run", changes, &["--threads", "1"]).failed(1, words);
    sandbox
}

#[test]
fn ltb_stops_at_its_singularity_and_keeps_its_output() {
    let changes = ["grid.cells=10", "time.end=4.5", "series.every=1"];
    let sandbox =
        fails(&example("ltb_quick"), &changes, &["does not last", "error: `", "at t = 4", "(x, y, z) = (0, 0, "]);
    let density = sandbox.series("rho.maximum.asc");
    assert!(density.windows(2).all(|pair| pair[0].1 < pair[1].1 && pair[1].1.is_finite()));
    assert!((3.9..4.1).contains(&density.last().unwrap().0));
}

#[test]
fn a_run_that_ends_just_past_a_singularity_is_no_success() {
    fails(&example("ltb_quick"), &["grid.cells=10", "time.end=4"], &["`trK`", "at t = 4 ", "(x, y, z) = (0, 0, 0)"]);
    // This universe is crushed at t = 2. No step may carry it over that time, however the steps fall.
    for (step, end) in [(0.3, 2.2), (0.11, 2.0), (0.07, 2.05), (0.013, 2.01), (0.9, 2.8)] {
        let time = format!("time={{start: 1, end: {end}, step: {step}}}");
        fails(&example("eds"), &["grid.cells=1", "flrw.hubble=-2/3", &time], &["error: `", "at t = "]);
    }
    let adaptive = ["grid.cells=1", "flrw.hubble=-2/3", "time={start: 1, end: 2.1, expansion_per_step: 0.2}"];
    fails(&example("eds"), &adaptive, &["singular"]);
}

#[test]
fn a_conformal_factor_that_is_not_positive_stops_the_run() {
    let changes = ["grid.cells=1", "time={start: 1, end: 100, step: 4}"];
    fails(&example("eds"), &changes, &["`psi` is not positive", "at t = 3 ", "(x, y, z) = (-1, -1, -1)"]);
}

/// A light fluid that streams through flat space, with a feature that is too sharp for the grid.
fn stream(fluid: &str, profile: &str) -> String {
    spacetime(&[
        "grid: {lower: 0, upper: 1, cells: [16, 1, 1]}",
        "time: {end: 1}",
        fluid,
        &format!(
            "formula: {{define: {{spike: 1e-6 + sin(pi*(x - t/2))^40}}, metric: {{tt: -1, xx: 1, yy: 1, zz: 1}}, \
                        velocity: [0.5, 0, 0], {profile}}}"
        ),
    ])
}

#[test]
fn a_negative_density_stops_the_run_however_small_it_is() {
    fails(&stream("dust:", "rho: 1e-40*spike"), &[], &["`dens` is negative", "at t = ", "(x, y, z) = "]);
}

#[test]
fn a_failed_recovery_stops_the_run() {
    let parameters = stream("ideal_fluid: {gamma: 4/3}", "rho: 1e-40, eps: 1e-3*spike");
    fails(&parameters, &[], &["`e_star` is negative", "cannot be recovered", "at t = ", "(x, y, z) = "]);
}

#[test]
fn a_failed_root_search_stops_the_run() {
    // The conserved variables are all finite and positive, but the square of |S|/D is beyond double precision.
    let parameters = stream("ideal_fluid: {gamma: 4/3}", "rho: 1e-250, eps: 1e200");
    fails(&parameters, &[], &["no density, pressure and velocity fit", "at t = 0 ", "(x, y, z) = "]);
}
