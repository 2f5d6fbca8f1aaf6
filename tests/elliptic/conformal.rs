//! `conformal_data`, and Bentivegna and Bruni's case.

use std::f64::consts::PI;

use super::{lattice, logged};
use crate::support::{Sandbox, order, run};

const HUBBLE: f64 = 2.0 / 3.0;

/// The initial data alone, with their volume.
fn initial() -> String {
    lattice("{every: 1, variables: [H, trK, gxx, V_D], reductions: [minimum, maximum, norm2]}") + "  averages:\n"
}

/// The parameter of three equal modes.
fn modes(amplitude: f64) -> String {
    let term = |wave: &str| format!("{{amplitude: {amplitude:e}, wave: [{wave}]}}");
    format!("modes.terms=[{}]", ["1, 0, 0", "0, 1, 0", "0, 0, 1"].map(term).join(", "))
}

#[test]
fn the_violation_falls_at_fourth_order_in_as_many_cycles() {
    let runs = [16, 32].map(|cells| run(&initial(), &["time.steps=0", &format!("grid.cells={cells}")]));
    let [coarse, fine] = runs.each_ref().map(|run| run.last("H.norm2.asc"));
    // The perturbation's term in H is 6H²δ, or 0.03.
    assert!(fine < 2e-7 && (order(coarse, fine, 2.0) - 4.0).abs() < 0.1, "{coarse} and {fine}");
    let [fewer, more] = runs.each_ref().map(|run| logged(run, "conformal_factor in "));
    assert!(more <= fewer && more <= 8.0, "{fewer} and {more}");

    let [least, most] = ["minimum", "maximum"].map(|end| runs[1].last(&format!("trK.{end}.asc")) / HUBBLE);
    assert!((least + 3.00034).abs() < 5e-6 && most - least < 1e-14, "{least} and {most}");
    assert!((runs[1].last("V_D..asc") / 216.0 - 1.0).abs() < 1e-12);
}

#[test]
fn a_small_perturbation_follows_linear_theory_with_any_scale_factor_and_lambda() {
    let (a, lambda, amplitude) = (0.5, 0.4, 1e-8);
    let parameters = initial() + "  cosmological_constant: {value: 0.4}\n";
    let run =
        run(&parameters, &["time.steps=0", "grid.cells=[20, 24, 28]", "flrw.scale_factor=0.5", &modes(amplitude)]);
    // −k² ΔΨ/Ψ = −2π a² ρ δ, and γ_xx = Ψ⁴.
    let (density, k) = ((3.0 * HUBBLE * HUBBLE - lambda) / (8.0 * PI), 2.0 * PI / 6.0);
    let expected = 4.0 * 2.0 * PI * a * a * density * 3.0 * amplitude / (k * k);
    let found = run.last("gxx.maximum.asc") / (a * a) - 1.0;
    assert!((found / expected - 1.0).abs() < 2e-4, "{found} for {expected}");
    assert!((run.last("trK.maximum.asc") / HUBBLE + 3.0).abs() < 1e-14);
}

#[test]
fn a_contracting_background_stays_so() {
    let run = run(&initial(), &["time.steps=0", "grid.cells=12", "flrw.hubble=-2/3"]);
    assert!((run.last("trK.maximum.asc") / HUBBLE - 3.00034).abs() < 1e-5);
}

/// a/a_i at each of `times` for ä = −4πρa/3, from the first density and expansion rate.
fn friedmann(density: f64, hubble: f64, times: impl Iterator<Item = f64>) -> Vec<f64> {
    let pull = |a: f64| -4.0 * PI / 3.0 * density / (a * a);
    let (mut now, mut a, mut speed) = (1.0, 1.0, hubble);
    let advance = |time: f64| {
        let step = (time - now) / 1000.0;
        for _ in 0..1000 {
            speed += step / 2.0 * pull(a);
            a += step * speed;
            speed += step / 2.0 * pull(a);
        }
        now = time;
        a
    };
    times.map(advance).collect()
}

