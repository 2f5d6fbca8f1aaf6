//! Stopping a run, and resuming it.

mod accidents;
mod kept;
mod stops;

use std::fs;

use crate::mpi::launch::{Launch, Running, assert_same, checkpoints, results, segments, status, warped};
use crate::support::{Sandbox, columns};

/// A run that goes on until a test stops it. The test then gives it an end, so that no race decides anything.
const ENDLESS: &str = "{start: 1, steps: 100000, expansion_per_step: 0.002}";

fn iterations(sandbox: &Sandbox) -> Vec<u64> {
    checkpoints(sandbox, "sim").into_iter().map(|pair| pair.0).collect()
}

/// Starts a segment, and waits until it has written a row of output after its first iteration.
fn under_way<'a>(sandbox: &Sandbox, launch: &Launch<'a>) -> Running<'a> {
    let series = sandbox.path(&format!("sim/output-{:04}/sim/mass..asc", segments(sandbox, "sim").len()));
    let mut running = launch.spawn();
    running.until(|| fs::read_to_string(&series).is_ok_and(|text| text.lines().count() > 2));
    running
}

/// Asserts that the last segment was stopped with a checkpoint, and gives the iteration.
#[track_caller]
fn stopped_by(sandbox: &Sandbox, reason: &str) -> u64 {
    let status = status(sandbox, "sim");
    assert_eq!((&status["state"], &status["message"]), (&"stopped".into(), &format!("stopped by {reason}").into()));
    assert_eq!(status["iteration"], status["checkpoint_iteration"]);
    assert_eq!(status["iteration"].as_u64(), iterations(sandbox).pop());
    status["iteration"].as_u64().unwrap()
}

/// Makes the run in one go, to the given iteration, and compares.
#[track_caller]
fn assert_as_uninterrupted(sandbox: &Sandbox, steps: u64, options: &str) {
    let options = format!("--output whole --overwrite --set time.steps={steps} {options}");
    Launch::new(sandbox, &options).with_own_thorns().run().succeeded();
    assert_same(&results(sandbox, "sim"), &results(sandbox, "whole"), "the resumed run");
}

#[cfg(feature = "mpi")]
#[test]
fn a_run_stopped_on_two_ranks_goes_on_on_three_with_the_same_bits() {
    let parameters = warped(ENDLESS).replace("[rho, H, gxx_error, mass]", "[rho, H, gxx_error, mass, ink, tally]");
    let sandbox = Sandbox::new(&(parameters + "  memory:\n"));
    let launch = |options: &str, ranks: usize| Launch::new(&sandbox, options).on(ranks).with_own_thorns();
    // The launcher passes SIGUSR1 on to all ranks, and a signal to one of them is enough.
    let mut stop = 0;
    for (options, ranks, signal, rank) in
        [("--set mpi.ranks=[2,1,1]", 2, "USR1", None), ("--resume --set mpi.ranks=[1,2,2]", 4, "TERM", Some(3))]
    {
        let running = under_way(&sandbox, &launch(options, ranks));
        running.signal(signal, rank);
        running.end().succeeded();
        assert_eq!(status(&sandbox, "sim")["start_iteration"], stop);
        stop = stopped_by(&sandbox, &format!("SIG{signal}"));
    }
    launch(&format!("--resume --set time.steps={}", stop + 7), 3).run().succeeded();
    assert_eq!(segments(&sandbox, "sim").len(), 3);
    assert_as_uninterrupted(&sandbox, stop + 7, "");
}

/// The perturbed universes also cover Fourier transforms, the elliptic solver, averages and the redshift.
#[cfg(feature = "mpi")]
#[test]
fn the_perturbed_universes_give_the_same_bits_on_ranks_and_when_resumed() {
    for name in ["lcdm_spectrum", "bentivegna_bruni", "munoz_bruni"] {
        let sandbox = Sandbox::new(&crate::support::example(name));
        let small = "--set grid.cells=16 --set time.steps=4 --set checkpoint.every=2";
        Launch::new(&sandbox, &format!("{small} --set mpi.ranks=[2,1,1]")).on(2).run().succeeded();
        for lost in ["status.json", "checkpoint.chkpt.it_4.h5"] {
            fs::remove_file(sandbox.output(lost)).unwrap();
        }
        Launch::new(&sandbox, &format!("{small} --resume")).on(3).run().succeeded();
        assert_eq!(status(&sandbox, "sim")["start_iteration"], 2);
        Launch::new(&sandbox, &format!("{small} --output whole")).run().succeeded();
        let mut pieced = results(&sandbox, "sim");
        pieced.dedup();
        assert_same(&pieced, &results(&sandbox, "whole"), name);
    }
}

