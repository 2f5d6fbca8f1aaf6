//! The disk fills up, or the program is killed, in the middle of a write to each kind of file.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use super::{Disk, RAYS, TINY, files_under};

const RUN: &str = "run sim.yaml --threads 1";
const OUTPUT: &str = "  tracers:
  particle_output:
  hdf5: {every: 2, variables: [rho]}
  checkpoint: {every: 4, keep: 9}
";

/// The bits of each dataset in a group and below it.
fn datasets(group: &hdf5::Group) -> BTreeMap<String, Vec<u64>> {
    let bits = |it: hdf5::Dataset| (it.name(), it.read_raw::<f64>().unwrap().into_iter().map(f64::to_bits).collect());
    let below = group.groups().unwrap().into_iter().flat_map(|group| datasets(&group));
    group.datasets().unwrap().into_iter().map(bits).chain(below).collect()
}

fn is_draft(file: &Path) -> bool {
    file.extension().is_some_and(|ending| ending == "part" || ending == "tmp")
}

/// Says whether a file is sound, given the one of a command that met no fault. One that grows may be shorter.
fn is_sound(found: &Path, whole: &Path, may_be_shorter: bool) -> bool {
    let name = found.file_name().unwrap().to_str().unwrap();
    if name.ends_with(".h5") || name.ends_with(".hdf5") {
        let [found, whole] = [found, whole].map(|path| datasets(&hdf5::File::open(path).unwrap()));
        let is_part = found.iter().all(|(name, values)| whole.get(name) == Some(values));
        return found == whole || may_be_shorter && name.ends_with(".xyz.h5") && is_part;
    }
    let [found, whole] = [found, whole].map(|path| fs::read_to_string(path).unwrap());
    match name {
        ".manifest" | ".lock" => true,
        "log.txt" => may_be_shorter || found.lines().count() == whole.lines().count(),
        "timers.txt" => found.lines().count() == whole.lines().count() || may_be_shorter && found.ends_with('\n'),
        "status.json" => found.parse::<serde_json::Value>().is_ok_and(|it| may_be_shorter || it["state"] == "finished"),
        "iterations.txt" if may_be_shorter => found.ends_with("found\n"),
        "fields.xdmf" => {
            found.ends_with("</Xdmf>\n") && (may_be_shorter || found.matches("<Time").eq(whole.matches("<Time")))
        }
        _ if name.ends_with(".asc") && may_be_shorter => found.ends_with('\n') && whole.starts_with(&found),
        _ if name.ends_with(".html") => found.ends_with("-->\n"),
        _ => found == whole,
    }
}

/// The middle write to each kind of file. Names that differ in their digits are of a kind.
fn one_of_each_kind(writes: &[String]) -> Vec<usize> {
    let mut kinds = BTreeMap::<String, Vec<usize>>::new();
    for (write, path) in writes.iter().enumerate() {
        let kind = path.rsplit('/').next().unwrap().replace(|c: char| c.is_ascii_digit(), "");
        kinds.entry(kind).or_default().push(write);
    }
    kinds.into_values().map(|writes| writes[writes.len() / 2]).collect()
}

/// Has each of the `chosen` writes of a command meet each of the `faults`, and looks at all that is left.
fn survives(disk: &Disk, line: &str, faults: &[&str], chosen: impl Fn(&[String]) -> Vec<usize>) {
    let [sim, before, whole] = ["sim", "before", "whole"].map(|name| disk.sandbox.path(name));
    let copy = |from: &Path, to: &Path| {
        drop(fs::remove_dir_all(to));
        assert!(!from.exists() || Command::new("cp").arg("-R").args([from, to]).status().unwrap().success());
    };
    copy(&sim, &before);
    let writes = disk.calls(line, "WRITE_LOG");
    copy(&sim, &whole);
    for (write, fault) in chosen(&writes).into_iter().flat_map(|write| faults.iter().map(move |&fault| (write, fault)))
    {
        copy(&before, &sim);
        let outcome = disk.failing(line, write, fault);
        let what = format!("`{fault}` in write {write}, to {}: {}", writes[write], outcome.err);
        let (drafts, files): (Vec<_>, Vec<_>) = files_under(&sim).into_iter().partition(|file| is_draft(file));
        match outcome.status {
            Some(0) => assert_eq!(files, Vec::from_iter(files_under(&whole)), "{what}"),
            Some(_) => assert!(outcome.err.contains("No space left") && !outcome.err.contains("errno"), "{what}"),
            None => assert_eq!(fault, "kill", "{what}"),
        }
        assert!(drafts.is_empty() || fault == "kill", "{drafts:?} after {what}");
        for file in files {
            let is_untouched = fs::read(before.join(&file)).ok() == fs::read(sim.join(&file)).ok();
            let has_failed = outcome.status != Some(0);
            // A file that is kept under another name is the one from before.
            let is_whole = || file.ends_with("rays.h5.1") || is_sound(&sim.join(&file), &whole.join(&file), has_failed);
            assert!(is_untouched && has_failed || is_whole(), "{} after {what}", file.display());
        }
    }
    copy(&whole, &sim);
}

fn full_run() -> Disk {
    Disk::new(&[TINY, OUTPUT, RAYS].concat())
}

#[test]
fn a_disk_that_is_full_for_a_moment_leaves_no_wrong_file_of_a_run() {
    survives(&full_run(), RUN, &["once"], one_of_each_kind);
}

#[test]
fn a_kill_leaves_no_wrong_file_of_a_run() {
    survives(&full_run(), RUN, &["kill"], one_of_each_kind);
}

#[test]
#[ignore = "it makes a thousand runs, so `make validate` runs it"]
fn no_write_of_a_run_leaves_a_wrong_file() {
    survives(&full_run(), RUN, &["once", "full", "kill"], |writes| (0..writes.len()).collect());
}

#[test]
fn the_other_commands_leave_no_wrong_file() {
    let disk = Disk::new(&[TINY, RAYS].concat());
    disk.calls(RUN, "WRITE_LOG");
    for line in ["trace sim --threads 1 --set rays.observers={P:\t[0,0,0]}", "report sim"] {
        survives(&disk, line, &["full", "kill"], |writes| vec![writes.len() - 1]);
    }
    // The runs of a sweep are processes, which count their writes by themselves. Here they have all finished.
    let disk = Disk::new(TINY);
    disk.calls("sweep sim.yaml --vary time.steps=1,2", "WRITE_LOG");
    let of_tables = |writes: &[String]| (0..writes.len()).filter(|&n| !writes[n].contains("/report/")).collect();
    survives(&disk, "sweep sim.yaml --vary time.steps=1,2 --resume", &["full", "kill"], of_tables);
    survives(&Disk::new(""), "new-thorn tide --output sim", &["full", "kill"], |writes| vec![writes.len() - 1]);
}

#[test]
fn a_resume_clears_away_the_draft_that_a_kill_has_left() {
    let disk = full_run();
    let writes = disk.calls(RUN, "WRITE_LOG");
    for draft in ["particles_4.hdf5.part", "waypoint.it_0.h5.part", "rays.h5.part"] {
        fs::remove_dir_all(disk.sandbox.path("sim")).unwrap();
        disk.failing(RUN, writes.iter().rposition(|path| path.ends_with(draft)).unwrap(), "kill");
        assert!(files_under(&disk.sandbox.path("sim")).iter().any(|file| file.ends_with(draft)));
        disk.calls(&format!("{RUN} --resume"), "WRITE_LOG");
        assert!(!files_under(&disk.sandbox.path("sim")).iter().any(|file| is_draft(file)), "{draft}");
    }
}
