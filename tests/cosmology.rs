//! Perturbed universes, and what is measured in them.

mod averages;
mod background;
mod data;
mod second_order;
mod spectra;
mod tables;

use crate::physics::assert_close;
use crate::support::{Sandbox, columns};

/// Einstein–de Sitter with ℋ = 10 in a box of side 1, which a test perturbs.
const UNIVERSE: &str = "thorns:
  grid: {lower: 0, upper: 1, cells: 16}
  time: {start: 0.2, steps: 0, courant: 0.05}
  rk4:
  bssn:
  dust:
  bona_masso: {f: 1/3, n: 2}
  flrw: {hubble: 10}
  constraints:
  averages:
";

/// ΛCDM in a box of 1000 Mpc/h, with a step that is long but good to about 1e-5.
const LCDM: &str = "thorns:
  grid: {lower: 0, upper: 1000/0.7, cells: 16}
  lcdm: {h: 0.7, omega_m: 0.3, start_redshift: 49}
  time: {steps: 0, expansion_per_step: 0.03}
  rk4:
  bssn:
  dust:
  averages:
";

/// A parameter file with more thorns.
fn with(base: &str, thorns: &[&str]) -> String {
    thorns.iter().fold(base.to_owned(), |file, thorn| format!("{file}  {thorn}\n"))
}

/// Asserts that `check` refuses a parameter file with a message that holds `words`.
#[track_caller]
fn refused(parameters: &str, changes: &[&str], words: &[&str]) {
    Sandbox::new(parameters).with("check", changes, &[]).failed(2, words);
}

/// The values along the line of a variable at its last output, each with its x.
fn last_line(sandbox: &Sandbox, variable: &str) -> Vec<(f64, f64)> {
    let rows = columns(&sandbox.output(&format!("{variable}.x.asc")));
    rows.iter().filter(|row| row[0] == rows[rows.len() - 1][0]).map(|row| (row[9], row[12])).collect()
}

/// The sum of the four Ω's of a domain at each output, less 1.
fn omega_excess(sandbox: &Sandbox, suffix: &str) -> Vec<f64> {
    let omegas = ["m", "R", "Q", "Lambda"].map(|term| sandbox.series(&format!("Omega_{term}{suffix}..asc")));
    (0..omegas[0].len()).map(|n| omegas.iter().map(|omega| omega[n].1).sum::<f64>() - 1.0).collect()
}

/// The growing mode of δ for Ω_m = 0.3, normalised to a at early times. It is a ₂F₁(1/3, 1; 11/6; −x) with
/// x = a³ Ω_Λ/Ω_m, summed after Pfaff's transformation.
fn growth(a: f64) -> f64 {
    let x = a.powi(3) * 0.7 / 0.3;
    let ratio = |n: f64| (1.5 + n) / (11.0 / 6.0 + n) * x / (1.0 + x);
    a / (1.0 + x) * (0..200).rev().fold(1.0, |sum, n| 1.0 + ratio(f64::from(n)) * sum)
}
