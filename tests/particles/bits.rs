//! A run gives the same particles however it is divided or interrupted.

use std::fs;

use super::{Snapshot, with_particles};
use crate::mpi::launch::{Launch, assert_same, records, results, warped};
use crate::support::{Sandbox, columns};

/// Gives what the grid has written, without a checkpoint's particles, which are in no set order.
fn of_the_grid(sandbox: &Sandbox, run: &str) -> Vec<(String, u64, String)> {
    results(sandbox, run).into_iter().filter(|record| !record.0.starts_with("/cargo") && record.1 % 6 == 0).collect()
}

#[test]
fn threads_ranks_and_a_resume_on_others_change_no_bit_and_lose_no_particle() {
    let more = "  refinement: {regions: [{centre: [0.9, 0.2, -0.2], radii: [0.4]}]}\n  tracers:\n  \
                particle_output: {every: 6}\n";
    let sandbox = Sandbox::new(&(with_particles(&warped("{start: 1, steps: 6, courant: 0.3}")) + more));
    Launch::new(&sandbox, "--output alone").run().succeeded();
    for (ranks, options) in
        [(3, "--set time.steps=2 --set mpi.poison=true"), (4, "--set time.steps=4"), (2, "--threads 2")]
    {
        let launch = |options: &str| Launch::new(&sandbox, &format!("--resume {options}"));
        let launch =
            if cfg!(feature = "mpi") { launch(options).on(ranks) } else { launch(&options.replace("mpi", "threads")) };
        launch.run().succeeded();
    }
    assert_same(&of_the_grid(&sandbox, "sim"), &of_the_grid(&sandbox, "alone"), "the run in three segments");
    for (kind, per_cell) in [(1, 8), (3, 1)] {
        let [pieced, alone] = ["sim", "alone"].map(|run| Snapshot::all(&sandbox, run, kind).pop().unwrap());
        assert!(pieced == alone && alone.ids.iter().copied().eq(0..13 * 11 * 17 * per_cell));
    }
}

/// A wave in a small box, through which the particles skip steps.
const SKIPPING: &str = "thorns:
  grid: {lower: 0, upper: [1, 1/16, 1/16], cells: [16, 1, 1]}
  time: {start: 10, steps: 40, expansion_per_step: 0.01}
  rk4:
  bssn:
  particles: {every: 8, per_cell: [2, 1, 1]}
  bona_masso: {f: 1/3, n: 2}
  flrw: {hubble: 0.2}
  modes: {terms: [{amplitude: 1e-4, wave: [1, 0, 0]}]}
  longitudinal_data:
  series: {every: 1, variables: [rho, mass], reductions: [maximum]}
  particle_output: {every: 7}
  checkpoint:
";

#[test]
fn particles_that_skip_steps_are_written_and_resumed_between_their_own() {
    let sandbox = Sandbox::new(SKIPPING);
    for options in ["--output alone", "--output each --set particles.every=1", "--set time.steps=21", "--resume"] {
        Launch::new(&sandbox, options).run().succeeded();
    }
    let [pieced, alone, each] = ["sim", "alone", "each"].map(|run| Snapshot::all(&sandbox, run, 1));
    assert_eq!(pieced, alone);
    // The times differ a little, since strides are cut evenly.
    for (skipping, each) in alone.iter().zip(&each) {
        let expected = |n: usize| each.positions[n][0] + (skipping.time - each.time) * each.velocities[n][0];
        assert!(
            each.rms(|n| skipping.positions[n][0] - expected(n)) < 1e-3 * each.rms(|n| each.velocities[n][0]) * 0.0125
        );
    }
}

#[test]
fn tracers_change_no_bit_and_rays_cross_particles_as_they_do_dust() {
    let sandbox = Sandbox::new(
        &SKIPPING.replace("{every: 8, per_cell: [2, 1, 1]}", "").replace("  particle_output: {every: 7}\n", ""),
    );
    let rays = "rays={observers: {O: [0.1, 0, 0]}, directions: [[1, 0, 0]], memory: 0.0001}";
    Launch::new(&sandbox, "--output plain").run().succeeded();
    Launch::new(&sandbox, "--set tracers={}").run().succeeded();
    assert_same(
        &records(&sandbox.output("")),
        &records(&sandbox.path("plain/output-0000/plain")),
        "the run with tracers",
    );

    let redshift = |parameters: &str| {
        let sandbox = Sandbox::new(&parameters.replace("  particle_output: {every: 7}\n", ""));
        Launch::new(&sandbox, "--set time.steps=21").run().succeeded();
        sandbox.with("run", &[rays], &["--resume"]).succeeded();
        let file = hdf5::File::open(sandbox.path("sim/output-0001/sim/rays.h5")).unwrap();
        let [z, time] = [
            file.dataset("O/start/z").unwrap().read_raw::<f64>().unwrap()[0],
            columns(&sandbox.path("sim/output-0001/sim/mass..asc")).pop().unwrap()[1],
        ];
        (1.0 + z) / (time / 10.0).powi(2) - 1.0
    };
    let [of_particles, of_dust] =
        [SKIPPING, &SKIPPING.replace("particles: {every: 8, per_cell: [2, 1, 1]}", "dust:")].map(redshift);
    assert!(of_dust.abs() > 1e-3 && (of_particles / of_dust - 1.0).abs() < 0.01, "{of_particles} against {of_dust}");
}

#[test]
fn a_checkpoint_in_format_3_is_resumed() {
    let parameters = SKIPPING.replace("16", "8").replace("steps: 40", "steps: 6");
    let sandbox = Sandbox::new(&parameters);
    let earlier = ["longitudinal_data.order=1", "particles.placement=lattice", "bssn.order=4", "time.courant=0.2"];
    let earlier = earlier.map(|setting| format!("--set {setting}")).join(" ");
    Launch::new(&sandbox, &format!("--output fresh --set time.steps=12 {earlier}")).run().succeeded();
    Launch::new(&sandbox, "").run().succeeded();
    let (fixture, place) = (
        concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/checkpoint-format-3.h5"),
        sandbox.output("checkpoint.chkpt.it_6.h5"),
    );
    fs::copy(fixture, &place).unwrap();
    assert!(Launch::new(&sandbox, "--resume --set time.steps=12").run().succeeded().err.contains("at iteration 6"));
    let fresh = Snapshot::all(&sandbox, "fresh", 1).pop().unwrap();
    let resumed = Snapshot::all(&sandbox, "sim", 1).into_iter().find(|it| (it.time - fresh.time).abs() < 1e-9).unwrap();
    assert!(fresh.rms(|n| resumed.positions[n][0] - fresh.positions[n][0]) < 1e-9);

    // A particle that is not as it was written is noticed.
    let last = sandbox.path("sim/output-0001/sim/checkpoint.chkpt.it_12.h5");
    hdf5::File::open_rw(last).unwrap().dataset("cargo/particles").unwrap().write_raw(&[0_u64; 16 * 23]).unwrap();
    Launch::new(&sandbox, "--resume --set time.steps=13")
        .run()
        .failed(0, &["the checksum of its particles is wrong", "at iteration 6"]);
}
