//! Tables of k and P(k), as programs and people write them.

use std::f64::consts::{PI, TAU};

use super::{LCDM, UNIVERSE, assert_close, growth, with};
use crate::support::{Outcome, Sandbox, example};

const CLEAN: &str = "0.001 0.0002\n0.01 0.0015\n0.02 0.00125\n0.1 0.0003\n";

/// Gives a command a box that needs k from 0.0063 to 0.025 h/Mpc.
fn give(command: &str, table: impl AsRef<[u8]>, changes: &[&str]) -> (Sandbox, Outcome) {
    let thorns = [
        "power_spectrum: {file: table.dat, redshift: 49, cutoff: none}",
        "longitudinal_data:",
        "series: {variables: [rho], lines: [x]}",
    ];
    let sandbox = Sandbox::new(&with(&LCDM.replace("cells: 16", "cells: 8"), &thorns));
    sandbox.write("table.dat", table);
    let outcome = sandbox.with(command, changes, &[]);
    (sandbox, outcome)
}

#[test]
fn every_dialect_gives_the_result_of_a_clean_table() {
    let result = |table: &[u8]| {
        let (sandbox, outcome) = give("run", table, &[]);
        outcome.succeeded();
        sandbox.text_output()
    };
    let class =
        "# Matter power spectrum P(k) at redshift z=49\n# for k=0.001 to 0.1 h/Mpc,\n#  1:k (h/Mpc)  2:P (Mpc/h)^3\n";
    let dialects = [
        format!("{class}{}\n# the end\n\n", CLEAN.replace("15\n", "15 # a remark\n\n")),
        format!("\u{feff}\"k (h/Mpc)\",\"P\"\r\n{}", CLEAN.replace(' ', ",").replace('\n', "\r\n")),
        format!("2024 run\n4\nk/h\tP\tP_nl\n{}", CLEAN.replace(' ', "\t").replace('\n', "\t-7\tlinear\n")),
        CLEAN.replace(' ', ", ").replace('\n', ",,3\n"),
        CLEAN.replace(' ', ";"),
        CLEAN.replace(' ', ";").replace('.', ","),
        format!("k P\n{}", CLEAN.lines().rev().collect::<Vec<_>>().join("\n")),
        "0 0\n 0.10000D-02  0.2d-3\n 1.E-2 0.15-002\n +2e-2 .125E-02\n 0.1D+00 3D-4".to_owned(),
    ];
    let expected = result(CLEAN.as_bytes());
    assert_ne!(result(CLEAN.replace("125", "126").as_bytes()), expected);
    for table in &dialects {
        assert_eq!(result(table.as_bytes()), expected, "{table}");
    }
    let utf16: Vec<u8> = dialects[1].encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(result(&utf16), expected);
}

#[test]
fn a_bad_table_is_refused_with_its_line_and_the_cause() {
    let cases: [(String, &[&str]); 15] = [
        (CLEAN.replace("0.02 ", "0.005 "), &["line 3", "not sorted"]),
        (CLEAN.replace("0.02 ", "0.01 "), &["line 3", "not sorted"]),
        (CLEAN.replace(" 0.0015", " -0.0015"), &["line 2", "P(k) is negative"]),
        (CLEAN.replace(" 0.0002", " nan"), &["line 1", "not finite"]),
        (CLEAN.replace(" 0.0002", " 0.0002x"), &["line 1", "not a number"]),
        (CLEAN.replace(" 0.00125", ",,7"), &["line 3", "missing"]),
        (CLEAN.replace('.', ","), &["line 1", "decimal point"]),
        (CLEAN.replace("0.1 ", "0.022 "), &["too short", "2.5133e-2", "cutoff"]),
        (CLEAN.replace("0.001 ", "0.007 "), &["too short", "6.2832e-3"]),
        ("k P\n0.01 1\n".into(), &["too short"]),
        ("0,0.001,1\n1,0.1,1\n".into(), &["line 1", "row number"]),
        ("2 1100\n3 1030\n4 950\n".into(), &["too short", "multipoles"]),
        (format!("P,k\n{CLEAN}"), &["line 4", "not sorted", "k is taken from column 2"]),
        ("0.001 0.003 0.01 0.03 0.1\n2 5 15 12 3\n".into(), &["line 1", "must be columns"]),
        (format!("{CLEAN}{}", "1,".repeat(1 << 20)), &["line 5", "longer than the limit"]),
    ];
    for (table, words) in cases {
        give("check", table, &[]).1.failed(2, &[words, &["table.dat"]].concat());
    }
    give("check", CLEAN, &["power_spectrum.file=missing.dat"]).1.failed(2, &["missing.dat"]);
    give("check", CLEAN.replace("0.1 ", "0.022 "), &["power_spectrum.cutoff=0.022"]).1.succeeded();
}

