//! `averages` and `proper_time`, against exact solutions.

use std::f64::consts::PI;

use super::{UNIVERSE, assert_close, last_line, omega_excess, refused, with};
use crate::support::{WARPED, example, order, run};

/// A `series` of all the scalars of some domains, and of more variables.
fn series(suffixes: &[&str], more: &str) -> String {
    let names = ["V_D", "a_D", "H_D", "Q_D", "R_D", "Omega_m", "Omega_R", "Omega_Q", "Omega_Lambda"];
    let all: String = suffixes.iter().flat_map(|suffix| names.map(|name| format!("{name}{suffix}, "))).collect();
    format!("series: {{every: 1000, variables: [{all}{more}], lines: [x]}}")
}

/// An example without its output.
fn silent(name: &str) -> String {
    example(name).split("  series:").next().unwrap().to_owned()
}

#[test]
fn the_shear_of_kasner_is_all_backreaction() {
    let sandbox = run(&with(&silent("kasner"), &["averages:", &series(&[""], "delta")]), &["time.courant=0.05"]);
    // √γ = t, and Ā_ij Ā^ij = 2/3t².
    for (name, expected) in
        [("V_D", 24.0), ("a_D", 3.0_f64.cbrt()), ("H_D", 1.0 / 9.0), ("Q_D", -2.0 / 27.0), ("Omega_Q", 1.0)]
    {
        assert_close(sandbox.last(&format!("{name}..asc")), expected, 1e-6);
    }
    assert_eq!(sandbox.last("delta.norm2.asc"), 0.0);
}

#[test]
fn a_ball_in_a_flat_ltb_cloud_expands_as_its_edge_does_with_no_backreaction() {
    let averages = "averages: {domains: {ball: {centre: 0, radius: 0.6}}}";
    let parameters = with(&silent("ltb_quick"), &[averages, &series(&["_ball"], "rho")]);
    // The areal radius is r u^(2/3), and the slices are flat.
    let u = |t: f64| 5.0 - 1.0 / (1.0 + 0.36 / 0.1) - t;
    let [coarse, fine] = ["grid.cells=16", "grid.cells=32"].map(|cells| {
        let sandbox = run(&parameters, &[cells, "time.end=1.2"]);
        assert_close(sandbox.last("a_D_ball..asc"), (u(1.2) / u(1.0)).powf(2.0 / 3.0), 1e-4);
        assert_close(sandbox.last("H_D_ball..asc"), -2.0 / (3.0 * u(1.2)), 1e-3);
        let volume = 4.0 / 3.0 * PI * 0.216 * u(1.2).powi(2);
        // In Ω_Q the variance and the shear, which cancel, are each 1.55e-3.
        [sandbox.last("V_D_ball..asc") / volume - 1.0, sandbox.last("Omega_Q_ball..asc") / 1.55e-3].map(f64::abs)
    });
    for ((coarse, fine), bound) in coarse.into_iter().zip(fine).zip([5e-3, 3e-2]) {
        assert!(fine < bound && order(coarse, fine, 2.0) > 1.7, "{coarse:e}, {fine:e}");
    }
}

#[test]
fn with_moving_dust_the_omegas_sum_to_one_and_the_dust_keeps_its_own_clock_and_expansion() {
    let averages = "averages: {domains: {part: {lower: [0.3, -1, 0], upper: [1.4, 0.1, 0.5]}}}";
    let output = series(&["", "_part"], "theta, H_local, proper_time");
    let parameters = with(WARPED, &[averages, "proper_time:", &output]);
    let [coarse, fine] = ["grid.cells=12", "grid.cells=24"].map(|cells| {
        let sandbox = run(&parameters, &[cells, "time.end=1.1"]);
        let worst = |variable: &str, exact: &dyn Fn(f64) -> f64| {
            last_line(&sandbox, variable).into_iter().map(|(x, value)| (value - exact(x)).abs()).fold(0.0, f64::max)
        };
        let age = |t: f64, [x, y, z]: [f64; 3]| t + 0.05 * (PI * x).sin() * (PI * y).cos() + 0.025 * (PI * z).sin();
        let expansion = |x: f64| 2.0 / age(1.1, [x, 0.0, 0.0]);
        assert!(worst("H_local", &|x| expansion(x) / 3.0) > 0.1, "the normal observers see something else");
        [
            omega_excess(&sandbox, "")[1].abs(),
            omega_excess(&sandbox, "_part")[1].abs(),
            worst("theta", &expansion),
            worst("proper_time", &|x| age(1.1, [x, 0.0, 0.0]) - age(1.0, origin_of_dust([x, 0.0, 0.0], 1.1))),
        ]
    });
    for ((coarse, fine), bound) in coarse.into_iter().zip(fine).zip([1e-4, 1e-3, 1e-3, 1e-5]) {
        assert!(fine < bound && order(coarse, fine, 2.0) > 3.4, "{coarse:e}, {fine:e}");
    }
}

