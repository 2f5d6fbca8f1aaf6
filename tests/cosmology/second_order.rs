//! Initial data of second order, which leave no decaying mode.

use std::f64::consts::PI;

use super::{growth, last_line, refused, with};
use crate::mpi::launch::{Launch, assert_same, results};
use crate::support::{Sandbox, columns, order, run};

/// A box of 600 Mpc/h, with the method stated and no initial data.
const BOX: &str = "thorns:
  grid: {lower: 0, upper: 600/0.7, cells: [48, 1, 1]}
  lcdm: {h: 0.7, omega_m: 0.3, start_redshift: 9, end_redshift: 0}
  time: {courant: 0.5, expansion_per_step: 0.02}
  rk4:
  bssn: {order: 8, dissipation: 0}
  averages:
  series: {every: 1000000, variables: [delta], reductions: [maximum, norm2], lines: [x]}
";
const DUST: &str = "dust: {fluxes: centred}";
const CONFORMAL_TIME: &str = "bona_masso: {f: 1/3, n: 2}";

/// The early potential φ of a wave across the box whose linear contrast today is 1.
fn potential() -> f64 {
    1.5 * 0.3 * (600.0 / 2997.92458 / (2.0 * PI)).powi(2) / growth(1.0)
}

#[test]
fn a_plane_wave_reaches_zeldovichs_peak_and_variance_from_a_late_start() {
    let wave =
        |factor: f64| format!("modes: {{terms: [{{amplitude: {}, wave: [1, 0, 0]}}]}}", 0.5 * factor * potential());
    let particles = "particles: {per_cell: [4, 1, 1], every: 4}";
    for matter in [DUST, particles] {
        let parameters = with(BOX, &[matter, CONFORMAL_TIME, &wave(1.0), "longitudinal_data:"]);
        let errors = |changes: &[&str]| {
            let sandbox = run(&parameters, changes);
            let variance = sandbox.last("delta.norm2.asc").powi(2);
            [sandbox.last("delta.maximum.asc") - 1.0, variance / (0.75_f64.sqrt().recip() - 1.0) - 1.0]
        };
        // Newton's answer itself is off by terms in (ℋ/k)², which is 0.001.
        let second = errors(&[]);
        assert!(second.iter().all(|error| error.abs() < 0.005), "{matter}: {second:?}");
        assert!(matter != DUST || errors(&["longitudinal_data.order=1"])[0] < -0.05);
    }
    let comoving = run(&with(BOX, &[DUST, &wave(5.0 / 3.0), "comoving_data:"]), &[]).last("delta.maximum.asc");
    assert!((comoving - 1.0).abs() < 0.005, "{comoving}");
}

/// The rms difference of δ today along a line between starts at z = 9 and 29, over its rms.
fn transient(parameters: &str, changes: &[&str]) -> f64 {
    let [late, early] = ["lcdm.start_redshift=9", "lcdm.start_redshift=29"]
        .map(|start| last_line(&run(parameters, &[changes, &[start, "grid.cells=10"]].concat()), "delta"));
    let squares = |of: &dyn Fn(usize) -> f64| (0..late.len()).map(|n| of(n).powi(2)).sum::<f64>();
    (squares(&|n| late[n].1 - early[n].1) / squares(&|n| early[n].1)).sqrt()
}

const FIELD: &str = "power_spectrum: {formula: 2e5, redshift: 0, cutoff: 0.015, seed: 1}";

#[test]
fn a_random_field_forgets_when_it_started() {
    let parameters = with(BOX, &[DUST, CONFORMAL_TIME, FIELD, "longitudinal_data:"]);
    let [second, first] = [&[][..], &["longitudinal_data.order=1"]].map(|changes| transient(&parameters, changes));
    assert!(second < 1e-3 && first > 10.0 * second, "{second:e} and {first:e}");
}

/// Einstein–de Sitter with waves of about the horizon's size, where nothing is as Newton has it.
fn relativistic(data: &str, amplitude: f64) -> String {
    let term = |share: f64, wave: &str| format!("{{amplitude: {}, wave: {wave}, phase: pi/2}}", share * amplitude);
    let terms = [term(1.0, "[1, 0, 0]"), term(0.6, "[0, 1, 0]"), term(0.4, "[1, 1, 0]")].join(", ");
    format!(
        "thorns:
  grid: {{lower: 0, upper: [1, 1, 1/16], cells: [16, 16, 1]}}
  time: {{start: 0.5, end: 1, courant: 0.2, expansion_per_step: 0.01}}
  rk4:
  bssn: {{order: 8, dissipation: 0}}
  {DUST}
  flrw: {{hubble: 4}}
  averages:
  constraints:
  modes: {{terms: [{terms}]}}
  series: {{every: 1, variables: [rho, theta, H, M], reductions: [norm2], points: {{peak: [0, 0, 0]}}}}
  {data}
"
    )
}

const LONGITUDINAL: &str = "longitudinal_data:\n  bona_masso: {f: 1/3, n: 2}";