/// Our universe today, roughly: k in h/Mpc and P in (Mpc/h)³.
const TODAY: [(f64, f64); 5] = [(1e-3, 3.9e3), (3e-3, 1.05e4), (1e-2, 2.2e4), (3e-2, 1.9e4), (0.1, 5.6e3)];

/// The spectrum [`TODAY`] as a table below a header. `row` makes each row from its k and P.
fn written(header: &str, row: impl Fn(f64, f64) -> [f64; 2]) -> String {
    TODAY
        .iter()
        .map(|&(k, power)| row(k, power))
        .fold(format!("{header}\n"), |text, [a, b]| format!("{text}{a:e} {b:e}\n"))
}

/// Gives a table to a command, in a universe with a box of 1000 Mpc/h. `spectrum` are more parameters.
fn read(command: &str, universe: &str, table: &str, spectrum: &str) -> (Sandbox, Outcome) {
    let source = format!("power_spectrum: {{file: table.dat, cutoff: 0.0126, seed: 1, {spectrum}}}");
    let sandbox = Sandbox::new(&with(universe, &[&source, "comoving_data:", "series: {variables: [delta]}"]));
    sandbox.write("table.dat", table);
    let outcome = sandbox.with(command, &[], &[]);
    (sandbox, outcome)
}

/// The number that follows some words, which are said once.
#[track_caller]
fn figure(outcome: &Outcome, words: &str) -> f64 {
    let parts: Vec<&str> = outcome.err.split(words).collect();
    assert_eq!(parts.len(), 2, "{}", outcome.err);
    parts[1].split([' ', ',', '\n']).next().unwrap().parse().unwrap()
}

fn warnings(outcome: &Outcome) -> Vec<&str> {
    outcome.err.lines().filter(|line| line.starts_with("warning: power_spectrum")).collect()
}

const RMS: &str = "rms δ at the start is ";

#[test]
fn every_form_of_a_table_gives_the_same_field_and_says_how_it_is_read() {
    let (same, per_mpc) = (|k, power| [k, power], |k: f64, power: f64| [0.7 * k, power / 0.343]);
    let square = |k: f64, power: f64| [k, k.powi(3) * power / (2.0 * PI * PI)];
    let n_gen_ic = |k, power| square(k, power).map(f64::log10);
    let expected = read("run", LCDM, &written("# k/h P", same), "redshift: 0").0.last("delta.norm2.asc");
    for (table, spectrum, reading) in [
        (written("# k [Mpc⁻¹]  P [Mpc³]", per_mpc), "redshift: 0", "P in Mpc³ (column 2), converted with h = 0.7"),
        (written("", per_mpc), "redshift: 0, k_unit: 1/Mpc", "k in 1/Mpc (column 1)"),
        (written("", |k, power| [k / 1e3, power / 0.343]), "redshift: 0, k_unit: h/kpc, power_unit: Mpc^3", "h/kpc"),
        (written("# k [h/Mpc]  Delta^2(k)", square), "redshift: 0", "Δ² = k³P/2π² (column 2)"),
        (written("", n_gen_ic), "redshift: 0, form: dimensionless, logarithms: log10", "log10 of Δ²"),
        (written("", |k, power| [k, power / TAU.powi(3)]), "redshift: 0, form: power_over_8pi3", "P/(2π)³"),
        (written("P,k", |k, power| [power, k]), "redshift: 0", "k in h/Mpc (column 2)"),
        (written("", |k, power| [power, k]), "redshift: 0, columns: [2, 1]", "k in h/Mpc (column 2)"),
        (written("# redshift z=0.000000", same), "", "at z = 0, as its header says"),
    ] {
        let (sandbox, outcome) = read("run", LCDM, &table, spectrum);
        assert!(outcome.err.contains(reading) && warnings(&outcome).is_empty(), "{table}{}", outcome.err);
        assert_close(sandbox.last("delta.norm2.asc"), expected, 1e-9);
        assert_close(figure(&outcome, RMS), expected, 5e-3);
    }
}

#[test]
fn the_rms_that_check_gives_is_that_of_the_run() {
    // The second grid has too many modes to sum one by one.
    for (cells, data) in
        [("12", "longitudinal_data:"), ("[160, 160, 5]", "longitudinal_data:"), ("12", "conformal_data:")]
    {
        let source = "power_spectrum: {box_size: 1000, formula: 1e-6, seed: 4, cutoff: none}";
        let sandbox = Sandbox::new(&with(UNIVERSE, &[source, data, "series: {variables: [delta]}"]));
        let (cells, upper) =
            (format!("grid.cells={cells}"), format!("grid.upper=[1, 1, {}]", if cells == "12" { "1" } else { "1/32" }));
        let said = figure(&sandbox.with("check", &[&cells, &upper], &[]).succeeded(), RMS);
        sandbox.with("run", &[&cells, &upper], &[]).succeeded();
        assert_close(said, sandbox.last("delta.norm2.asc"), 0.015);
    }
}

