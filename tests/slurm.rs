//! Submission to Slurm: with a `fake` of its commands, which can be made to fail, and on a real `cluster`.
#![cfg(target_os = "linux")]

mod array;
mod chain;
#[cfg(feature = "mpi")]
mod cluster;
mod disks;
mod fake;
#[cfg(feature = "mpi")]
mod real;
#[cfg(feature = "mpi")]
mod shells;
mod submit;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use serde_json::Value as Json;

use crate::support::Outcome;

/// Ten steps, with a checkpoint after the fourth and the eighth.
const TEN_STEPS: &str = "# A comment, which only the original has.
thorns:
  grid: {lower: -1, upper: 1, cells: 12, boundary: exact}
  time: {start: 1, steps: 10}
  rk4:
  bssn:
  dust:
  ltb:
  series: {every: 1, variables: [rho], reductions: [norm2]}
  checkpoint: {every: 4}
";

/// A name with all that means something to a shell, to sbatch or to Slurm's patterns for file names.
const AWKWARD: &str = "a b 'c' \"d\" $HOME $(touch hit) `touch hit` %j %% #e \\f\\\\ *; é\r\n#SBATCH --hold\n";

/// A file in tests/slurm/.
fn resource(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/slurm").join(name)
}

/// Compiles a C file of those into a library in `directory`, for LD_PRELOAD.
pub fn library(name: &str, directory: &Path) -> PathBuf {
    let path = directory.join(format!("{name}.so"));
    let mut cc = Command::new("cc");
    cc.args(["-shared", "-fPIC", "-o"]).arg(&path).arg(resource(&format!("{name}.c")));
    Outcome::from(cc.output().unwrap()).succeeded();
    path
}

/// A line of a machine file by which each job's wall time runs out at its first checkpoint, on any machine.
fn slow_disk(directory: &Path) -> String {
    format!("setup: export LD_PRELOAD=\"$LD_PRELOAD {}\"\n", library("slow_disk", directory).display())
}

/// Whether `is_done` came true before it had to count as hung.
fn eventually(mut is_done: impl FnMut() -> bool) -> bool {
    let began = Instant::now();
    while !is_done() {
        if began.elapsed() > Duration::from_secs(300) {
            return false;
        }
        std::thread::sleep(Duration::from_millis(300));
    }
    true
}

/// A file of a run's segment, or nothing if it is not there.
fn segment_file(directory: &Path, segment: usize, name: &str) -> String {
    let inner = directory.join(format!("output-{segment:04}")).join(directory.file_name().unwrap());
    fs::read_to_string(inner.join(name)).unwrap_or_default()
}

/// The `status.json` of each segment.
fn statuses(directory: &Path) -> Vec<Json> {
    (0..).map_while(|segment| segment_file(directory, segment, "status.json").parse().ok()).collect()
}

/// The state of each segment and the iterations that it covers, as in `stopped 0-4`.
fn history(directory: &Path) -> Vec<String> {
    let line = |status: &Json| {
        format!("{} {}-{}", status["state"].as_str().unwrap(), status["start_iteration"], status["iteration"])
    };
    statuses(directory).iter().map(line).collect()
}

/// Asserts that a text holds each of some pieces, however wide the gaps between their words.
#[track_caller]
fn assert_says(text: &str, pieces: &[&str]) {
    let narrow = text.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
    for piece in pieces {
        assert!(narrow.contains(piece), "`{piece}` is missing from:\n{text}");
    }
}
