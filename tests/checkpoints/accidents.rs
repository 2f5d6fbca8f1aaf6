//! Runs that are killed, checkpoints that are damaged, and disks that fill up.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::{ENDLESS, iterations, small_run};
use crate::mpi::launch::{Launch, assert_same, checkpoints, records, results, segments, status, warped};
use crate::support::{CEREUS, Outcome, Sandbox};

const PARTIAL: &str = "partial-checkpoint.tmp";

fn seeded() -> TestRng {
    TestRng::from_seed(RngAlgorithm::ChaCha, &[5; 32])
}

fn is_in_checkpoint(segment: &Path) -> bool {
    segment.join(PARTIAL).exists()
}

/// Whether the output files of a segment, all of which must open, end at different iterations.
fn is_between_files(segment: &Path) -> bool {
    let mut ends = BTreeMap::new();
    for (file, iteration, _) in records(segment) {
        ends.entry(file).and_modify(|end| *end = iteration.max(*end)).or_insert(iteration);
    }
    ends.values().min() != ends.values().max()
}

/// Whether the ranks are filling an HDF5 file beyond the end that its superblock gives.
fn is_within_a_file(segment: &Path) -> bool {
    let Ok(file) = fs::File::open(segment.join("rho.xyz.h5")) else { return false };
    let mut end = [0; 8];
    file.read_exact_at(&mut end, 40).unwrap();
    file.metadata().unwrap().len() > u64::from_le_bytes(end)
}

#[test]
fn no_kill_changes_a_bit_or_loses_output() {
    let every_step = warped(ENDLESS).replace("every: 3", "every: 1").replace("every: 4", "every: 1");
    let parameters = every_step.replace("[13, 11, 17]", "8").replace("checkpoint:", "checkpoint: {every: 2}");
    survives_kills(&parameters, [20, 5], is_between_files);
}

/// The run's base grid is large enough for both ranks to write.
#[test]
fn no_kill_changes_a_bit_of_a_refined_run_whose_ranks_all_write() {
    let parameters =
        crate::refinement::WANDERING.replace("steps: 6", "steps: 100000").replace("[24, 20, 24]", "[32, 24, 24]");
    let output = "  hdf5: {every: 1, variables: [rho, gxy]}\n  checkpoint: {every: 2}\n";
    let parameters = parameters.replace("levels: 2", "levels: 1").replace("[0.3, 0.15]", "[0.2]") + output;
    survives_kills(&parameters, [6, 1], is_within_a_file);
}

/// One in every so many of the runs that are killed is on two ranks.
fn survives_kills(parameters: &str, [kills, on_ranks]: [usize; 2], is_in_output: fn(&Path) -> bool) {
    let (sandbox, mut random) = (Sandbox::new(parameters), seeded());
    let mut pause = |most: u64| std::thread::sleep(Duration::from_micros(random.next_u64() % most));
    let (mut in_checkpoint, mut in_output) = (0, 0);
    for kill in 0..kills {
        let segment = sandbox.path(&format!("sim/output-{:04}/sim", segments(&sandbox, "sim").len()));
        let newest = iterations(&sandbox).pop();
        let rank = (cfg!(feature = "mpi") && kill % on_ranks == on_ranks - 1).then_some(kill % 2);
        let launch = Launch::new(&sandbox, "--resume");
        let mut running = if rank.is_some() { launch.on(2) } else { launch }.spawn();
        running.until(|| segment.join("log.txt").exists());
        pause(50_000);
        // Two kills in three are aimed: the run is held at random moments until it is caught in the act.
        if let Some(is_caught) = [None, Some(is_in_checkpoint as fn(&Path) -> bool), Some(is_in_output)][kill % 3] {
            running.hold_when(|| pause(2000), || is_caught(&segment));
        }
        running.signal("KILL", Some(rank.unwrap_or(0)));
        let outcome = running.end();
        assert!(outcome.status != Some(0) && !outcome.err.contains("damaged"), "{}", outcome.err);
        let resumed = |iteration| outcome.err.contains(&format!("resuming at iteration {iteration},"));
        assert!(newest.is_none_or(resumed), "{}", outcome.err);
        in_checkpoint += usize::from(is_in_checkpoint(&segment));
        in_output += usize::from(is_in_output(&segment));
    }
    println!("{in_checkpoint} kills hit a checkpoint, and {in_output} an output");
    assert!(in_checkpoint >= kills / 6 && in_output >= kills / 6);

    let end = format!("--set time.steps={}", iterations(&sandbox).pop().unwrap() + 5);
    Launch::new(&sandbox, &format!("--resume {end}")).run().succeeded();
    Launch::new(&sandbox, &format!("--output whole {end}")).run().succeeded();
    // What came between a checkpoint and a kill has been written twice, and must be the same both times.
    let mut pieced = results(&sandbox, "sim");
    pieced.dedup();
    assert_same(&pieced, &results(&sandbox, "whole"), "the run that was killed");
    assert!(segments(&sandbox, "sim").iter().all(|segment| !is_in_checkpoint(segment)));
}