#[test]
fn without_lcdm_a_conversion_takes_h_from_the_header_or_a_parameter() {
    let rms = |header: &str, h: f64, more: &str| {
        let table = written(header, |k, power| [h * k, 1e-6 * power / h.powi(3)]);
        read("check", UNIVERSE, &table, &format!("box_size: 1000, {more}")).1
    };
    let expected = figure(&rms("", 1.0, ""), RMS);
    assert_eq!(figure(&rms("# k [1/Mpc] P [Mpc^3] for h = 0.6", 0.6, ""), RMS), expected);
    assert_eq!(figure(&rms("# k [1/Mpc] P [Mpc^3]", 0.6, "h: 0.6"), RMS), expected);
    rms("# k [1/Mpc] P [Mpc^3]", 0.6, "").failed(2, &["line 1", "1/Mpc", "give `h`"]);
}

#[test]
fn a_formula_takes_the_same_units_and_forms() {
    let rms = |spectrum: &str| {
        let source = format!("power_spectrum: {{quantity: curvature, {spectrum}}}");
        figure(&Sandbox::new(&with(LCDM, &[&source, "comoving_data:"])).with("check", &[], &[]).succeeded(), RMS)
    };
    let expected = rms("formula: 2*pi^2/k^3 * 2e-9 * (0.7*k/0.05)^(-0.5)");
    assert_eq!(rms("formula: 2e-9 * (k/0.05)^(-0.5), form: dimensionless, k_unit: 1/Mpc"), expected);
}

#[test]
fn a_parameter_that_cannot_apply_is_refused() {
    let table = written("", |k, power| [k, power]);
    for (spectrum, words) in [
        ("h: 0.7", "no effect"),
        ("h: 0.6, k_unit: 1/Mpc", "lcdm has h = 0.7"),
        ("form: dimensionless, power_unit: Mpc^3", "takes no `power_unit`"),
        ("columns: [2, 2]", "two different columns"),
        ("columns: [0, 1]", "at least 1"),
        ("columns: [1, 3]", "missing from column 3"),
    ] {
        read("check", LCDM, &table, spectrum).1.failed(2, &[words]);
    }
    super::refused(&example("lcdm_spectrum"), &["power_spectrum.logarithms=ln"], &["not for a `formula`"]);
}

#[test]
fn a_transfer_function_is_refused_with_the_file_to_use() {
    let camb = written("# k/h CDM", |k, _| [k, 2e7 / (1.0 + 70.0 * k)]);
    read("check", LCDM, &camb, "redshift: 0").1.failed(2, &["line 1", "transfer function", "matterpower.dat"]);
    let class = written("# (with k in Mpc^-1)\n# 1:k (h/Mpc) 2:d_g", |k, _| [k, -2e7 * k * k]);
    read("check", LCDM, &class, "redshift: 0").1.failed(2, &["line 2", "transfer function", "_pk.dat"]);
}

#[test]
fn a_redshift_that_the_header_contradicts_is_refused() {
    let stating = |header: &str| written(header, |k, power| [k, power]);
    let class = stating("# Matter power spectrum P(k) at redshift z=0");
    read("check", LCDM, &class, "redshift: 49").1.failed(2, &["z = 0", "z = 49", "`redshift: 0`"]);
    read("check", LCDM, &stating("# z=0\n# z=1"), "").1.failed(2, &["z = 0 and z = 1", "`redshift`"]);
    read("check", LCDM, &stating("# z=0\n# z=1"), "redshift: 1").1.succeeded();
}

#[test]
fn an_amplitude_far_from_ours_draws_a_warning_that_names_the_likely_cause() {
    let since_start = growth(1.0) / growth(0.02);
    let scaled = |factor: f64| written("", move |k, power| [k, factor * factor * power]);
    for (factor, spectrum, ratio, advice) in [
        (1.0, "redshift: 49", since_start, "`redshift: 0`"),
        (1.0 / since_start, "redshift: 0", 1.0 / since_start, "at the start"),
        (TAU.powf(-1.5), "redshift: 0", TAU.powf(-1.5), "`form: power_over_8pi3`"),
        (4.0, "redshift: 0", 4.0, "unless that is meant"),
    ] {
        let (sandbox, outcome) = read("check", LCDM, &scaled(factor), spectrum);
        let (table, outcome) = (sandbox.path("table.dat"), outcome.succeeded());
        assert!(matches!(warnings(&outcome)[..], [warning] if warning.contains(advice)), "{}", outcome.err);
        assert_close(figure(&outcome, &format!("the amplitude of {} is ", table.display())), ratio, 0.1);
    }
    let built_in = Sandbox::new(&example("lcdm_spectrum")).with("check", &[], &[]);
    let others = [(0.5, "redshift: 0"), (2.0, "redshift: 0"), (1.0 / since_start, "")];
    let others = others.map(|(factor, spectrum)| read("check", LCDM, &scaled(factor), spectrum).1);
    for outcome in others.into_iter().chain([built_in]) {
        assert!(warnings(&outcome.succeeded()).is_empty());
    }
}

