//! The cut-off that is chosen for a random field, and the wavenumber up to which its spectrum is said to be right.

use super::{figure, status, warnings};
use crate::support::{Sandbox, columns, run};

/// A weak field in a box of 4000 Mpc/h, whose spectrum bends as ours does but at longer waves. Light limits few steps.
const BOX: &str = "thorns:
  grid: {lower: 0, upper: 4000/0.7, cells: 16}
  lcdm: {h: 0.7, omega_m: 0.3, start_redshift: 30, end_redshift: 0}
  time: {courant: 0.6, expansion_per_step: 0.04}
  rk4:
  bssn: {order: 8}
  dust: {fluxes: centred}
  bona_masso: {f: 1/3, n: 2}
  power_spectrum: {formula: 1e4 * k/(1 + (k/0.002)^2.5), redshift: 0, seed: 1}
  longitudinal_data:
  averages:
  spectra: {redshifts: [0], variables: [delta]}
";

/// The k in h/Mpc and the P of each shell at the end.
fn shells(sandbox: &Sandbox, kind: &str) -> Vec<[f64; 2]> {
    let rows = columns(&sandbox.output(&format!("delta.{kind}.asc")));
    rows.iter().filter(|row| row[0] == rows[rows.len() - 1][0]).map(|row| [row[5], row[6]]).collect()
}

fn reliable_k(sandbox: &Sandbox) -> f64 {
    status(sandbox, 0)["reliable_k"].as_f64().unwrap_or(0.0)
}

/// The errors of the shells that are said to be right, and of the others.
fn errors(sandbox: &Sandbox, truth: &[[f64; 2]]) -> [Vec<f64>; 2] {
    let (own, limit) = (shells(sandbox, "spectrum"), reliable_k(sandbox));
    let all = || own.iter().zip(truth).map(|(own, truth)| (own[0] <= limit, (own[1] / truth[1] - 1.0).abs()));
    [true, false].map(|side| all().filter(|pair| pair.0 == side).map(|pair| pair.1).collect())
}

/// The run's warnings, without the one that its amplitude is not that of our universe.
fn doubts(sandbox: &Sandbox) -> Vec<String> {
    warnings(sandbox).into_iter().filter(|text| !text.contains("times that of our universe")).collect()
}

#[test]
fn dust_gets_the_shells_that_its_order_keeps_within_one_per_cent() {
    for (order, count) in [(4, 1), (8, 2)] {
        let sandbox = run(BOX, &[&format!("bssn.order={order}")]);
        let theory = shells(&sandbox, "linear");
        let [right, _] = errors(&sandbox, &theory);
        assert_eq!((right.len(), theory.iter().filter(|shell| shell[1] > 0.0).count()), (count, count));
        assert!(right.iter().all(|&error| error < 0.01) && doubts(&sandbox).is_empty(), "{right:?}");
    }
}

#[test]
fn a_weak_field_follows_linear_theory_up_to_the_reliable_k_and_no_further() {
    let particles = BOX.replace("dust: {fluxes: centred}", "particles: {every: 1}").replace("cells: 16", "cells: 18");
    let uncut = BOX.replace("seed: 1", "seed: 1, cutoff: none");
    for (parameters, is_sound) in [(particles.replace("order: 8", "order: 6"), true), (uncut, false)] {
        let sandbox = run(&parameters, &[]);
        assert_eq!(doubts(&sandbox).is_empty(), is_sound, "{:?}", doubts(&sandbox));
        let foreseen = figure(&sandbox.with("check", &[], &[]).succeeded().err, "within 1% up to k = ");
        let (own, theory) = (shells(&sandbox, "spectrum"), shells(&sandbox, "linear"));
        for ([k, power], [_, expected]) in own.into_iter().zip(theory) {
            let error = (power / expected - 1.0).abs();
            assert!(if k <= foreseen { error < 0.01 } else { error > 0.008 }, "{k} of {foreseen}: {error}");
        }
        assert!(!is_sound || (reliable_k(&sandbox) / foreseen - 1.0).abs() < 0.01);
    }
}

#[test]
fn the_waves_that_a_strong_field_lacks_count_against_its_long_ones() {
    let strong = BOX.replace("1e4 *", "1e10 *");
    let (coarse, fine) = (run(&strong, &[]), run(&strong, &["grid.cells=28"]));
    let [right, rest] = errors(&coarse, &shells(&fine, "spectrum"));
    // The weak field has two.
    assert!(right.len() == 1 && right[0] < 0.01 && rest[0] > 0.002, "{right:?}, {rest:?}");
}

#[test]
fn a_run_whose_end_is_not_known_says_it_at_the_end_and_one_that_fails_does_not() {
    let open = BOX.replace(", end_redshift: 0", "").replace("redshifts: [0], ", "");
    assert!(reliable_k(&run(&open, &["time.until=a_D > 2"])) > 0.0);
    let spoilt = run(BOX, &["time.expansion_per_step=0.3", "grid.upper=40000"]);
    assert!(status(&spoilt, 0)["reliable_k"].is_null() && !doubts(&spoilt).is_empty());
}

#[test]
fn a_run_without_a_spectrum_has_no_reliable_k() {
    let status = status(&run(super::PANCAKE, &["time.steps=1"]), 0);
    assert!(status.get("reliable_k").is_some_and(|k| k.is_null()));
}