/// A run with checkpoints at iterations 3 and 6, the newer of which `spoil` changes, is resumed to iteration 8.
fn resume_spoilt(spoil: impl FnOnce(&Path)) -> (Sandbox, Outcome) {
    let sandbox = small_run("--set checkpoint.every=3");
    spoil(&sandbox.output("checkpoint.chkpt.it_6.h5"));
    let outcome = Launch::new(&sandbox, "--resume --set time.steps=8 --set checkpoint.every=3").run();
    (sandbox, outcome)
}

fn edit(path: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(path).unwrap();
    change(&mut bytes);
    fs::write(path, bytes).unwrap();
}

#[test]
fn a_damaged_checkpoint_is_named_and_the_one_before_it_is_used() {
    let expected = results(&resume_spoilt(|_| {}).0, "sim");
    // Says whether the damage was noticed. Some bytes of a file mean nothing, and then the results must be right too.
    let try_damage = |spoil: &dyn Fn(&Path)| {
        let (sandbox, outcome) = resume_spoilt(spoil);
        let err = outcome.succeeded().err;
        let is_named = err.contains("the checkpoint sim/output-0000/sim/checkpoint.chkpt.it_6.h5 is damaged");
        assert!(err.contains(if is_named { "resuming at iteration 3" } else { "resuming at iteration 6" }), "{err}");
        let found = Vec::from_iter(BTreeSet::from_iter(results(&sandbox, "sim")));
        assert_same(&found, &expected, &err);
        is_named
    };
    assert!(try_damage(&|path| edit(path, Vec::clear)));
    assert!(try_damage(&|path| edit(path, |bytes| bytes.truncate(bytes.len() - 1))));
    for dataset in ["physics", "state/dens"] {
        let offset = |path: &Path| hdf5::File::open(path).unwrap().dataset(dataset).unwrap().offset().unwrap();
        assert!(try_damage(&|path| edit(path, |bytes| bytes[offset(path) as usize + 16] ^= 1)));
    }
    let mut random = seeded();
    let places: Vec<usize> = (0..12).map(|_| random.next_u32() as usize).collect();
    let flip = |place: usize, bytes: &mut Vec<u8>| {
        let at = place % bytes.len();
        bytes[at] ^= 0x10;
    };
    let noticed = places.into_iter().filter(|&place| try_damage(&|path| edit(path, |bytes| flip(place, bytes))));
    assert!(noticed.count() >= 6);
}

#[test]
fn a_run_with_no_sound_checkpoint_is_not_started_afresh() {
    let (sandbox, outcome) = resume_spoilt(|path| {
        [path.to_owned(), path.with_file_name("checkpoint.chkpt.it_3.h5")]
            .iter()
            .for_each(|path| edit(path, Vec::clear))
    });
    outcome.failed(2, &["it_6.h5 is damaged", "it_3.h5 is damaged", "cannot be resumed"]);
    assert_eq!(segments(&sandbox, "sim").len(), 1);
}