#[test]
fn a_table_so_early_that_radiation_matters_by_the_end_is_refused() {
    let today = LCDM.replace("start_redshift: 49", "start_redshift: 49, end_redshift: 0");
    let at = |z: f64| written("", |k, power| [k, power * (growth(1.0 / (1.0 + z)) / growth(1.0)).powi(2)]);
    // CAMB's P of z = 10, taken to today by dust and Λ, is 0.37% too high, and that of z = 20 is 0.76%.
    read("check", &today, &at(10.0), "redshift: 10").1.succeeded();
    for (z, spectrum) in [(20.0, "redshift: 20"), (49.0, "redshift: 49"), (49.0, "")] {
        read("check", &today, &at(z), spectrum).1.failed(2, &["radiation", "z = 0", "`redshift: 0`"]);
    }
    read("check", &today, &at(49.0), "redshift: 49, backscaled: true").1.succeeded();
    for fit in [today.replace("end_redshift: 0", "end_redshift: 40"), today.replace("omega_m: 0.3", "omega_m: 1")] {
        read("check", &fit, &at(49.0), "redshift: 49").1.succeeded();
    }
    super::refused(&example("lcdm_spectrum"), &["power_spectrum.backscaled=true"], &["is for a `file`"]);
}

#[test]
fn a_table_needs_a_redshift_unless_it_is_plainly_of_the_start() {
    let from = |z: f64| LCDM.replace("start_redshift: 49", &format!("start_redshift: {z}, end_redshift: 0"));
    let at = |z: f64| written("", |k, power| [k, power * (growth(1.0 / (1.0 + z)) / growth(1.0)).powi(2)]);
    read("check", &from(49.0), &at(0.0), "").1.failed(2, &["at which redshift", "`redshift: 0`"]);
    for (start, table) in [(49.0, 3.0), (9.0, 5.0), (0.3, 0.0)] {
        read("check", &from(start), &at(table), "").1.failed(2, &["at which redshift"]);
    }
    assert!(read("check", &from(9.0), &at(9.0), "").1.succeeded().err.contains("at the start, z = 9"));
}

#[test]
fn a_header_in_prose_is_refused_until_the_parameters_state_what_it_says() {
    let table = written("# computed today, with lengths in Mpc", |k, power| [0.7 * k, power / 0.343]);
    read("check", LCDM, &table, "").1.failed(2, &["table.dat, line 1", "`k_unit`", "`power_unit`", "`redshift`"]);
    let outcome = read("check", LCDM, &table, "k_unit: 1/Mpc, power_unit: Mpc^3, redshift: 0").1.succeeded();
    let plain = read("check", LCDM, &written("", |k, power| [k, power]), "redshift: 0").1;
    assert_eq!(figure(&outcome, RMS), figure(&plain, RMS));
}

/// Earlier releases took units and a redshift from prose, as this run took them from its labels.
#[test]
fn a_run_whose_header_is_now_refused_goes_on_from_its_checkpoint_but_not_from_its_start() {
    let per_mpc = |k: f64, power: f64| [0.7 * k, power / 0.343];
    for has_checkpoint in [true, false] {
        let (sandbox, _) = read("check", LCDM, &written("# k [1/Mpc] P(k,z=0) [Mpc^3]", per_mpc), "");
        let checkpoint = format!("checkpoint.at_end={}", if has_checkpoint { "always" } else { "never" });
        sandbox.with("run", &["time.steps=1", &checkpoint], &["--threads", "1"]).succeeded();
        sandbox.write("table.dat", written("# Units: 1/Mpc and Mpc^3\n# Redshift: 0", per_mpc));
        let outcome = sandbox.with("run", &["time.steps=2", &checkpoint], &["--resume", "--threads", "1"]);
        match has_checkpoint {
            true => outcome.failed(0, &["resuming at iteration 1", "leave only labels"]),
            false => outcome.failed(2, &["cannot be made again", "leave only labels"]),
        };
    }
}