/// Where the dust of `WARPED` that is at a point at some time was at t = 1.
fn origin_of_dust(point: [f64; 3], time: f64) -> [f64; 3] {
    let displacement = |[x, y, z]: [f64; 3], t: f64| {
        [(PI * y + t).sin(), (PI * z + 2.0 * t).sin() * (PI * x).cos(), (PI * (x + y) - t).cos()].map(|d| 0.05 * d)
    };
    let step = |guess| std::array::from_fn(|i| point[i] + displacement(point, time)[i] - displacement(guess, 1.0)[i]);
    (0..40).fold(point, |guess, _| step(guess))
}

#[test]
fn domains_may_cross_the_faces_and_add_up_to_the_box() {
    let domains = "averages: {domains: {a: {lower: [0.23, 0, 0], upper: [0.6, 1, 1]}, b: {lower: [0.6, -0.5, 0.1], \
                   upper: [1.23, 0.5, 1.1]}, corner: {centre: 0, radius: 0.3}, \
                   image: {centre: [1, 0, 1], radius: 0.3}}}";
    let mode = "modes: {terms: [{amplitude: 0.02, wave: [1, 0, 0]}, {amplitude: 0.02, wave: [1, 1, 0]}]}";
    let output = series(&["", "_a", "_b", "_corner", "_image"], "delta");
    let sandbox = run(&with(&UNIVERSE.replace("averages:", domains), &[mode, "comoving_data:", &output]), &[]);
    let value = |name: &str| sandbox.last(&format!("{name}..asc"));
    assert_close(value("V_D_a") + value("V_D_b"), value("V_D"), 1e-13);
    assert_close(value("V_D_a") * value("H_D_a") + value("V_D_b") * value("H_D_b"), value("V_D") * value("H_D"), 1e-13);
    assert_close(value("V_D_corner"), 4.0 / 3.0 * PI * 0.027, 0.02);
    assert_eq!(value("Q_D_corner"), value("Q_D_image"));
}

#[test]
fn the_backreaction_of_a_tiny_wave_survives_rounding() {
    // A plane wave has no backreaction but −2⟨δK⟩²/3, from the mean of δK over the domain. Here δK = −Hδ.
    let domain = "averages: {domains: {half: {lower: 0, upper: [0.5, 1, 1]}}}";
    let thorns = ["modes: {terms: [{amplitude: 1e-9}]}", "comoving_data:", &series(&["_half"], "delta")];
    let sandbox = run(&with(&UNIVERSE.replace("averages:", domain), &thorns), &["grid.cells=[64, 4, 4]"]);
    let mean = 10.0 * sandbox.last("delta.maximum.asc") * 2.0 / PI;
    assert_close(sandbox.last("Q_D_half..asc"), -2.0 / 3.0 * mean * mean, 3e-3);
}

#[test]
fn bad_domains_are_refused() {
    for (domain, cause) in [
        ("{a: {lower: 0.5, upper: [1, 0.5, 1]}}", "empty"),
        ("{a: {lower: 0, upper: 2}}", "wider"),
        ("{a: {centre: 5, radius: 0.2}}", "outside"),
        ("{a: {centre: 0, radius: 0.01}}", "spacing"),
        ("{a: {centre: 0, upper: 1}}", "a box with"),
        ("{a/b: {lower: 0, upper: 1}}", "letters"),
    ] {
        refused(UNIVERSE, &[&format!("averages.domains={domain}")], &[cause]);
    }
    let ltb = silent("ltb_quick");
    refused(&with(&ltb, &["averages: {domains: {a: {lower: 0.5, upper: 1.5}}}"]), &[], &["not periodic"]);
    refused(&with(&ltb, &["proper_time:"]), &[], &["periodic"]);
}