#[test]
fn a_missing_variable_or_an_unknown_format_is_an_error() {
    let open = |path: &Path| hdf5::File::open_rw(path).unwrap();
    resume_spoilt(|path| open(path).unlink("state/dens").unwrap()).1.failed(2, &["it_6.h5 lacks the variable `dens`"]);
    let newer = |path: &Path| open(path).attr("format").unwrap().write_scalar(&5_u32).unwrap();
    resume_spoilt(newer).1.failed(2, &["it_6.h5 is in format 5"]);

    let sandbox = Sandbox::new(&(warped("{start: 1, steps: 1}") + "  memory:\n"));
    Launch::new(&sandbox, "").with_own_thorns().run().succeeded();
    open(&sandbox.output("checkpoint.chkpt.it_1.h5")).group("globals").unwrap().delete_attr("first_sum").unwrap();
    Launch::new(&sandbox, "--resume --set time.steps=2").with_own_thorns().run().failed(2, &["variable `first_sum`"]);
}

/// Asserts that a run has failed to write its checkpoint at `failed`, and can be resumed from the one at `intact`.
fn assert_survives(sandbox: &Sandbox, outcome: Outcome, cause: &str, [intact, failed]: [u64; 2]) {
    let (intact, failed) = (format!("it_{intact}.h5 is intact"), format!("it_{failed}.h5: {cause}"));
    outcome.failed(1, &["cannot write", &failed, &intact]);
    assert_eq!(status(sandbox, "sim")["state"], "failed");
    assert!(segments(sandbox, "sim").iter().all(|segment| !is_in_checkpoint(segment)));
    let resumed = Launch::new(sandbox, "--resume").run().succeeded();
    assert!(resumed.err.contains("resuming at") && !resumed.err.contains("damaged"), "{}", resumed.err);
    assert_eq!(checkpoints(sandbox, "sim").pop().unwrap().0, 4);
}

#[test]
fn a_full_disk_ends_the_run_and_leaves_the_last_checkpoint() {
    let parameters = warped("{start: 1, steps: 4}").replace("checkpoint:", "checkpoint: {every: 2, keep: 1}");
    let parameters = parameters.replace("  hdf5: {every: 4, variables: [rho, H], planes: [xz]}\n", "");
    let sandbox = Sandbox::new(&parameters);
    Launch::new(&sandbox, "--set time.steps=2").run().succeeded();
    let size = fs::metadata(sandbox.output("checkpoint.chkpt.it_2.h5")).unwrap().len();
    // The limit is in blocks of 512 bytes, so that only the very last of the data find no room.
    let outcome = Launch::new(&sandbox, "--resume").after(&format!("ulimit -f {}", (size - 1) / 512)).run();
    assert_survives(&sandbox, outcome, "File too large", [2, 4]);

    // A real disk with room for one checkpoint and a half, where the system lets a process mount one for itself.
    let sandbox = Sandbox::new(&parameters);
    let private = |script: &str| {
        let mut command = Command::new("unshare");
        command.args(["--mount", "--map-root-user", "sh", "-c", script, CEREUS]).current_dir(sandbox.path("")).output()
    };
    let mount = format!("mkdir -p disk && mount -t tmpfs -o size={} none disk", 3 * size / 2 + 200_000);
    if private(&mount).is_ok_and(|output| output.status.success()) {
        let run = r#""$0" run sim.yaml --threads 1 --output disk/sim; status=$?; cp -r disk/sim .; exit $status"#;
        let outcome = private(&format!("{mount} && {run}")).unwrap().into();
        assert_survives(&sandbox, outcome, "No space left on device", [0, 2]);
    }
}
