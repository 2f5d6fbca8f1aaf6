//! The bits of the rays depend on the run's physics alone, and those of the run not at all on the rays.

use std::fs;

use super::read_from;
use crate::mpi::launch::{Launch, assert_same, records, status, warped};
use crate::support::Sandbox;

/// With so little memory the run has several waypoints.
const RAYS: &str = "{observers: {O: [0.5, 0.25, -0.25]}, nside: 2, redshifts: [0.1, 0.2], memory: 0.005}";

fn with_rays() -> String {
    format!("{}  rays: {RAYS}\n", warped("{start: 1, end: 1.5, expansion_per_step: 0.02}"))
}

fn bits(sandbox: &Sandbox, run: &str) -> Vec<u64> {
    let all = ["D_A", "kappa", "g1", "g2", "position", "time", "start/z", "start/D_L"]
        .map(|name| read_from(sandbox, run, name))
        .concat();
    assert!(all.iter().all(|value| value.is_finite()));
    all.into_iter().map(f64::to_bits).collect()
}

#[test]
fn rays_change_no_bit_and_a_later_trace_gives_the_same_ones() {
    let sandbox = Sandbox::new(&with_rays());
    Launch::new(&sandbox, "--output both").run().succeeded();
    assert!(fs::read_dir(sandbox.path("both/replay")).unwrap().count() > 2);
    sandbox.write("sim.yaml", with_rays().replace("  rays:", "#"));
    Launch::new(&sandbox, "").run().succeeded();
    let alone = records(&sandbox.output(""));
    fs::rename(sandbox.path("both/output-0000/both/rays.h5"), sandbox.path("rays.h5")).unwrap();
    assert_same(&records(&sandbox.path("both/output-0000/both")), &alone, "the run with rays");
    fs::rename(sandbox.path("rays.h5"), sandbox.path("both/output-0000/both/rays.h5")).unwrap();

    sandbox.cereus(&["trace", "sim", "--threads", "2", "--set", &format!("rays={RAYS}")]).succeeded();
    assert_eq!(bits(&sandbox, "sim"), bits(&sandbox, "both"));

    // Another observer joins the file, and one of the same name does not destroy it.
    sandbox
        .cereus(&["trace", "both", "--set", "rays={observers: {P: [0, 0, 0]}, directions: [[1, 0, 0]]}"])
        .succeeded();
    assert_eq!((bits(&sandbox, "both"), read_from(&sandbox, "both", "/P/fate")), (bits(&sandbox, "sim"), vec![0.0]));
    sandbox.cereus(&["trace", "both", "--set", "rays.nside=1"]).failed(0, &["is now both/output-0000/both/rays.h5.1"]);
    Launch::new(&sandbox, "--output both --overwrite --set time.steps=1").run().succeeded();
    assert!(
        ["replay", "output-0000/both/rays.h5", "output-0000/both/rays.h5.1"]
            .iter()
            .all(|name| !sandbox.path("both").join(name).exists())
    );
}

#[cfg(feature = "mpi")]
#[test]
fn ranks_and_segments_give_the_same_bits_with_refinement() {
    let sandbox =
        Sandbox::new(&(with_rays() + "  refinement: {regions: [{centre: [0.4, 0.2, -0.2], radii: [0.3]}]}\n"));
    Launch::new(&sandbox, "--output alone --set time.steps=8 --set rays.memory=1").run().succeeded();
    Launch::new(&sandbox, "--set time.steps=3 --set rays.memory=1").run().succeeded();
    Launch::new(&sandbox, "--resume --set time.steps=8").on(3).run().succeeded();
    let seen = |run| ["start/D_A", "start/g1", "start/z", "start/position"].map(|name| read_from(&sandbox, run, name));
    assert_eq!(seen("sim"), seen("alone"));
}

#[test]
fn a_trace_that_is_stopped_goes_on_with_the_same_bits() {
    let sandbox = Sandbox::new(&with_rays().replace("nside: 2", "nside: 12"));
    Launch::new(&sandbox, "--output whole").run().succeeded();
    let mut running = Launch::new(&sandbox, "").spawn();
    // The last checkpoint is written before the trace begins.
    let is_tracing =
        || fs::read_to_string(sandbox.output("status.json")).is_ok_and(|text| text.contains("\"progress\": 1"));
    running.until(is_tracing);
    running.signal("TERM", None);
    running.end().succeeded();
    assert_eq!(status(&sandbox, "sim")["state"], "stopped");
    sandbox.cereus(&["trace", "sim"]).failed(2, &["has not finished", "--resume"]);
    Launch::new(&sandbox, "--resume").run().succeeded();
    assert_eq!(bits(&sandbox, "sim"), bits(&sandbox, "whole"));
}
