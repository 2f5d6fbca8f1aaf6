//! A run says by itself when its numbers cannot be trusted.

mod advice;
mod forecast;
mod own_fields;
mod spectrum;
mod verdict;
mod watch;

use serde_json::Value as Json;

use crate::support::{Outcome, Sandbox};

/// A wave of the potential whose streams cross at z = 1, in the longitudinal gauge.
const PANCAKE: &str = "thorns:
  grid: {lower: 0, upper: 100, cells: [32, 1, 1]}
  lcdm: {h: 0.7, omega_m: 1, start_redshift: 1000, end_redshift: 0}
  time: {courant: 0.6}
  rk4:
  bssn: {order: 4}
  dust:
  bona_masso: {f: 1/3, n: 2}
  modes: {terms: [{amplitude: 4.143e-5, wave: [1, 0, 0]}]}
  longitudinal_data:
  averages:
  series: {every: 100, variables: [delta]}
";

/// Turns the parameters of a run in the longitudinal gauge into those for the comoving gauge.
fn comoving(parameters: &str) -> String {
    parameters.replace("  bona_masso: {f: 1/3, n: 2}\n", "").replace("longitudinal_data", "comoving_data")
}

/// Runs a file on one thread, whatever comes of it.
fn attempt(parameters: &str, changes: &[&str]) -> (Sandbox, Outcome) {
    let sandbox = Sandbox::new(parameters);
    let outcome = sandbox.with("run", changes, &["--threads", "1"]);
    (sandbox, outcome)
}

fn status(sandbox: &Sandbox, segment: usize) -> Json {
    let path = sandbox.path(&format!("sim/output-{segment:04}/sim/status.json"));
    std::fs::read_to_string(path).unwrap().parse().unwrap()
}

/// The warnings of the run's first segment.
fn warnings(sandbox: &Sandbox) -> Vec<String> {
    status(sandbox, 0)["warnings"].as_array().unwrap().iter().map(|text| text.as_str().unwrap().to_owned()).collect()
}

/// The first warning, which must hold all the `words`.
#[track_caller]
fn first_warning(sandbox: &Sandbox, words: &[&str]) -> String {
    let first = warnings(sandbox).into_iter().next().expect("there is a warning");
    assert!(words.iter().all(|word| first.contains(word)), "{first}");
    first
}

/// The number that follows some words.
#[track_caller]
fn figure(text: &str, words: &str) -> f64 {
    let rest = text.split_once(words).unwrap_or_else(|| panic!("`{words}` is missing from:\n{text}")).1;
    rest.split([' ', ')', ',', '%', '`']).next().unwrap().parse().unwrap()
}
