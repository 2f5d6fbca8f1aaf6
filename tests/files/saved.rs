//! What a run saves of itself without being asked, and what that costs.

use std::fs;

use super::{Disk, RAYS, TINY, files_under};
use crate::mpi::launch::{Launch, checkpoints, segments, status};
use crate::support::{Sandbox, columns, run};

const RUN: &str = "run sim.yaml --threads 1";

#[test]
fn a_run_is_saved_every_few_minutes_unless_its_file_says_otherwise() {
    let sandbox = run(TINY, &[]);
    let recorded = fs::read_to_string(sandbox.output("parameters.yaml")).unwrap();
    assert!(recorded.contains("    every_minutes: 5.0\n"), "{recorded}");
    assert!(checkpoints(&sandbox, "sim").is_empty());
    // The record repeats the run, and so does not ask for the state at the end either.
    assert!(checkpoints(&run(&recorded, &[]), "sim").is_empty());
    assert_eq!(checkpoints(&run(TINY, &["checkpoint={}"]), "sim").len(), 1);

    // With an interval that has always passed, it is saved at every step; and then at its end too.
    let hasty = run(&recorded, &["checkpoint.every_minutes=1e-12", "checkpoint.most_share=1"]);
    assert_eq!(checkpoints(&hasty, "sim").into_iter().map(|pair| pair.0).collect::<Vec<_>>(), [3, 4]);

    let sandbox = Sandbox::new(&[TINY, "  checkpoint: false\n"].concat());
    Launch::new(&sandbox, "--walltime 0.001s").run().failed(0, &["with no checkpoint"]);
    assert!(checkpoints(&sandbox, "sim").is_empty());
}

#[test]
fn a_kill_in_the_trace_costs_no_step_and_no_iteration_is_written_twice() {
    let disk = Disk::new(&[TINY, RAYS, "  hdf5: {every: 3, variables: [rho]}\n"].concat());
    let sandbox = &disk.sandbox;
    let in_trace = |writes: Vec<String>| writes.iter().position(|path| path.ends_with("rays.h5.part")).unwrap();
    let write = in_trace(disk.calls(RUN, "WRITE_LOG"));
    fs::remove_dir_all(sandbox.path("sim")).unwrap();
    assert_eq!(disk.failing(RUN, write, "kill").status, None);

    Launch::new(sandbox, "--resume --walltime 0.001s").run().failed(0, &["resuming at iteration 4", "stopped"]);
    Launch::new(sandbox, "--resume").run().failed(0, &["resuming at iteration 4", "rays: traced"]);
    assert_eq!((segments(sandbox, "sim").len(), &status(sandbox, "sim")["state"]), (3, &"finished".into()));
    let files = files_under(&sandbox.path("sim"));
    for name in ["mass..asc", "rho.xyz.h5"] {
        assert_eq!(files.iter().filter(|file| file.ends_with(name)).count(), 1, "{files:?}");
    }
    assert_eq!(columns(&sandbox.output("mass..asc")).len(), 5);
}

#[test]
fn a_checkpoint_costs_the_same_however_many_came_before() {
    let disk = Disk::new(&[TINY, "  tracers:\n  particle_output: {every: 1}\n  checkpoint: {every: 1}\n"].concat());
    let waits = |steps: usize| disk.calls(&format!("{RUN} --overwrite --set time.steps={steps}"), "SYNC_LOG").len();
    let [few, more, most] = [10, 20, 30].map(waits);
    // The status is also renewed every few seconds.
    assert!((most - more).abs_diff(more - few) <= 2, "{few}, {more} and {most}");
}