/// Symmetry keeps the dust at the origin still, and how its expansion depends on its density is the same in any gauge.
#[test]
fn the_two_gauges_hold_the_same_universe_up_to_third_order() {
    let history = |sandbox: Sandbox| -> Vec<(f64, f64)> {
        let pairs = sandbox.series("rho_peak..asc").into_iter().zip(sandbox.series("theta_peak..asc"));
        pairs.map(|(rho, theta)| (rho.1.ln(), theta.1 / (24.0 * PI * rho.1).sqrt())).collect()
    };
    let [large, small] = [-4e-3, -2e-3].map(|potential| {
        let (density, expansion) = history(run(&relativistic(LONGITUDINAL, potential), &[])).pop().unwrap();
        let comoving = history(run(&relativistic("comoving_data:", 5.0 / 3.0 * potential), &["time.end=1.8"]));
        let around = comoving.windows(3).find(|rows| rows[1].0 < density).unwrap();
        let weight =
            |n: usize| (1..3).map(move |m| around[(n + m) % 3].0).map(move |at| (density - at) / (around[n].0 - at));
        (expansion - (0..3).map(|n| around[n].1 * weight(n).product::<f64>()).sum::<f64>()).abs()
    });
    // The perturbation of that ratio is 0.05 and 0.025.
    assert!(large < 5e-5 && order(large, small, 2.0) > 2.6, "{large:e}, {small:e}");
}

#[test]
fn longitudinal_data_solve_the_constraints_and_comoving_ones_miss_only_the_third_order() {
    let violation = |data: &str, amplitude: f64, cells: usize| {
        let changes = ["time={start: 0.5, steps: 0}", "bssn.order=6", "cosmological_constant.value=1"];
        let sandbox = run(
            &relativistic(data, amplitude),
            &[&changes[..], &[&format!("grid.cells=[{cells}, {cells}, 1]")]].concat(),
        );
        ["H", "M1"].map(|name| sandbox.last(&format!("{name}.norm2.asc")))
    };
    let [coarse, fine] = [24, 48].map(|cells| violation(LONGITUDINAL, 0.02, cells));
    assert!((0..2).all(|n| order(coarse[n], fine[n], 2.0) > 5.0), "{coarse:?}, {fine:?}");
    let [large, small] = [0.02, 0.01].map(|amplitude| violation("comoving_data:", amplitude, 48)[1]);
    assert!(order(large, small, 2.0) > 2.7, "{large:e}, {small:e}");
}

#[test]
fn a_quarter_between_mirrors_is_the_whole_unless_the_perturbation_is_not_symmetric() {
    let quarter =
        "grid={lower: 0, upper: [1/2, 1/2, 1/16], cells: [8, 8, 1], boundary: [reflecting, reflecting, periodic]}";
    for data in [LONGITUDINAL, "comoving_data:"] {
        let parameters = relativistic(data, -0.01).replace("wave: [1, 1, 0]", "wave: [2, 0, 0]");
        let [whole, part] = [&[][..], &[quarter]]
            .map(|changes| run(&parameters, &[changes, &["time.steps=3"]].concat()).last("theta_peak..asc"));
        // Interpolation is one-sided beside a mirror. The second order itself changes θ by 10⁻³.
        assert!((part / whole - 1.0).abs() < 3e-6, "{part} against {whole}");
        refused(&relativistic(data, -0.01), &[quarter], &["not symmetric about the reflecting face"]);
    }
}

#[test]
fn ranks_and_threads_change_no_bit_of_the_data_or_of_the_particles_places() {
    let parameters =
        with(BOX, &["particles:", CONFORMAL_TIME, FIELD, "longitudinal_data:", "hdf5: {variables: [rho, curv]}"]);
    let sandbox =
        Sandbox::new(&parameters.replace("[48, 1, 1]", "[9, 10, 17]").replace("courant:", "steps: 0, courant:"));
    Launch::new(&sandbox, "--output alone").run().succeeded();
    let launch = Launch::new(&sandbox, "--threads 2");
    if cfg!(feature = "mpi") { launch.on(2) } else { launch }.run().succeeded();
    assert_same(&results(&sandbox, "sim"), &results(&sandbox, "alone"), "the divided run");
}

#[test]
fn the_second_order_is_refused_where_it_is_not_known() {
    let radiation = relativistic("longitudinal_data: {order: 2}", 1e-3).replace(DUST, "barotropic_fluid: {w: 1/3}");
    refused(&radiation, &[], &["only for dust"]);
}

#[test]
fn conformal_data_grow_into_the_spectrum_or_are_refused() {
    let weak = FIELD.replace("2e5", "1");
    let power = |data: &str, changes: &[&str]| {
        let parameters = with(BOX, &[DUST, &weak, data, "spectra: {variables: [delta], every: 1000000}"]);
        let sandbox = run(&parameters, &[changes, &["grid.cells=8", "time.expansion_per_step=0.05"]].concat());
        let rows = columns(&sandbox.output("delta.spectrum.asc"));
        rows.iter().find(|row| row[0] == rows[rows.len() - 1][0]).unwrap()[3]
    };
    // The table's own realisation, from a start at its redshift.
    let wanted = power("comoving_data:", &["lcdm={h: 0.7, omega_m: 0.3, start_redshift: 0}", "time.steps=0"]);
    for start in ["lcdm.start_redshift=2", "lcdm.start_redshift=49"] {
        let reached = power("conformal_data:", &[start]) / wanted;
        assert!((reached - 1.0).abs() < 0.005, "{start}: {reached}");
    }
    let uncompensated = power("conformal_data: {compensate: false}", &["lcdm.start_redshift=49"]) / wanted;
    assert!((uncompensated - 0.36).abs() < 0.002, "{uncompensated}");

    let parameters = with(BOX, &[DUST, &weak, "conformal_data:"]);
    refused(
        &parameters,
        &["grid.cells=8", "power_spectrum.redshift=9"],
        &["at rest", "P would end at 0.36", "longitudinal_data"],
    );
}

#[test]
fn conformal_data_from_a_spectrum_forget_when_they_started() {
    let found = transient(&with(BOX, &[DUST, CONFORMAL_TIME, FIELD, "conformal_data:"]), &[]);
    assert!(found < 3e-3, "{found:e}");
}
