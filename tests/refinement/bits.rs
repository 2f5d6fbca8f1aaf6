//! A refined run gives the same bits however it is divided or interrupted.

use std::fs;

use super::WANDERING;
use crate::mpi::launch::{Launch, assert_same, results};
use crate::support::{Sandbox, columns, example};

const OUTPUT: &str = "  constraints:
  series: {every: 1, variables: [rho, H, mass], points: {P: [-0.51, 0.97, -0.45]}, lines: [y], through: [-0.5, 0, -0.5]}
  hdf5: {every: 3, variables: [rho, H], planes: [xy], through: [0, 0, 0.5]}
  checkpoint:
";

#[test]
fn threads_ranks_and_a_resume_on_others_change_no_bit_of_a_run_that_regrids() {
    let sandbox = Sandbox::new(&format!("{WANDERING}{OUTPUT}"));
    Launch::new(&sandbox, "--output alone").run().succeeded();
    let expected = results(&sandbox, "alone");
    let finest = |iteration: u64| {
        expected.iter().filter(move |it| it.0 == "rho.xyz.h5" && it.1 == iteration && it.2.contains("rl=2"))
    };
    assert!(finest(0).count() > 2 && finest(0).map(|it| it.2.len()).ne(finest(6).map(|it| it.2.len())));
    // The segments end between two changes of the boxes, and at one.
    let segments = [(3, "--set time.steps=3 --set mpi.poison=true"), (5, "--set time.steps=4"), (2, "--threads 2")];
    for (ranks, options) in segments {
        let launch = |options: &str| Launch::new(&sandbox, &format!("--resume {options}"));
        let launch =
            if cfg!(feature = "mpi") { launch(options).on(ranks) } else { launch(&options.replace("mpi", "threads")) };
        launch.run().succeeded();
    }
    // The end of a segment is written whether or not it is due.
    let mut pieced = results(&sandbox, "sim");
    pieced.retain(|record| record.1 != 4 || !record.0.ends_with(".h5"));
    assert_same(&pieced, &expected, "the run in three segments");
}

#[cfg(feature = "mpi")]
#[test]
fn ranks_give_the_same_bits_at_an_exact_boundary_and_in_the_solver() {
    use crate::mpi::with_mpi::assert_same_on_ranks;

    let ltb = example("ltb_quick").split("  constraints:").next().unwrap().replace("cells: 40", "cells: 14");
    let regions = "  refinement: {regions: [{centre: [0.6, 0, 0.2], radii: [0.6, 0.3]}]}\n";
    let ltb = ltb.replace("end: 3", "steps: 2") + regions + OUTPUT;
    assert_same_on_ranks(&ltb, &[(4, "--set mpi.poison=true")]);
    let spectrum = "thorns:
  grid: {lower: -1, upper: 1, cells: 12}
  time: {start: 1, steps: 1}
  rk4:
  bssn:
  dust:
  flrw: {hubble: 2/3}
  power_spectrum: {formula: 1e-3, box_size: 2, cutoff: 5}
  conformal_data:
  multigrid:
  refinement: {regions: [{centre: 0.9, radii: [0.5, 0.3]}], criterion: (6*pi*rho*t^2 - 1)/0.1, levels: 2}
";
    assert_same_on_ranks(&format!("{spectrum}{OUTPUT}"), &[(3, "")]);
}

#[test]
fn a_checkpoint_in_format_2_is_resumed() {
    let sandbox = Sandbox::new(
        "thorns:
  grid: {lower: 0, upper: 1, cells: [10, 1, 1]}
  time: {start: 1, step: 0.1, steps: 6}
  rk4:
  bssn:
  dust:
  flrw: {hubble: 2/3}
  refinement: {regions: [{centre: 0, radii: [0.2]}]}
  series: {every: 1, variables: [rho], reductions: [maximum], lines: [x]}
  checkpoint:
",
    );
    Launch::new(&sandbox, "").run().succeeded();
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/checkpoint-format-2.h5");
    fs::copy(fixture, sandbox.output("checkpoint.chkpt.it_6.h5")).unwrap();
    assert!(Launch::new(&sandbox, "--resume --set time.steps=7").run().succeeded().err.contains("at iteration 6"));
    let rows = columns(&sandbox.path("sim/output-0001/sim/rho.x.asc"));
    assert_eq!(rows.iter().filter(|row| row[2] == 1.0).count(), 9);
    assert!(rows.iter().all(|row| (row[12] * 6.0 * std::f64::consts::PI * 1.7 * 1.7 - 1.0).abs() < 1e-3), "{rows:?}");
}