#[test]
fn signals_and_the_wall_time_end_with_a_checkpoint_even_without_the_thorn() {
    let exact = warped("{start: 1, steps: 100000, step: 0.002}").replace("[13, 11, 17]", "6, boundary: exact");
    let sandbox = Sandbox::new(&exact.replace("  checkpoint:\n", ""));
    for (signal, reason) in [("TERM", "SIGTERM"), ("USR1", "SIGUSR1"), ("INT", "Ctrl-C")] {
        let running = under_way(&sandbox, &Launch::new(&sandbox, "--resume"));
        assert_eq!(status(&sandbox, "sim")["state"], "running");
        running.signal(signal, None);
        assert!(running.end().succeeded().err.contains(&format!("stopped by {reason}")));
        stopped_by(&sandbox, reason);
    }
    Launch::new(&sandbox, "--resume --walltime 0.7s").run().succeeded();
    let end = stopped_by(&sandbox, "--walltime") + 2;
    assert_eq!(iterations(&sandbox).len(), 2);

    let options = format!("--resume --walltime 01:00:00 --set time.steps={end} --set checkpoint.keep=1");
    Launch::new(&sandbox, &options).run().succeeded();
    let status = status(&sandbox, "sim");
    assert_eq!((&status["state"], &status["progress"]), (&"finished".into(), &1.0.into()));
    assert_eq!(iterations(&sandbox), [end]);
    assert_as_uninterrupted(&sandbox, end, "--set checkpoint.keep=1");
}

/// Einstein–de Sitter on a few points, run for 6 steps.
fn small_run(options: &str) -> Sandbox {
    let sandbox = Sandbox::new(
        "thorns:
  grid: {lower: -1, upper: 1, cells: 4}
  time: {start: 1, steps: 6, courant: 0.2}
  rk4:
  bssn:
  dust:
  flrw: {hubble: 2/3}
  constraints:
  series: {every: 2, variables: [rho, H, mass]}
",
    );
    Launch::new(&sandbox, options).run().succeeded();
    sandbox
}

#[test]
fn the_newest_checkpoints_are_kept() {
    assert!(iterations(&small_run("")).is_empty());
    assert_eq!(iterations(&small_run("--set checkpoint.every=4 --set checkpoint.keep=5")), [0, 4, 6]);
    assert_eq!(iterations(&small_run("--set checkpoint.every_minutes=1e-12 --set checkpoint.keep=3")), [4, 5, 6]);
    let sandbox = small_run("--set checkpoint.every=2");
    assert_eq!(iterations(&sandbox), [4, 6]);
    Launch::new(&sandbox, "--resume --set time.steps=20 --set checkpoint.every_minutes=1000").run().succeeded();
    assert_eq!(iterations(&sandbox), [6, 20]);
    Launch::new(&sandbox, "--overwrite").run().succeeded();
    assert_eq!((iterations(&sandbox), segments(&sandbox, "sim").len()), (vec![], 1));
}

#[test]
fn resuming_starts_a_new_run_and_leaves_a_finished_one_alone() {
    let sandbox = small_run("--resume");
    let log = fs::read_to_string(sandbox.output("log.txt")).unwrap();
    assert!(log.contains("no checkpoint to resume from"), "{log}");
    assert!(fs::read_to_string(sandbox.output("schedule.txt")).unwrap().contains("series::write"));
    assert!(Launch::new(&sandbox, "--resume").run().succeeded().err.contains("finished already"));
    assert_eq!(segments(&sandbox, "sim").len(), 1);
    Launch::new(&sandbox, "--resume --overwrite").run().failed(2, &["cannot be used with"]);

    let longer = Launch::new(&sandbox, "--resume --set time.end=1.75 --set time.steps=100").run().succeeded();
    assert!(longer.err.contains("starts from its initial data"), "{}", longer.err);
    let status = status(&sandbox, "sim");
    assert_eq!((&status["time"], &status["start_iteration"]), (&1.75.into(), &0.into()));
    assert!(status["checkpoint_iteration"].is_null() && status["message"].is_null());
}

#[test]
fn a_run_may_be_given_its_end_at_its_checkpoint_but_not_before() {
    let sandbox = small_run("--set checkpoint.every=5");
    fs::remove_file(sandbox.output("status.json")).unwrap();
    fs::remove_file(checkpoints(&sandbox, "sim").pop().unwrap().1).unwrap();
    Launch::new(&sandbox, "--resume --set time.steps=4").run().failed(2, &["iteration 5", "after the end"]);
    Launch::new(&sandbox, "--resume --set time.steps=5").run().succeeded();
    let rows = columns(&sandbox.path("sim/output-0001/sim/mass..asc"));
    assert_eq!(rows.iter().map(|row| row[0]).collect::<Vec<_>>(), [5.0]);
}

