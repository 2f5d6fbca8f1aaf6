//! Random fields, and measured spectra.

use std::f64::consts::{PI, TAU};

use super::{LCDM, UNIVERSE, assert_close, growth, last_line, omega_excess, refused, with};
use crate::support::{Sandbox, columns, example, order, run};

const OUTPUT: [&str; 2] = ["spectra: {variables: [delta]}", "series: {variables: [delta], lines: [x]}"];

/// A box of 1000 Mpc/h whose `power_spectrum` has the given parameters.
fn random(spectrum: &str, data: &str) -> String {
    with(
        UNIVERSE,
        &[&format!("power_spectrum: {{box_size: 1000, cutoff: none, {spectrum}}}"), data, OUTPUT[0], OUTPUT[1]],
    )
}

/// The k in h/Mpc, the P in (Mpc/h)³ and the number of modes of each shell.
fn shells(sandbox: &Sandbox) -> Vec<[f64; 3]> {
    columns(&sandbox.output("delta.spectrum.asc")).iter().map(|row| [row[5], row[6], row[4]]).collect()
}

/// Asserts that two runs have the same δ along a line, at the points of the first.
#[track_caller]
fn assert_same_field(coarse: &Sandbox, fine: &Sandbox, tolerance: f64) {
    let (coarse_line, fine_line) = (last_line(coarse, "delta"), last_line(fine, "delta"));
    for (a, b) in coarse_line.iter().zip(fine_line.iter().step_by(fine_line.len() / coarse_line.len())) {
        assert!((a.1 - b.1).abs() < tolerance * coarse.last("delta.norm2.asc"), "{a:?}, {b:?}");
    }
}

#[test]
fn the_spectrum_of_a_sine_is_its_variance_in_one_shell() {
    // One lies in the plane k_x = 0, whose modes are held twice.
    for wave in ["[2, -2, 2]", "[0, 3, 0]"] {
        let mode = format!("modes: {{terms: [{{amplitude: 1e-3, wave: {wave}, phase: 1}}]}}");
        let parameters = with(UNIVERSE, &[&mode, "longitudinal_data: {order: 1}", "spectra: {variables: [gxx]}"]);
        let sandbox = run(&parameters, &["grid.cells=[12, 9, 20]", "grid.upper=[1, 1, 2]"]);
        let rows = columns(&sandbox.output("gxx.spectrum.asc"));
        let (loud, quiet): (Vec<_>, Vec<_>) = rows.iter().partition(|row| row[3] > 1e-25);
        assert_eq!((loud.len(), quiet.len()), (1, 8));
        assert_close(loud[0][2], 3.0 * TAU, 0.03);
        // Parseval: the variance 2e-6 of γ_xx is the sum of P/V over k and −k.
        assert_close(2.0 * loud[0][4] * loud[0][3] / 2.0, 2e-6, 1e-10);
    }
}

#[test]
fn rounding_puts_no_mode_in_another_shell() {
    // Some modes lie at the Nyquist wavenumber, and in the second box some lie halfway between two shells.
    for (sides, cells) in [([1, 1, 1], [10, 10, 10]), ([2, 3, 3], [10, 15, 15])] {
        let counts = |length: i32| {
            let upper = format!("grid.upper={:?}", sides.map(|side| side * length));
            let sandbox =
                run(&with(UNIVERSE, &["spectra: {variables: [rho]}"]), &[&format!("grid.cells={cells:?}"), &upper]);
            columns(&sandbox.output("rho.spectrum.asc")).iter().map(|row| row[4] as usize).collect::<Vec<_>>()
        };
        // In integers: 2k over the width of a shell is the root of `squared`, and cells[1] at the Nyquist wavenumber.
        let mut expected = Vec::new();
        let along = |axis: usize| (-7..=7).filter(move |n: &i32| 2 * n.abs() < cells[axis]);
        for wave in along(0).flat_map(|x| along(1).flat_map(move |y| along(2).map(move |z| [x, y, z]))) {
            let squared: i32 = (0..3).map(|axis| (2 * wave[axis] * sides[1] / sides[axis]).pow(2)).sum();
            if wave > [0; 3] && squared <= cells[1] * cells[1] {
                let shell = (squared as usize).isqrt().div_ceil(2);
                expected.resize(expected.len().max(shell), 0);
                expected[shell - 1] += 1;
            }
        }
        [1, 7, 11].into_iter().for_each(|length| assert_eq!(counts(length), expected, "{sides:?} × {length}"));
    }
}

