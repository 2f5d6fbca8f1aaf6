//! Sweeps and ensembles from the command line.

mod values;

use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::fs;

use crate::support::{Outcome, Sandbox, example, run};

/// Einstein–de Sitter with a weak random field, whose spectrum is flat.
pub const RANDOM: &str = "thorns:
  grid: {lower: 0, upper: 100, cells: 12}
  time: {start: 100, steps: 4}
  rk4:
  bssn:
  dust:
  flrw: {hubble: 2/300}
  power_spectrum: {formula: 1e-4, box_size: 100, cutoff: 0.15}
  comoving_data:
  averages:
  series: {every: 2, variables: [rho, mass], reductions: [average, maximum]}
  spectra: {every: 4, variables: [delta]}
";

type Row = BTreeMap<String, String>;

/// A table without quoted cells.
pub fn table(sandbox: &Sandbox, name: &str) -> Vec<Row> {
    let text = fs::read_to_string(sandbox.path("sim").join(name)).unwrap();
    let cells = |line: &str| line.split(',').map(str::to_owned).collect::<Vec<_>>();
    let headings = cells(text.lines().next().unwrap());
    text.lines().skip(1).map(|line| headings.iter().cloned().zip(cells(line)).collect()).collect()
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

fn sweep(sandbox: &Sandbox, more: &[&str]) -> Outcome {
    sandbox.with("sweep", &[], more)
}

#[test]
fn each_run_is_the_one_that_its_row_says_and_the_means_are_over_its_seeds() {
    let sandbox = Sandbox::new(RANDOM);
    let out = sweep(&sandbox, &["--vary", "time.steps=[2, 4]", "--seeds", "3..5"]).succeeded().out;
    assert!(out.contains("run-0005") && out.contains("3 of 3") && out.contains('±'), "{out}");
    let rows = table(&sandbox, "table.csv");
    let names = |row: &Row| ["time.steps", "seed", "state"].map(|column| row[column].clone());
    assert_eq!((rows.len(), names(&rows[4])), (6, ["4", "4", "finished"].map(String::from)));
    assert_eq!(number(&rows[4], "rho.maximum"), run(RANDOM, &["power_spectrum.seed=4"]).last("rho.maximum.asc"));
    for row in &rows {
        assert!((number(row, "rho.average") * 6.0 * PI * number(row, "time").powi(2) - 1.0).abs() < 1e-4);
    }

    let peaks: Vec<f64> = rows[3..].iter().map(|row| number(row, "rho.maximum")).collect();
    let mean = peaks.iter().sum::<f64>() / 3.0;
    let error = (peaks.iter().map(|peak| (peak - mean).powi(2)).sum::<f64>() / 6.0).sqrt();
    let means = table(&sandbox, "means.csv");
    let row = means.iter().find(|row| row["time.steps"] == "4" && row["quantity"] == "rho.maximum").unwrap();
    assert!((number(row, "mean") / mean - 1.0).abs() < 1e-14 && (number(row, "error") / error - 1.0).abs() < 1e-8);
    let page = fs::read_to_string(sandbox.path("sim/report/index.html")).unwrap();
    assert!(["rho.maximum at the end", "delta.spectrum", "standard error"].iter().all(|it| page.contains(it)));
}

#[test]
fn an_ensemble_finds_the_spectrum_within_its_error() {
    let sandbox = Sandbox::new(RANDOM);
    sandbox.with("sweep", &["time.steps=0"], &["--seeds", "1..24"]).succeeded();
    let curves = table(&sandbox, "curves.csv");
    let shell = curves.iter().find(|row| row["quantity"] == "delta.spectrum").unwrap();
    // The first shell has 9 independent modes.
    let [mean, error, expected] = [number(shell, "mean"), number(shell, "error"), 1e-4 / (9.0_f64 * 24.0).sqrt()];
    assert!((mean - 1e-4).abs() < 3.0 * expected && (error / expected - 1.0).abs() < 0.45, "{mean} ± {error}");
}

#[test]
fn a_resume_adds_seeds_but_no_other_physics() {
    let sandbox = Sandbox::new(RANDOM);
    sweep(&sandbox, &["--seeds", "1,2"]).succeeded();
    sweep(&sandbox, &["--seeds", "3"]).failed(2, &["already holds a sweep"]);
    sandbox.with("run", &[], &[]).failed(2, &["holds a sweep"]);
    sandbox.with("sweep", &["power_spectrum.formula=1e-3"], &["--seeds", "3", "--resume"]).failed(2, &["run-0000"]);
    sweep(&sandbox, &["--vary", "bssn.order=4,6", "--resume"]).failed(2, &["varies the seed"]);
    sweep(&sandbox, &["--seeds", "2..4", "--resume"]).failed(0, &["2 runs to make of the 4"]);
    assert!(!sandbox.path("sim/run-0001/output-0001").exists());
    assert_eq!(table(&sandbox, "means.csv")[0]["runs"], "4");

    sandbox.write("sim/run-0003/notes.txt", "mine");
    sweep(&sandbox, &["--seeds", "7", "--overwrite"]).succeeded();
    assert_eq!(table(&sandbox, "table.csv").len(), 1);
    assert!(!sandbox.path("sim/run-0002").exists() && sandbox.path("sim/run-0003/notes.txt").exists());
}

#[test]
fn a_run_that_fails_or_is_doubtful_is_named_and_the_others_go_on() {
    let sandbox = Sandbox::new(&example("ltb_quick"));
    let outcome = sandbox.with("sweep", &["grid.cells=12"], &["--vary", "time.end=[5, 3]"]);
    outcome.failed(1, &["1 run failed", "not finished", "(run-0000)", "doubtful, and in the tables", "(run-0001)"]);
    let rows = table(&sandbox, "table.csv");
    assert_eq!([&rows[0]["state"], &rows[0]["rho.maximum"], &rows[1]["time"]], ["failed", "", "3.0"]);
    let status = sandbox.cereus(&["status", "sim", "--show", "H.norm2"]).succeeded().out;
    assert!(status.contains("failed") && status.contains("H.norm2") && !status.contains("rho"), "{status}");
    sandbox.cereus(&["status", "sim", "--show", "H.norm"]).failed(2, &["did you mean"]);
}

#[test]
fn bad_input_is_refused_before_any_run_is_made() {
    let sandbox = Sandbox::new(RANDOM);
    for (flags, words) in [
        (&[][..], "needs --vary or --seeds"),
        (&["--vary", "bssn.order=[4, 5]"], "run-0001 (bssn.order = 5)"),
        (&["--vary", "bssn.order"], "expected thorn.key="),
        (&["--vary", "bssn.order=[]"], "one or more"),
        (&["--vary", "bssn.order=[4, 4]"], "twice"),
        (&["--vary", "bssn.order=[4]", "--vary", "bssn.order=[6]"], "varied twice"),
        (&["--seeds", "1..3,2"], "twice"),
        (&["--seeds", "0..18446744073709551615"], "10000"),
        (&["--seeds", "1", "--vary", "power_spectrum.seed=[2]"], "not both"),
        (&["--seeds", "1", "--output", "."], "directory of its own"),
    ] {
        sweep(&sandbox, flags).failed(2, &[words]);
    }
    assert!(!sandbox.path("sim").exists());
    sweep(&Sandbox::new(&example("eds")), &["--seeds", "1..2"]).failed(2, &["would change nothing"]);
}
