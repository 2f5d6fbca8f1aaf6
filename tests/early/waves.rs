//! The gravitational waves that scalar perturbations induce, in several gauges.

use std::f64::consts::{PI, TAU};

use super::{assert_near, integrated, logged};
use crate::support::{Sandbox, columns};

/// Two crossed waves of k = 2, which start at k/aH = 0.1 with a = 1. The method is left to be chosen.
const CROSSED: &str = "thorns:
  grid: {lower: 0, upper: pi, cells: [20, 20, 1]}
  time: {efolds: 5}
  barotropic_fluid:
  flrw: {hubble: 20}
  modes: {terms: [{amplitude: 1e-3, wave: [1, 0, 0]}, {amplitude: 1e-3, wave: [0, 1, 0]}]}
  long_wave_data:
  gravitational_waves: {every: 100000}
";
const GAUGES: [&str; 3] = ["geodesic_gauge={}", "bona_masso={f: 1/3, n: 2}", "bona_masso={f: 1, n: 2}"];

/// The share of the critical density in the first shell, and the leak's. `modes` is the number of the grid's modes in
/// an e-fold of k.
fn first_shell(sandbox: &Sandbox, modes: impl Fn(f64) -> f64) -> [f64; 2] {
    let rows = columns(&sandbox.output("gravitational_waves.spectrum.asc"));
    let row = rows.iter().find(|row| row[0] > 0.0).unwrap();
    [row[6], row[7]].map(|omega| omega * 2.0 * row[4] / modes(row[2]))
}

/// The induced waves' share of the energy at a conformal time, from the second-order equation of the Poisson gauge with
/// a ∝ ηⁿ. The two waves induce two of k² = 8, each h (e₁e₁ − e₂e₂) cos k·x with h″ + 2ℋh′ + 8h = 2 [2Φ² + 4 (Φ +
/// Φ′/ℋ)²/(3 + 3w)].
fn theory(w: f64, end: f64) -> f64 {
    let (n, start) = (2.0 / (1.0 + 3.0 * w), 1e-3);
    let slope = |[eta, phi, rate, h, speed]: [f64; 5]| {
        let source = 2.0 * (2.0 * phi * phi + 4.0 * (phi + rate * eta / n).powi(2) / (3.0 + 3.0 * w));
        [1.0, rate, -3.0 * (1.0 + w) * n / eta * rate - 4.0 * w * phi, speed, source - 2.0 * n / eta * speed - 8.0 * h]
    };
    let [.., h, speed] =
        integrated([start, 1e-3 * (3.0 + 3.0 * w) / (5.0 + 3.0 * w), 0.0, 0.0, 0.0], end - start, slope);
    2.0 * (speed * speed + 8.0 * h * h) * (end / n).powi(2) / 24.0
}

fn in_a_square(k: f64) -> f64 {
    TAU * (k / 2.0).powi(2)
}

#[test]
fn sound_induces_the_same_waves_in_any_gauge() {
    let expected = theory(1.0 / 3.0, 5.0_f64.exp() / 20.0);
    for gauge in GAUGES {
        let (sandbox, log) = logged(CROSSED, &[gauge]);
        assert_near(first_shell(&sandbox, in_a_square)[0] / expected, 1.0, 0.02);
        assert!(!log.contains("warning: gravitational_waves"), "{log}");
    }
}

#[test]
fn so_it_does_in_a_cube_along_other_axes() {
    let waves = "modes.terms=[{amplitude: 1e-3, wave: [0, 0, 1]}, {amplitude: 1e-3, wave: [0, 1, 0]}]";
    let sandbox = logged(CROSSED, &[GAUGES[0], waves, "grid.cells=[4, 12, 12]", "time.efolds=4"]).0;
    let found = first_shell(&sandbox, |k| 4.0 * PI * (k / 2.0).powi(3))[0];
    assert_near(found / theory(1.0 / 3.0, 4.0_f64.exp() / 20.0), 1.0, 0.02);
}

#[test]
fn dust_has_the_tensor_modes_of_the_poisson_gauge() {
    let parameters = CROSSED.replace("barotropic_fluid", "dust").replace("[20, 20, 1]", "[16, 16, 1]");
    for gauge in &GAUGES[..2] {
        let sandbox = logged(&parameters, &[gauge, "time.efolds=7"]).0;
        assert_near(first_shell(&sandbox, in_a_square)[0] / theory(0.0, 3.5_f64.exp() / 10.0), 1.0, 0.02);
    }
}

#[test]
fn stencils_that_swamp_the_waves_draw_a_warning() {
    let (sandbox, log) = logged(CROSSED, &[GAUGES[2], "bssn.order=4", "grid.cells=[16, 16, 1]"]);
    let [found, leak] = first_shell(&sandbox, in_a_square);
    assert!(
        log.contains("that the stencils have let in") && (0.1..10.0).contains(&(found / leak)),
        "{found} {leak} {log}"
    );
}