#[test]
fn the_peak_and_the_void_follow_friedmanns_equation() {
    let series = "{every: 1, variables: [rho, trK], points: {peak: [1.5, 1.5, 1.5], void: [-1.5, -1.5, -1.5]}}";
    let run = run(&lattice(series), &["grid.cells=16", "time.end=500"]);
    for point in ["peak", "void"] {
        let (rho, trace) = (run.series(&format!("rho_{point}..asc")), run.series(&format!("trK_{point}..asc")));
        let sizes = friedmann(rho[0].1, -trace[0].1 / 3.0, rho.iter().map(|row| row.0));
        let departures = rho.iter().zip(sizes).map(|(row, a)| ((rho[0].1 / row.1).cbrt() / a - 1.0).abs());
        let worst = departures.fold(0.0, f64::max);
        assert!(worst < 1e-3, "{point}: {worst}");
    }
    let trace = run.series("trK_peak..asc");
    let &[(before, expanding), (after, falling)] = trace.windows(2).find(|pair| pair[1].1 > 0.0).unwrap() else {
        panic!()
    };
    let turnaround = (before + (after - before) * expanding / (expanding - falling)).powf(2.0 / 3.0);
    assert!((60.0..61.0).contains(&turnaround), "{turnaround}");
}

#[test]
fn a_small_perturbation_has_the_backreaction_of_second_order_theory() {
    let averages = "  averages: {domains: {half: {lower: [0, -3, -3], upper: 3}}}\n";
    let parameters = lattice("{every: 1000, variables: [Q_D, Q_D_half]}") + averages;
    let runs = [10, 20].map(|cells| run(&parameters, &[&format!("grid.cells={cells}"), "time.end=64", &modes(1e-6)]));
    // With K uniform at first, each mode grows as 3a/5 + 2a^(−3/2)/5. Over half its wavelength Q_D = −2⟨∂_t δ⟩²/3,
    // which tends to 1/a. Here a = 16.
    let rate = 2.0 / PI * 1e-6 * HUBBLE / 64.0 * 0.6 * (16.0 - 1.0 / 64.0);
    let (half, expected) = (runs[1].last("Q_D_half..asc"), -2.0 / 3.0 * rate * rate);
    assert!((half / expected - 1.0).abs() < 0.03, "{half} for {expected}");
    // Over the whole box the shear cancels the variance of K, and truncation error is left.
    let [coarse, fine] = runs.each_ref().map(|run| run.last("Q_D..asc").abs());
    assert!(fine < 0.01 * half.abs() && (order(coarse, fine, 2.0) - 4.0).abs() < 0.2, "{coarse} and {fine}");
}

#[test]
fn a_run_that_does_not_converge_stops_with_the_history() {
    let sandbox = Sandbox::new(&initial());
    let words = ["did not converge in 2 cycles", "conformal_factor", "\n    0 ", "\n    2 ", "max_cycles"];
    sandbox.with("run", &["grid.cells=12", "multigrid.max_cycles=2"], &[]).failed(1, &words);
    // A box of many horizons with a large contrast has no solution near Ψ = 1.
    let changes = ["grid.cells=12", "grid.lower=-30", "grid.upper=30", &modes(0.3)];
    sandbox.with("run", &changes, &["--overwrite"]).failed(1, &["did not converge", "\n    1 "]);
    assert!(!sandbox.output("H.norm2.asc").exists());
}

#[test]
fn the_tolerance_sets_the_number_of_cycles() {
    let cycles = |tolerance: &str| {
        let run = run(&initial(), &["time.steps=0", "grid.cells=12", &format!("multigrid.tolerance={tolerance}")]);
        logged(&run, "conformal_factor in ")
    };
    // With a tolerance that double precision cannot meet, the solver stops at round-off.
    let [loose, usual, impossible] = ["1e-3", "1e-10", "1e-30"].map(cycles);
    assert!(loose < usual && usual < impossible && impossible < 20.0, "{loose}, {usual} and {impossible}");
}

#[test]
fn a_negative_density_is_refused() {
    Sandbox::new(&initial()).with("check", &[&modes(0.4)], &[]).failed(2, &["rho negative"]);
    let (before, after) =
        (initial(), "  conformal_data:\n  power_spectrum: {formula: 10, quantity: density, seed: 1, box_size: 6}\n");
    let sandbox = Sandbox::new(&format!("{}{after}", before.split("  modes:").next().unwrap()));
    sandbox.with("run", &["grid.cells=12"], &[]).failed(2, &["rho negative"]);
}