#[test]
fn the_estimate_of_the_memory_counts_the_transforms() {
    // 22 evolved variables, 3 velocities, ℛ with its 6 second derivatives and 4 arrays for the transforms, on 1e12
    // points.
    refused(
        &random("formula: 1e-6", "comoving_data: {order: 1}"),
        &["grid.cells=10000", "bssn.order=4"],
        &["needs 288 TB"],
    );
    // The 21 evolved variables of a run whose data need no transform, 3 velocities, 3 arrays for the spectra,
    // and the wavefront's 56 planes.
    let changes = ["grid.cells=10000", "spectra.variables=rho", "series={variables: rho}"];
    refused(&crate::support::example("eds"), &changes, &["needs 217 TB"]);
}

#[test]
fn a_random_field_has_its_tables_spectrum_within_the_sampling_error() {
    let power = |k: f64| 2e-4 * k / (1.0 + (k / 0.05).powi(3));
    let table: String = (0..200).map(|n| 1e-3 * 1.03_f64.powi(n)).map(|k| format!("{k:e} {:e}\n", power(k))).collect();
    let sandbox = Sandbox::new(&random("file: table.txt, seed: 3", "comoving_data:"));
    sandbox.write("table.txt", table);
    sandbox.with("run", &["grid.cells=32"], &["--threads", "1"]).succeeded();

    let shells = shells(&sandbox);
    let chi_squared: f64 = shells.iter().map(|&[k, p, n]| (p / power(k) - 1.0).powi(2) * n).sum();
    // 99.8% of realisations of 16 shells fall in this range.
    assert!(shells.len() == 16 && (3.9..39.3).contains(&chi_squared), "{chi_squared}");
    // The variance ∫ k² P dk/2π² does not go through the measured spectrum. It is sampled by 8500 modes.
    let step = 16.0 * TAU / 1000.0 / 500.0;
    let terms = (0..500).map(|n| (f64::from(n) + 0.5) * step).map(|k| k * k * power(k) * step / (2.0 * PI * PI));
    assert_close(sandbox.last("delta.norm2.asc").powi(2), terms.sum(), 0.04);
}

#[test]
fn a_seed_names_the_same_large_scales_at_any_resolution() {
    let parameters = random("formula: 1e-8/k, seed: 5", "comoving_data:");
    let [coarse, fine] = ["grid.cells=10", "grid.cells=[30, 15, 21]"].map(|cells| run(&parameters, &[cells]));
    for (a, b) in shells(&coarse).into_iter().zip(shells(&fine)).take(4) {
        assert_close(a[1], b[1], 1e-4);
    }
    let cut = |change: &str| run(&parameters, &["power_spectrum.cutoff=0.02", change]);
    let coarse = cut("grid.cells=10");
    assert_same_field(&coarse, &cut("grid.cells=[30, 15, 21]"), 1e-4);
    assert!(shells(&coarse)[4][1] < 1e-8 * shells(&coarse)[0][1], "nothing lies beyond the cut-off");
    assert!((shells(&cut("power_spectrum.seed=6"))[0][1] / shells(&coarse)[0][1] - 1.0).abs() > 1e-2);
}

#[test]
fn every_quantity_describes_the_same_universe() {
    // ℋ is 0.01 h/Mpc, δ = −2k²φ/3ℋ² in the comoving gauge, and φ = 3ℛ/5.
    let spectra = [
        "formula: 1e-6, quantity: density",
        "formula: 1e-6 * (1 + 3e-4/k^2)^2, quantity: longitudinal_density",
        "formula: 1e-6 * (1.5e-4/k^2)^2, quantity: potential",
        "formula: 1e-6 * (2.5e-4/k^2)^2, quantity: curvature",
    ];
    let small = |spectrum: &str, data: &str| run(&random(spectrum, data), &["grid.cells=8"]);
    let comoving = small(spectra[0], "comoving_data:");
    for spectrum in &spectra[1..] {
        assert_same_field(&comoving, &small(spectrum, "comoving_data:"), 1e-6);
    }
    // Each of these has white noise for its own δ.
    assert_same_field(&comoving, &small(spectra[0], "conformal_data:"), 1e-4);
    assert_same_field(&comoving, &small("formula: 1e-6, quantity: longitudinal_density", "longitudinal_data:"), 1e-4);
}

