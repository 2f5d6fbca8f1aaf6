//! Every file is whole or absent, and Cereus removes or replaces only what it wrote.
#![cfg(target_os = "linux")]

mod own;
mod saved;
mod whole;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::Sandbox;

/// A universe on a few points, which states its method so that little has to be chosen.
const TINY: &str = "thorns:
  grid: {lower: 0, upper: 1, cells: 4}
  time: {start: 1, steps: 4, step: 0.01}
  rk4:
  bssn: {order: 2}
  dust:
  flrw: {hubble: 2/3}
  series: {every: 1, variables: [mass]}
";
const RAYS: &str = "  rays: {observers: {O: [0.1, 0.2, 0.3]}, nside: 1, redshifts: [0.01]}\n";

/// The files in a directory and below it, as paths from there.
fn files_under(directory: &Path) -> BTreeSet<PathBuf> {
    let mut files = BTreeSet::new();
    for entry in fs::read_dir(directory).into_iter().flatten().flatten() {
        let name = PathBuf::from(entry.file_name());
        match entry.path().is_dir() {
            true => files.extend(files_under(&entry.path()).into_iter().map(|file| name.join(file))),
            false => drop(files.insert(name)),
        }
    }
    files
}

/// A sandbox whose directory `sim` lies on the disk of faulty_disk.c.
struct Disk {
    sandbox: Sandbox,
    library: PathBuf,
}

impl Disk {
    fn new(parameters: &str) -> Disk {
        let sandbox = Sandbox::new(parameters);
        Disk { library: crate::slurm::library("faulty_disk", &sandbox.path("")), sandbox }
    }

    /// The words of `line` are the arguments.
    fn command(&self, line: &str) -> Command {
        let mut command = self.sandbox.command(&line.split(' ').collect::<Vec<_>>());
        let under = self.sandbox.path("").canonicalize().unwrap().join("sim/");
        command.env("LD_PRELOAD", &self.library).env("WRITES_UNDER", under);
        command
    }

    /// Runs a command to its end, and gives the file of each call that `log`, a variable of faulty_disk.c, asks for.
    fn calls(&self, line: &str, log: &str) -> Vec<String> {
        self.sandbox.write("calls", "");
        crate::support::Outcome::from(self.command(line).env(log, "calls").output().unwrap()).succeeded();
        fs::read_to_string(self.sandbox.path("calls")).unwrap().lines().map(str::to_owned).collect()
    }

    /// Runs a command whose write of that index meets a `fault`.
    fn failing(&self, line: &str, write: usize, fault: &str) -> crate::support::Outcome {
        self.command(line).env("BAD_WRITE", (write + 1).to_string()).env("WRITE_FAULT", fault).output().unwrap().into()
    }
}