#[test]
fn the_end_and_the_output_may_change_but_not_the_grid_or_the_physics() {
    let sandbox = small_run("--set checkpoint.every=3");
    let parameters = fs::read_to_string(sandbox.path("sim.yaml")).unwrap();
    let refusals = [
        ("cells: 4", "cells: 5", "`grid.cells` was [4,4,4] and is [5,5,5]"),
        ("upper: 1", "upper: 2", "`grid.upper`"),
        ("start: 1", "start: 2", "`time.start`"),
        ("courant: 0.2", "courant: 0.1", "`time.courant` was 0.2 and is 0.1"),
        ("courant: 0.2", "expansion_per_step: 0.1", "`time.expansion_per_step` was not set"),
        ("bssn:", "bssn: {order: 2}", "sim.yaml:5:17: a resumed run must keep its grid and physics, but `bssn.order`"),
        ("hubble: 2/3", "hubble: 1", "`flrw.hubble`"),
        ("rk4:", "rk3:", "`rk3` is new, and `rk4` is gone"),
        ("dust:", "dust:\n  exact_gauge:", "`exact_gauge` is new"),
    ];
    // The checkpoint alone is enough to tell.
    for (n, (old, new, words)) in refusals.into_iter().enumerate() {
        if n == 4 {
            ["physics.json", "status.json"].iter().for_each(|name| fs::remove_file(sandbox.output(name)).unwrap());
        }
        sandbox.write("sim.yaml", parameters.replace(old, new));
        Launch::new(&sandbox, "--resume").run().failed(2, &[words]);
        assert_eq!(segments(&sandbox, "sim").len(), 1);
    }

    let (physics, _) = parameters.split_once("  constraints:").unwrap();
    let physics = physics.replace("steps: 6", "end: 1.95").replace("2/3", "4/6").replace("bssn:", "bssn: {order: 4}");
    sandbox.write("sim.yaml", physics + "  threads: {instructions: portable}\n  hdf5: {variables: rho}\n");
    assert!(Launch::new(&sandbox, "--resume").run().succeeded().err.contains("resuming at iteration 6"));
    assert_eq!(status(&sandbox, "sim")["time"], 1.95);
    assert!(sandbox.path("sim/output-0001/sim/rho.xyz.h5").exists());
}

#[test]
fn a_final_redshift_may_change_but_not_the_cosmology() {
    let lcdm = "lcdm: {h: 0.7, omega_m: 0.3, start_redshift: 10, end_redshift: 9}, checkpoint: {}";
    let sandbox = Sandbox::new(&format!(
        "thorns: {{grid: {{lower: 0, upper: 1000, cells: 4}}, time: {{}}, rk4: {{}}, bssn: {{}}, dust: {{}}, {lcdm}}}"
    ));
    Launch::new(&sandbox, "").run().succeeded();
    Launch::new(&sandbox, "--resume --set lcdm.end_redshift=8 --set lcdm.h=0.6").run().failed(2, &["but `lcdm.h` was"]);
    Launch::new(&sandbox, "--resume --set lcdm.end_redshift=8").run().succeeded();
    let redshifts = columns(&sandbox.path("sim/output-0001/sim/lcdm-redshift..asc"));
    assert!(redshifts[0][2] < 9.0);
    assert_eq!(redshifts.last().unwrap()[2], 8.0);
}

#[test]
fn a_lock_keeps_out_a_second_run_until_the_first_is_killed() {
    let sandbox = Sandbox::new(&warped(ENDLESS));
    let mut first = under_way(&sandbox, &Launch::new(&sandbox, ""));
    first.signal("STOP", None);
    let refused = ["--overwrite", "--resume"].map(|option| Launch::new(&sandbox, option).run());
    first.child.kill().unwrap();
    refused.into_iter().for_each(|outcome| drop(outcome.failed(2, &["another run is using sim"])));
    assert!(sandbox.output("mass..asc").exists());
    Launch::new(&sandbox, "--resume --set time.steps=1").run().succeeded();
}

/// The file was written by the first version that had checkpoints, and every later one must go on reading it.
#[test]
fn a_checkpoint_in_format_1_is_resumed() {
    let sandbox = small_run("--set checkpoint.every=6");
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/checkpoint-format-1.h5");
    fs::copy(fixture, sandbox.output("checkpoint.chkpt.it_6.h5")).unwrap();
    assert!(Launch::new(&sandbox, "--resume --set time.steps=10").run().succeeded().err.contains("at iteration 6"));
    let [_, time, rho] = columns(&sandbox.path("sim/output-0001/sim/rho.maximum.asc"))[1][..] else {
        panic!("a row has three columns")
    };
    assert_eq!(time, 2.0);
    assert!((rho * 6.0 * std::f64::consts::PI * time * time - 1.0).abs() < 1e-3, "{rho}");
}
