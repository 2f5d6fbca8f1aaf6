//! What particles say when they cannot be trusted, or cannot be had.

use super::with_particles;
use crate::support::{Sandbox, WARPED};

/// Dust that drifts along x through flat space.
const DRIFTING: &str = "thorns:
  grid: {lower: 0, upper: [1, 1/16, 1/16], cells: [16, 1, 1], boundary: [radiative, periodic, periodic]}
  time: {end: 0.6}
  rk4:
  bssn:
  particles:
  formula_data: {metric: {xx: 1, yy: 1, zz: 1}, rho: 1e-12, vel: [0.5, 0, 0]}
";

#[test]
fn an_open_box_says_what_leaves_it_and_what_should_come_in() {
    let sandbox = Sandbox::new(DRIFTING);
    sandbox
        .with("run", &[], &[])
        .failed(0, &["the first of them leaves the box, near (1, ", "have left the box with", "doubtful"]);
    let solution = "flrw: {hubble: 0.01}\n  exact_gauge:\n  coordinates: {x: x - 0.5*t}\n#";
    let sandbox = Sandbox::new(&DRIFTING.replace("formula_data:", solution));
    let exact = ["grid.boundary=[exact, periodic, periodic]"];
    sandbox.with("run", &exact, &["--overwrite"]).failed(0, &["leaves the box", "matter flows in", "doubtful"]);
    sandbox.with("check", &["grid.boundary=exact"], &[]).failed(2, &["leaves none along y"]);
}

#[test]
fn too_few_for_a_finer_level_are_doubted_and_enough_are_not() {
    let sandbox = Sandbox::new(&with_particles(WARPED));
    let changes =
        ["time={start: 1, steps: 0}", "grid.cells=12", "refinement={regions: [{centre: 0, radii: [0.5, 0.25]}]}"];
    sandbox.with("run", &changes, &[]).failed(0, &["too few for level 2", "per_cell"]);
    let enough = sandbox.with("run", &[&changes[..], &["particles.per_cell=4"]].concat(), &["--overwrite"]).succeeded();
    assert!(!enough.err.contains("too few"), "{}", enough.err);
}

#[test]
fn steps_that_miss_a_wave_are_doubted() {
    let wave = "formula_data={metric: {xx: 1, yy: 1, zz: 1}, rho: 1e-12, lapse: 1 + 1e-4*sin(2*pi*x)}";
    let changes = ["grid.boundary=periodic", "bona_masso={}", wave, "time.end=3", "particles.every=32"];
    let sandbox = Sandbox::new(DRIFTING);
    sandbox.with("run", &changes, &[]).failed(0, &["change too fast for their steps"]);
    assert!(!sandbox.with("run", &changes[..4], &["--overwrite"]).succeeded().err.contains("too fast"));
}

#[test]
fn what_cannot_be_run_is_refused() {
    let sandbox = Sandbox::new(&with_particles(WARPED));
    sandbox
        .with("run", &["grid.cells=128", "particles.per_cell=64"], &[])
        .failed(2, &["5.5e11 particles needs", "of memory"]);
    sandbox.with("check", &["dust={}"], &[]).failed(2, &["`dust`", "`particles`"]);
    sandbox.with("check", &["tracers={positions: [[0, 0, 2]]}"], &[]).failed(2, &["outside the grid"]);
    sandbox.with("run", &["grid.cells=8", "particles.circular_speed=2"], &[]).failed(2, &["from 0 to below 1"]);
    sandbox.with("run", &["grid.cells=8", "particles.circular_speed=0.1"], &[]).failed(2, &["at rest"]);
    Sandbox::new(WARPED).with("check", &["particle_output={}"], &[]).failed(2, &["no particles to write"]);
}
