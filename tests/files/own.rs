//! A user's files stay as they are, whatever their names.

use std::fs;
use std::os::unix::fs::symlink;

use super::{RAYS, TINY, files_under};
use crate::support::Sandbox;

#[track_caller]
fn assert_mine(sandbox: &Sandbox, name: &str) {
    assert_eq!(fs::read_to_string(sandbox.path(name)).unwrap(), "mine", "{name}");
}

#[test]
fn files_in_the_folder_of_the_waypoints_are_neither_removed_nor_used() {
    let names = [
        "checkpoint.chkpt.it_500.h5",
        "waypoint.it_0.h5",
        "waypoint.it_0.h5.part",
        "waypoint.it_2.h5",
        "rays.bookmark",
    ];
    for is_link in [false, true] {
        let sandbox = Sandbox::new(&[TINY, RAYS].concat());
        fs::create_dir_all(sandbox.path(if is_link { "elsewhere" } else { "sim/replay" })).unwrap();
        if is_link {
            fs::create_dir(sandbox.path("sim")).unwrap();
            symlink("../elsewhere", sandbox.path("sim/replay")).unwrap();
        }
        names.iter().for_each(|name| sandbox.write(&format!("sim/replay/{name}"), "mine"));
        for (changes, flags) in [(&[][..], &[][..]), (&["time.steps=6"], &["--resume"])] {
            let err = sandbox.with("run", changes, flags).succeeded().err;
            assert!(!err.contains("cannot be used"), "{err}");
        }
        assert!(files_under(&sandbox.path("sim/replay")).len() > names.len());
        sandbox.write("sim.yaml", TINY);
        sandbox.with("run", &[], &["--overwrite"]).succeeded();
        names.iter().for_each(|name| assert_mine(&sandbox, &format!("sim/replay/{name}")));
        assert_eq!(files_under(&sandbox.path("sim/replay")).len(), names.len());
    }
}

#[test]
fn a_trace_does_not_take_a_file_that_has_the_name_of_its_own() {
    let sandbox = crate::support::run(TINY, &[]);
    sandbox.write("sim/output-0000/sim/rays.h5", "mine");
    let rays = RAYS.trim().replacen(": ", "=", 1);
    sandbox.cereus(&["trace", "sim", "--set", &rays]).failed(1, &["rays.h5: a file that Cereus did not write"]);
    assert_mine(&sandbox, "sim/output-0000/sim/rays.h5");
}

#[test]
fn a_sweep_that_grows_refuses_what_is_in_its_way() {
    let sandbox = Sandbox::new(TINY);
    let sweep =
        |values: &str, flag: &str| sandbox.with("sweep", &[], &["--vary", &format!("time.steps={values}"), flag]);
    sweep("1,2", "--resume").succeeded();
    sandbox.write("sim/run-0002.yaml", "mine");
    for flag in ["--resume", "--overwrite"] {
        sweep("1,2,3", flag).failed(2, &["run-0002.yaml is in the way"]);
        assert_mine(&sandbox, "sim/run-0002.yaml");
    }
    fs::remove_file(sandbox.path("sim/run-0002.yaml")).unwrap();
    sandbox.with("run", &["time.steps=3"], &["--output", "sim/run-0002"]).succeeded();
    sweep("1,2,3", "--overwrite").failed(2, &["run-0002 already holds a run"]);
    assert!(sandbox.path("sim/run-0001/output-0000").exists());
}
