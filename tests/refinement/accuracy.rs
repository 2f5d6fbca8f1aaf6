//! Refined runs against exact solutions.

use super::boxes;
use crate::physics::{FOURTH_ORDER, Study};
use crate::support::{Sandbox, WARPED, columns, example, order, run};

/// Warped along x alone, so that fine grids are cheap. The spacing is the same along all axes at 64 cells.
const PLANE: &str = "thorns:
  grid: {lower: -1, upper: [1, -0.96875, -0.96875], cells: [64, 1, 1]}
  time: {start: 1, end: 1.3}
  rk4:
  bssn:
  dust:
  flrw: {hubble: 2/3}
  coordinates: {t: t + 0.05*sin(pi*x - 3*t), x: x + 0.05*cos(pi*x + t)}
  exact_gauge:
  constraints:
  errors:
  refinement: {regions: [{centre: [0.75, -1, -1], radii: [0.5, 0.25]}]}
";

/// Asserts the orders of the largest errors, which lie beside the boxes' edges.
#[track_caller]
fn assert_largest(study: &Study, variables: &[&str], least: f64) {
    for variable in variables {
        let order = study.column(variable, "largest_order").pop().unwrap();
        assert!(order > least, "the largest error of {variable} has the order {order}");
    }
}

#[test]
fn warped_eds_converges_with_two_levels_across_a_periodic_face() {
    let changes = ["refinement.regions=[{centre: [0.75, 0, -0.25], radii: [0.5, 0.25]}]", "time.end=1.05"];
    let study = Study::new(WARPED, &changes, "16,32", "rho,gxx,kxy,vel,H,M1");
    study.converges(
        FOURTH_ORDER,
        &[("rho", 3e-7), ("gxx", 3e-6), ("kxy", 4e-5), ("vel[0]", 5e-6), ("H", 2e-3), ("M1", 5e-4)],
    );
    assert_largest(&study, &["rho", "gxx", "kxy", "H", "M1"], 3.3);
}

#[test]
fn ltb_converges_with_boxes_that_touch_the_exact_boundary() {
    let regions = "refinement.regions=[{centre: 0, radii: [0.4, 0.2]}, {centre: [1, -1, 0.8], radii: [0.2, 0.1]}]";
    let study = Study::new(&example("ltb_quick"), &[regions, "time.end=1.08"], "20,40", "rho,gxx,kxx,H,M1");
    study.converges(3.5..=5.0, &[("rho", 1e-10), ("gxx", 1e-6), ("kxx", 2e-5), ("H", 2e-4), ("M1", 5e-5)]);
    assert_largest(&study, &["rho", "gxx", "kxx", "H", "M1"], 3.3);
}

#[test]
fn a_box_that_moves_keeps_the_order_and_the_mass() {
    let moving = "refinement={regions: [{centre: [-0.5, -1, -1], radii: [0.4, 0.2], follow: maximum(rho)}], every: 3}";
    let output = [
        "series={every: 1000, variables: [rho_error, gxx_error, H, mass], reductions: [norm_inf]}",
        "hdf5={every: 1000, variables: [rho]}",
    ];
    let [coarse, fine] = [48, 96].map(|cells| {
        let sandbox = run(PLANE, &[moving, output[0], output[1], &format!("grid.cells=[{cells}, 1, 1]")]);
        let finest = |all: &Vec<super::Extent>| all.iter().find(|it| it.0 == 2).unwrap().1[0];
        let places: Vec<f64> = boxes(&sandbox, "rho.xyz.h5").values().map(finest).collect();
        assert!(places[1] - places[0] > 0.2, "{places:?}");
        let change = sandbox.last("mass..asc") / sandbox.series("mass..asc")[0].1 - 1.0;
        let [rho, gxx, constraint] =
            ["rho_error", "gxx_error", "H"].map(|name| sandbox.last(&format!("{name}.norm_inf.asc")));
        [rho, gxx, change.abs(), constraint]
    });
    assert!((0..4).all(|n| order(coarse[n], fine[n], 2.0) > 3.5) && fine[2] < 1e-7, "{coarse:?} {fine:?}");
}

