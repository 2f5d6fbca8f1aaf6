//! A resume that repeats iterations sets the earlier ones aside. tests/python reads such runs with the real readers.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

use crate::mpi::launch::{Launch, Record, assert_same, records, results, segments};
use crate::support::Sandbox;

/// A run whose last step is shortened, so that a later end gives iteration 5 another time.
const SHORT: &str = "thorns:
  grid: {lower: 0, upper: 1, cells: 6}
  time: {start: 1, end: 1.11, step: 0.025}
  rk4:
  bssn:
  dust:
  flrw: {hubble: 2/3}
  series: {variables: [rho, mass], lines: x}
  spectra: {every: 1, variables: rho}
  hdf5: {every: 1, variables: [rho, gxx], planes: xy}
";

/// The folders of what is set aside, in all segments.
fn folders(sandbox: &Sandbox) -> Vec<PathBuf> {
    let segments = segments(sandbox, "sim");
    let entries = segments.iter().flat_map(|data| fs::read_dir(data.parent().unwrap())).flatten();
    entries.map(|entry| entry.unwrap().path().join("tmp")).filter(|folder| folder.is_dir()).collect()
}

/// All output that is on the disk, in its place or not.
fn everything(sandbox: &Sandbox) -> BTreeSet<Record> {
    folders(sandbox).iter().chain(&segments(sandbox, "sim")).flat_map(|folder| records(folder)).collect()
}

/// Asserts that the run holds exactly what one that was never interrupted would.
#[track_caller]
fn assert_as_whole(sandbox: &Sandbox, options: &str) {
    Launch::new(sandbox, &format!("--output whole --overwrite {options}")).run().succeeded();
    assert_same(&results(sandbox, "sim"), &results(sandbox, "whole"), options);
}

#[test]
fn a_run_with_no_checkpoint_is_set_aside_whole() {
    let sandbox = Sandbox::new(SHORT);
    Launch::new(&sandbox, "").run().succeeded();
    let before = records(&sandbox.output(""));
    let err = Launch::new(&sandbox, "--resume --set time.end=1.2").run().succeeded().err;
    assert!(err.contains("is now in sim/output-0000/superseded-by-0001/tmp") && !err.contains("warning"), "{err}");
    assert_as_whole(&sandbox, "--set time.end=1.2");
    assert_same(&records(&folders(&sandbox)[0]), &before, "what was set aside");

    Launch::new(&sandbox, "--overwrite --set hdf5.volume=no").run().succeeded();
    assert!(folders(&sandbox).is_empty() && !sandbox.path("sim/iterations.txt").exists());
    assert!(!sandbox.path("sim/output-0000/superseded-by-0001").exists());
}

#[test]
fn going_back_to_an_older_checkpoint_splits_the_files_there() {
    let sandbox = Sandbox::new(&(SHORT.to_owned() + "  checkpoint: {every: 2, keep: 9}\n"));
    Launch::new(&sandbox, "").run().succeeded();
    Launch::new(&sandbox, "--resume --set time.end=1.15").run().succeeded();
    assert!(folders(&sandbox).is_empty());
    let before = everything(&sandbox);
    for (segment, iteration) in [(0, 4), (0, 5), (1, 6), (1, 7)] {
        sandbox.write(&format!("sim/output-000{segment}/sim/checkpoint.chkpt.it_{iteration}.h5"), "damaged");
    }
    // A crash can leave half a row.
    let row = fs::read_to_string(sandbox.output("mass..asc")).unwrap() + "1";
    fs::write(sandbox.output("mass..asc"), row).unwrap();
    let options = "--set time.end=1.2 --set series.times=1.06 --set series.every=1";
    let err = Launch::new(&sandbox, &format!("--resume {options}")).run().succeeded().err;
    assert!(err.contains("resuming at iteration 2"), "{err}");
    assert_as_whole(&sandbox, options);
    assert!(everything(&sandbox).is_superset(&before));

    let aside = sandbox.path("sim/output-0000/superseded-by-0002/tmp");
    assert!(aside.join("checkpoint.chkpt.it_4.h5").exists() && sandbox.output("checkpoint.chkpt.it_2.h5").exists());
    for (folder, expected) in [(sandbox.output(""), [0, 1, 2]), (aside, [3, 4, 5])] {
        assert_eq!(super::files::iterations(&folder.join("gxx.xyz.h5")), expected);
        let sidecar = fs::read_to_string(folder.join("fields.xdmf")).unwrap();
        assert_eq!(Vec::from_iter((0..9).filter(|n| sidecar.contains(&format!("\"iteration {n}\"")))), expected);
    }
}

#[test]
fn a_file_that_cannot_be_split_is_named_and_left_alone() {
    let sandbox = Sandbox::new(&(SHORT.to_owned() + "  checkpoint: {every: 3}\n"));
    Launch::new(&sandbox, "").run().succeeded();
    fs::remove_file(sandbox.output("checkpoint.chkpt.it_5.h5")).unwrap();
    sandbox.write("sim/output-0000/sim/mass..asc", "7 1\n");
    let cut = fs::read(sandbox.output("rho.xy.h5")).unwrap()[..3000].to_vec();
    fs::write(sandbox.output("rho.xy.h5"), &cut).unwrap();
    let words = ["mass..asc may hold iterations", "rho.xy.h5 may hold iterations"];
    Launch::new(&sandbox, "--resume --set time.end=1.2").run().failed(0, &words);
    assert_eq!(fs::read(sandbox.output("mass..asc")).unwrap(), b"7 1\n");
    assert_eq!(fs::read(sandbox.output("rho.xy.h5")).unwrap(), cut);
}

#[test]
fn a_kill_while_output_is_set_aside_loses_none() {
    let parameters = SHORT.replace("[rho, gxx]", "[metric, curv]").replace("[rho, mass]", "[metric, curv]");
    let sandbox = Sandbox::new(&(parameters + "  checkpoint: {every: 3}\n"));
    Launch::new(&sandbox, "").run().succeeded();
    fs::remove_file(sandbox.output("checkpoint.chkpt.it_5.h5")).unwrap();
    let before = everything(&sandbox);
    let count = || folders(&sandbox).iter().map(|folder| fs::read_dir(folder).unwrap().count()).sum::<usize>();
    let endless = "--resume --set time.end=1000 --set checkpoint.every=1000000";
    for more in [1, 2, 3, 5, 7, 9] {
        let (goal, mut running) = (count() + more, Launch::new(&sandbox, endless).spawn());
        running.until(|| count() >= goal || sandbox.path("sim/output-0001/sim").exists());
        running.child.kill().unwrap();
        running.end();
        // Should it have outrun the test, the run is put back as if it had not.
        let _ = fs::remove_dir_all(sandbox.path("sim/output-0001"));
        assert!(everything(&sandbox).is_superset(&before));
    }
    // The first segment still says that it has finished.
    let err = Launch::new(&sandbox, "--resume").run().succeeded().err;
    assert!(err.contains("resuming at iteration 3"), "{err}");
    assert_as_whole(&sandbox, "");
}
