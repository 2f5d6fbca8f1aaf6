//! What cannot be traced is refused, before the work where that can be known.

use crate::support::{Sandbox, example};

const RAYS: &str = "rays={observers: {O: [1, 2, 3]}, nside: 2, redshifts: [1]}";

#[test]
fn check_tells_the_cost_and_refuses_what_cannot_be_traced() {
    let sandbox = Sandbox::new(&example("lcdm_spectrum"));
    let out = sandbox.with("check", &[RAYS], &[]).succeeded().out;
    assert!(
        ["48 rays", "of disk", "more memory", "times the run's time"].iter().all(|words| out.contains(words)),
        "{out}"
    );
    for (changes, words) in [
        (&["rays.observers={far: [0, -1, 0]}"][..], "the observer `far` is outside the grid"),
        (&["rays.observers={}"], "there is no observer"),
        (&["rays.observers={a/b: [0, 0, 0]}"], "use letters, digits"),
        (&["rays.redshifts=[1, 1001]"], "z = 1001 is beyond the run's start, which its observers see at z = 1000"),
        (&["lcdm.end_redshift=1", "rays.redshifts=[500]"], "see at z = 499.5"),
        (&["rays.directions=[[1, 0, 0]]"], "not both"),
        (&["rays.nside="], "give `nside` for the whole sky"),
        (&["rays.nside=", "rays.directions=[[0, 0, 0]]"], "has no length"),
        (&["rays.memory=0.001"], "needs the memory for 5 states"),
        (&["rays.memory=0.04", "rays.disk=0.1"], "too few checkpoints"),
        (&["rays.nside=8192", "rays.observers={O: [1, 2, 3], P: [3, 2, 1], Q: [2, 2, 2]}"], "but there is only"),
        (&["time.steps=0"], "takes no step"),
    ] {
        sandbox.with("check", &[&[RAYS], changes].concat(), &[]).failed(2, &[words]);
    }
    let vacuum = Sandbox::new(&example("kasner"));
    vacuum
        .with("check", &["rays={observers: {O: [0, 0, 0]}, nside: 1, frame: fluid}"], &[])
        .failed(2, &["frame", "fluid"]);
}

#[test]
fn a_trace_is_of_the_run_as_it_was() {
    let sandbox = Sandbox::new(&example("kasner"));
    sandbox.cereus(&["trace", "sim"]).failed(2, &["sim"]);
    sandbox.with("run", &["grid.cells=2", "time.courant=0.2"], &[]).succeeded();
    sandbox.cereus(&["trace", "sim"]).failed(2, &["has no observers"]);
    let rays = "--set=rays={observers: {O: [0, 0, 0]}, nside: 1, redshifts: [9]}";
    sandbox.cereus(&["trace", "sim", rays, "--set=time.end=2"]).failed(2, &["`time` cannot change"]);
    sandbox.cereus(&["trace", "sim", rays]).failed(0, &["none of `O` has z = 9 before the run's start"]);

    let edited =
        std::fs::read_to_string(sandbox.output("parameters.yaml")).unwrap().replace("courant: 0.2", "courant: 0.1");
    std::fs::write(sandbox.output("parameters.yaml"), edited).unwrap();
    sandbox.cereus(&["trace", "sim", rays]).failed(1, &["the replay does not arrive at the run's own state"]);
}