#[test]
fn every_order_both_integrators_and_the_adaptive_step_converge() {
    for (changes, orders, bound) in [
        (["bssn.order=2", "time.courant=0.2"], 1.8..=2.3, 1e-3),
        (["bssn.order=6", "time.courant=0.05"], 5.3..=6.5, 1e-7),
        (["bssn.order=8", "time.courant=0.02"], 6.8..=8.6, 1e-9),
        (["bssn.dissipation=0.2", "time.expansion_per_step=0.002"], 3.5..=4.5, 1e-5),
    ] {
        let study = Study::new(PLANE, &[changes[0], changes[1], "time.end=1.05"], "32,64", "gxx");
        study.converges(orders, &[("gxx", bound)]);
    }
    Study::new(&PLANE.replace("rk4", "rk3"), &[], "32,64", "gxx").converges(2.8..=4.4, &[("gxx", 1e-5)]);
}

#[test]
fn a_gravitational_wave_of_16_cells_is_hardly_reflected() {
    let packet = "thorns:
  grid: {lower: 0, upper: [288, 1, 1], cells: [288, 1, 1]}
  time: {start: 0, end: 128, courant: 0.25}
  rk4:
  bssn:
  formula:
    define: {u: x - t - 64, h: 1e-6*exp(-(u/16)^2)*sin(2*pi*u/16)}
    metric: {tt: -1, xx: 1, yy: 1 + h, zz: 1 - h}
  refinement: {regions: [{centre: [128, 0, 0], radii: [16, 8]}]}
  series: {every: 1000, variables: [gyy], lines: [x]}
";
    let rows = columns(&run(packet, &[]).output("gyy.x.asc"));
    let largest = |places: std::ops::Range<f64>| {
        let there = rows.iter().filter(|row| row[0] > 0.0 && places.contains(&row[9]));
        there.map(|row| (row[12] - 1.0).abs() / 1e-6).fold(0.0, f64::max)
    };
    let (reflected, passed) = (largest(0.0..128.0), largest(160.0..224.0));
    assert!(reflected < 1e-3 && passed > 0.9, "{reflected} and {passed}");
}

#[test]
fn the_constraints_are_solved_on_all_levels_together() {
    let lumps = "thorns:
  grid: {lower: -1, upper: 1, cells: 16}
  time: {start: 1, steps: 0}
  rk4:
  bssn:
  dust:
  flrw: {hubble: 2/3}
  modes: {terms: [{amplitude: 0.2, wave: [1, 1, 0]}, {amplitude: 0.2, wave: [0, 1, 1]}]}
  conformal_data:
  refinement: {regions: [{centre: [0.75, 0, -0.25], radii: [0.5, 0.25]}]}
";
    let study = Study::new(lumps, &[], "16,32", "H");
    study.converges(3.5..=4.8, &[("H", 5e-6)]);
    assert_largest(&study, &["H"], 3.5);
}

/// Without refinement the error of the expansion is uniform, and so that run gives the true contrast.
#[test]
fn a_false_contrast_from_the_levels_steps_draws_a_warning() {
    let faint = "thorns:
  grid: {lower: 0, upper: [1, 1/32, 1/32], cells: [32, 1, 1]}
  time: {start: 0.2, end: 0.3, courant: 0.5, expansion_per_step: 0.04}
  bssn: {order: 4}
  dust:
  bona_masso: {f: 1/3, n: 2}
  flrw: {hubble: 100}
  modes: {terms: [{amplitude: 1e-4, wave: [1, 0, 0]}]}
  longitudinal_data:
  averages:
  series: {every: 1000, variables: [delta], reductions: [norm2]}
";
    let (uniform, refined) =
        (run(faint, &[]).last("delta.norm2.asc"), "refinement.regions=[{centre: [0.25, 0, 0], radii: [0.25]}]");
    for (step, is_wrong) in [("time.expansion_per_step=0.04", true), ("time.expansion_per_step=0.02", false)] {
        let sandbox = Sandbox::new(faint);
        let err =
            sandbox.with("run", &[refined, step, "time.false_contrast=1e99"], &["--threads", "1"]).succeeded().err;
        assert_eq!((sandbox.last("delta.norm2.asc") / uniform - 1.0).abs() > 0.01, is_wrong);
        assert_eq!([err.contains("a false density contrast"), !err.contains("verdict: sound")], [is_wrong; 2], "{err}");
    }
    let smooth = faint.split("  modes:").next().unwrap().replace("  bona_masso: {f: 1/3, n: 2}\n", "");
    let err = Sandbox::new(&smooth).with("run", &[refined], &["--threads", "1"]).succeeded().err;
    assert!(err.contains("verdict: sound"), "{err}");
}