#[test]
fn a_spectrum_from_another_redshift_is_scaled_by_linear_growth() {
    let today = |spectrum: &str| {
        let source = format!("power_spectrum: {{cutoff: none, {spectrum}}}");
        run(&with(LCDM, &[&source, "comoving_data:", OUTPUT[0], OUTPUT[1]]), &["grid.cells=8"])
    };
    // lcdm's grid is in Mpc, and must give the field that `box_size` gives.
    let at_start = today("formula: 1e-8/k");
    assert_same_field(&at_start, &run(&random("formula: 1e-8/k", "comoving_data:"), &["grid.cells=8"]), 1e-4);
    let scale = (growth(1.0) / growth(0.02)).powi(2);
    assert_same_field(&at_start, &today(&format!("formula: {scale}*1e-8/k, redshift: 0")), 1e-7);
    let potential = format!("formula: {scale}*1e-8/k * (1.5*0.3/(2997.92458*k)^2)^2, quantity: potential, redshift: 0");
    assert_same_field(&at_start, &today(&potential), 1e-7);
}

#[test]
fn the_omegas_of_a_random_universe_sum_to_one_up_to_truncation_error() {
    let parameters = example("lcdm_spectrum").replace("longitudinal_data", "comoving_data");
    let parameters = parameters.replace("  bona_masso: {f: 1/3, n: 2}\n", "").replace("[10, 1]", "[3]");
    let parameters = parameters.replace("order: 6", "order: 4").replace("Omega_m,", "Omega_m, Omega_R, Omega_Q,");
    let [coarse, fine] = ["grid.cells=12", "grid.cells=24"].map(|cells| {
        let changes = [cells, "power_spectrum.cutoff=0.007", "lcdm.start_redshift=3", "lcdm.end_redshift=2.9"];
        omega_excess(&run(&parameters, &changes), "")[0].abs()
    });
    assert!(fine < 1e-6 && order(coarse, fine, 2.0) > 3.4, "{coarse:e}, {fine:e}");
}

#[test]
fn threads_and_ranks_give_the_same_bits() {
    let parameters = random("formula: 1e-2/k, seed: 9", "longitudinal_data:")
        .replace("cells: 16", "cells: [14, 6, 9]")
        .replace("steps: 0", "steps: 2")
        .replace("bssn:\n", "bssn: {order: 4}\n")
        .replace("[delta], lines", "[delta, Q_D, a_D], lines");
    let alone = run(&parameters, &[]).text_output();
    assert!(alone.contains_key("delta.spectrum.asc"));
    let sandbox = Sandbox::new(&parameters);
    sandbox.with("run", &[], &["--threads", "3"]).succeeded();
    assert_eq!(sandbox.text_output(), alone);
    // With 8 ranks, some have no plane to transform.
    for ranks in [3, 8].into_iter().filter(|_| cfg!(feature = "mpi")) {
        crate::mpi::launch::Launch::new(&sandbox, "--overwrite").on(ranks).run().succeeded();
        assert_eq!(sandbox.text_output(), alone);
    }
}

#[test]
fn a_spectrum_that_makes_no_sense_for_the_box_is_refused() {
    let parameters = random("formula: 1", "comoving_data:");
    for (change, cause) in [
        ("power_spectrum.cutoff=0.06", "Nyquist"),
        ("power_spectrum.cutoff=0.006", "no mode"),
        ("power_spectrum.formula=0.03 - k", "negative"),
        ("power_spectrum.formula=q", "formula of k"),
        ("power_spectrum.file=table.txt", "not both"),
        ("power_spectrum.redshift=0", "lcdm"),
        ("spectra.variables=[a_D]", "no spectrum"),
        ("grid.cells=[16, 16, 1]", "too few cells"),
    ] {
        refused(&parameters, &[change], &[cause]);
    }
    refused(&parameters.replace("box_size: 1000, ", ""), &[], &["box_size"]);
    let parameters = with(LCDM, &["power_spectrum: {formula: 1}", "comoving_data:"]);
    refused(&parameters, &["power_spectrum.box_size=500"], &["Mpc/h", "500/0.7"]);
    refused(&parameters, &["power_spectrum.quantity=curvature", "power_spectrum.redshift=3"], &["constant"]);
    refused(&with(&example("ltb_quick"), &["spectra: {variables: [rho]}"]), &[], &["periodic"]);
}
