//! The chosen method gives the right answer, in any units.

use std::f64::consts::TAU;

use super::WAVE;
use crate::physics::assert_close;
use crate::support::{Sandbox, columns, run};

/// A wave in radiation that starts far outside the horizon.
const RADIATION: &str = "thorns:
  grid: {lower: 0, upper: 2*pi, cells: [32, 1, 1]}
  barotropic_fluid:
  flrw: {hubble: 10}
  modes: {terms: [{amplitude: 1e-4}]}
  long_wave_data:
  series: {every: 100000, variables: [a_D, delta, Omega_m], reductions: [norm2], lines: [x]}
";

/// Runs a file that must draw no warning.
#[track_caller]
fn sound(parameters: &str, changes: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new(parameters);
    let log = sandbox.with("run", changes, &["--threads", "1"]).succeeded().err;
    assert!(!log.contains("warning"), "{log}");
    sandbox
}

fn steps(sandbox: &Sandbox, name: &str) -> f64 {
    columns(&sandbox.output(name)).last().unwrap()[0]
}

#[test]
fn a_short_wave_grows_as_linear_theory_says() {
    let sandbox = sound(WAVE, &["lcdm={h: 0.7, omega_m: 1, start_redshift: 99, end_redshift: 0}"]);
    // In Einstein–de Sitter φ is constant, and δ = −2φ (1 + k²/3ℋ²) with ℋ = H₀ today.
    let contrast = 2e-7 * (1.0 + (TAU / 400.0 * 2997.92458 / 0.7).powi(2) / 3.0);
    assert_close(sandbox.last("delta.norm2.asc"), contrast / 2.0_f64.sqrt(), 2e-3);
}

#[test]
fn radiation_follows_friedmann_to_an_end_in_time() {
    let sandbox = sound(RADIATION, &["time={start: 0.05, end: 500}"]);
    assert_close(sandbox.last("a_D..asc"), 100.0, 3e-5);
}

#[test]
fn radiation_follows_friedmann_over_any_span() {
    let homogeneous = "thorns: {grid: {lower: 0, upper: 1e9, cells: 1}, barotropic_fluid: , flrw: {hubble: 1},
        series: {every: 100000, variables: [Omega_m]}}";
    for (w, e_folds) in [("1/3", 6), ("1/3", 14), ("1", 6), ("0", 12)] {
        let sandbox = sound(homogeneous, &[&format!("barotropic_fluid.w={w}"), &format!("time.efolds={e_folds}")]);
        assert_close(sandbox.last("Omega_m..asc"), 1.0, 2e-4);
        assert!(steps(&sandbox, "Omega_m..asc") < 2500.0);
    }
}

#[test]
fn a_field_keeps_its_energy_through_a_hundred_oscillations() {
    let parameters = "thorns: {grid: {lower: 0, upper: 100, cells: 1}, time: {end: 630},
        klein_gordon: {potential: phi^2/2, phi: 0.2}, series: {every: 100000, variables: [Omega_m]}}";
    assert_close(sound(parameters, &[]).last("Omega_m..asc"), 1.0, 2e-5);
}

#[test]
fn a_finer_box_leaves_no_mark_on_a_faint_wave() {
    let faint = ["time.efolds=4", "flrw.hubble=50", "modes.terms=[{amplitude: 1e-5}]", "bona_masso.f=1/3"];
    let [uniform, refined] = [&[][..], &["refinement.regions=[{centre: [pi, 0, 0], radii: [1.5]}]"]].map(|more| {
        let rows = columns(&sound(RADIATION, &[&faint[..], more].concat()).output("delta.x.asc"));
        let last = rows.iter().filter(|row| row[0] > 0.0);
        last.map(|row| (row[9], row[12])).collect::<Vec<_>>()
    });
    let height = uniform.iter().map(|point| point.1).fold(0.0, f64::max);
    for (x, delta) in uniform {
        let own = refined.iter().find(|point| (point.0 - x).abs() < 1e-9).unwrap().1;
        assert!((own - delta).abs() < 1e-3 * height, "{own:e} is not {delta:e} at x = {x}");
    }
}

#[test]
fn the_gauge_for_black_holes_is_the_same_at_any_scale_factor() {
    let [first, second] = [1.0, 0.01].map(|a: f64| {
        let background = format!("flrw={{scale_factor: {a}, hubble: {}}}", 10.0 / a);
        let sandbox =
            run(RADIATION, &["time.efolds=4.6", "grid.cells=[16, 1, 1]", "horizons.every=100000", &background]);
        [steps(&sandbox, "a_D..asc"), sandbox.last("delta.norm2.asc")]
    });
    assert!(first[0] < 400.0 && (first[0] - second[0]).abs() <= 1.0, "{first:?} {second:?}");
    assert_close(first[1], second[1], 1e-6);
}

#[test]
fn a_black_hole_is_the_same_at_any_mass_and_with_a_far_boundary() {
    let [light, heavy] = [1.0, 10.0].map(|m: f64| {
        let parameters = format!(
            "thorns:
  grid: {{lower: 0, upper: 48*{m}, cells: 12, boundary: {{lower: reflecting, upper: radiative}}}}
  refinement: {{regions: [{{centre: 0, radii: [16*{m}, 8*{m}, 4*{m}, 2*{m}]}}]}}
  time: {{end: 9*{m}}}
  punctures: {{holes: [{{mass: {m}}}]}}
  series: {{every: 1, variables: [mass_irr_1]}}"
        );
        let sandbox = run(&parameters, &[]);
        [steps(&sandbox, "mass_irr_1..asc"), sandbox.last("mass_irr_1..asc") / m]
    });
    assert_eq!(light[0], heavy[0]);
    assert_close(light[1], 1.0, 0.03);
    assert_close(light[1], heavy[1], 1e-6);
}

#[test]
fn a_count_of_steps_gets_stable_ones_at_any_scale_factor() {
    let waves = "thorns: {grid: {lower: 0, upper: 1, cells: [32, 1, 1]}, time: {steps: 50}, barotropic_fluid: ,
        flrw: {hubble: 10, scale_factor: 0.01}, tensor_modes: {terms: [{amplitude: 1e-5}]}, \
            series: {variables: [Omega_m]}}";
    assert_close(sound(waves, &[]).last("Omega_m..asc"), 1.0, 1e-6);
}
