//! Starts runs on ranks, sends them signals, and reads all that they wrote.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value as Json;

use crate::support::{Outcome, Sandbox, WARPED, in_clone, program};

pub const MPIRUN: &str = "tests/fixtures/mpirun";

/// The `--mpi` that srun needs for the library under test, which is Open MPI unless `make test-mpich` says otherwise.
#[cfg(feature = "mpi")]
pub fn plugin() -> &'static str {
    if std::env::var("TEST_MPI").is_ok_and(|name| name == "mpich") { "pmi2" } else { "pmix" }
}

/// Output of every kind, and at the end a checkpoint, which holds every evolved variable.
pub const OUTPUT: &str = "  series:
    every: 3
    variables: [rho, H, gxx_error, mass]
    reductions: [minimum, maximum, sum, norm2]
    points: {P: [0.1, -0.05, 0.02]}
    lines: [x, y, z]
  hdf5: {every: 4, variables: [rho, H], planes: [xz]}
  checkpoint:
";

/// A periodic run with a shift, on a grid that no number of ranks divides evenly.
pub fn warped(time: &str) -> String {
    WARPED.replace("cells: 16", "cells: [13, 11, 17]").replace("{start: 1, end: 1.5, courant: 0.2}", time) + OUTPUT
}

/// A run of `sim.yaml` on one thread, not yet started.
#[derive(Clone)]
pub struct Launch<'a> {
    sandbox: &'a Sandbox,
    ranks: Option<usize>,
    arguments: Vec<String>,
    /// Shell commands that each process runs before it becomes the program.
    prelude: String,
    has_own_thorns: bool,
}

impl<'a> Launch<'a> {
    /// `options` are split at spaces.
    pub fn new(sandbox: &'a Sandbox, options: &str) -> Launch<'a> {
        let threads = if options.contains("--threads") { "" } else { "--threads 1" };
        let arguments = format!("run sim.yaml {threads} {options}").split_whitespace().map(str::to_owned).collect();
        Launch { sandbox, ranks: None, arguments, prelude: String::new(), has_own_thorns: false }
    }

    pub fn on(self, ranks: usize) -> Launch<'a> {
        Launch { ranks: Some(ranks), ..self }
    }

    pub fn after(self, prelude: &str) -> Launch<'a> {
        Launch { prelude: prelude.to_owned(), ..self }
    }

    /// Runs the program that has the thorns of [`super::thorns`].
    pub fn with_own_thorns(self) -> Launch<'a> {
        Launch { has_own_thorns: true, ..self }
    }

    fn command(&self) -> Command {
        let mut command = Command::new(if self.ranks.is_some() { in_clone(MPIRUN) } else { "sh".into() });
        if let Some(ranks) = self.ranks {
            command.args(["-n", &ranks.to_string(), "sh"]);
        }
        let script =
            format!("echo $$ > pid-${{OMPI_COMM_WORLD_RANK:-${{PMI_RANK:-0}}}}\n{}\nexec \"$@\"", self.prelude);
        command.args(["-c", &script, "sh"]).current_dir(self.sandbox.path("")).stdin(Stdio::null());
        command.env_remove("RUST_BACKTRACE");
        if self.has_own_thorns {
            command.arg(std::env::current_exe().unwrap()).args(["--exact", "mpi::thorns::program", "--ignored"]);
            command.arg("--nocapture").env("CEREUS_ARGUMENTS", self.arguments.join(" "));
        } else {
            command.arg(program()).args(&self.arguments);
        }
        command
    }

    pub fn run(&self) -> Outcome {
        self.command().output().unwrap().into()
    }

    pub fn spawn(&self) -> Running<'a> {
        let errors = fs::File::create(self.sandbox.path("stderr")).unwrap();
        Running { sandbox: self.sandbox, child: self.command().stdout(Stdio::null()).stderr(errors).spawn().unwrap() }
    }
}

/// A run in the background, which does not outlive its test.
pub struct Running<'a> {
    sandbox: &'a Sandbox,
    /// The launcher, or the program if there is none.
    pub child: Child,
}

impl Running<'_> {
    fn errors(&self) -> String {
        fs::read_to_string(self.sandbox.path("stderr")).unwrap()
    }

    /// Waits for something that the run will do.
    #[track_caller]
    pub fn until(&mut self, mut has_happened: impl FnMut() -> bool) {
        let began = Instant::now();
        while !has_happened() {
            let is_alive = self.child.try_wait().unwrap().is_none();
            assert!(is_alive && began.elapsed().as_secs() < 300, "waited in vain:\n{}", self.errors());
            std::thread::sleep(Duration::from_micros(200));
        }
    }

    /// Sends a signal to one rank, or else to the launcher.
    pub fn signal(&self, name: &str, rank: Option<usize>) {
        let of_rank = |rank| fs::read_to_string(self.sandbox.path(&format!("pid-{rank}"))).unwrap();
        let pid = rank.map_or(self.child.id().to_string(), of_rank);
        Command::new("sh").args(["-c", &format!("kill -s {name} {pid}")]).status().unwrap();
    }

    /// Lets rank 0 go on for the length of a `pause` at a time, until it has been stopped in the act.
    #[track_caller]
    pub fn hold_when(&mut self, mut pause: impl FnMut(), is_caught: impl Fn() -> bool) {
        let pid = fs::read_to_string(self.sandbox.path("pid-0")).unwrap().trim().parse().unwrap();
        self.until(|| {
            send(pid, libc::SIGCONT);
            pause();
            send(pid, libc::SIGSTOP);
            // A system call that is under way ends first.
            let stat = || fs::read_to_string(format!("/proc/{pid}/stat"));
            while stat().is_ok_and(|stat| [") R ", ") D ", ") S "].iter().any(|state| stat.contains(state))) {
                std::thread::yield_now();
            }
            is_caught()
        });
    }

    pub fn end(mut self) -> Outcome {
        Outcome { status: self.child.wait().unwrap().code(), out: String::new(), err: self.errors() }
    }
}

/// A shell's `kill` would take longer to start than a run takes to write a file.
#[allow(unsafe_code)]
fn send(pid: i32, signal: i32) {
    // SAFETY: the call touches no memory.
    unsafe { libc::kill(pid, signal) };
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        if self.child.try_wait().is_ok_and(|status| status.is_none()) {
            self.signal("TERM", None);
            self.signal("CONT", None);
            let _ = self.child.wait();
        }
    }
}

fn entries(directory: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = fs::read_dir(directory).into_iter().flatten().map(|e| e.unwrap().path()).collect();
    paths.sort();
    paths
}

fn name(path: &Path) -> &str {
    path.file_name().unwrap().to_str().unwrap()
}

/// The directories that hold the files of each segment of a run.
pub fn segments(sandbox: &Sandbox, run: &str) -> Vec<PathBuf> {
    entries(&sandbox.path(run))
        .into_iter()
        .filter(|path| path.is_dir() && name(path) != "replay")
        .map(|path| path.join(run))
        .collect()
}

/// The `status.json` of a run's last segment.
pub fn status(sandbox: &Sandbox, run: &str) -> Json {
    fs::read_to_string(segments(sandbox, run).pop().unwrap().join("status.json")).unwrap().parse().unwrap()
}

/// The checkpoints of a run, oldest first, each with its iteration.
pub fn checkpoints(sandbox: &Sandbox, run: &str) -> Vec<(u64, PathBuf)> {
    let numbered = |path: PathBuf| {
        Some((name(&path).strip_prefix("checkpoint.chkpt.it_")?.strip_suffix(".h5")?.parse().unwrap(), path))
    };
    let mut all: Vec<_> = segments(sandbox, run).iter().flat_map(|path| entries(path)).filter_map(numbered).collect();
    all.sort();
    all
}

/// A row of a text file or a dataset: the file's name, the iteration, and the content to the bit.
pub type Record = (String, u64, String);

fn datasets(group: &hdf5::Group) -> Vec<(String, String)> {
    let bits = |dataset: hdf5::Dataset| {
        let values: Vec<u64> = dataset.read_raw().unwrap().into_iter().map(f64::to_bits).collect();
        (dataset.name(), format!("{values:x?}"))
    };
    group.datasets().unwrap().into_iter().map(bits).collect()
}

/// All the output of a segment.
pub fn records(segment: &Path) -> Vec<Record> {
    let mut records = Vec::new();
    for path in entries(segment).iter().filter(|path| !name(path).starts_with("checkpoint")) {
        let mut add = |words: &str, content: &str| {
            let iteration = words.split(' ').next().unwrap().parse().unwrap();
            records.push((name(path).to_owned(), iteration, content.to_owned()));
        };
        if name(path).ends_with(".asc") {
            let text = fs::read_to_string(path).unwrap();
            text.lines()
                .filter(|row| !row.is_empty() && !row.starts_with('#'))
                .for_each(|row| add(row.rsplit("# ").next().unwrap(), row));
        } else if name(path).ends_with(".h5") {
            for (name, bits) in datasets(&hdf5::File::open(path).unwrap()) {
                add(name.split_once("it=").unwrap().1, &format!("{name} {bits}"));
            }
        }
    }
    records
}

/// The output of all segments, and the state in the newest checkpoint, in order.
pub fn results(sandbox: &Sandbox, run: &str) -> Vec<Record> {
    let mut all: Vec<Record> = segments(sandbox, run).iter().flat_map(|segment| records(segment)).collect();
    if let Some((iteration, path)) = checkpoints(sandbox, run).pop() {
        let state = hdf5::File::open(path).unwrap().groups().unwrap().iter().flat_map(datasets).collect::<Vec<_>>();
        all.extend(state.into_iter().map(|(name, bits)| (name, iteration, bits)));
    }
    all.sort();
    all
}

/// Asserts that two runs have the same results, and says where they first differ.
#[track_caller]
pub fn assert_same(results: &[Record], expected: &[Record], what: &str) {
    assert!(expected.len() > 5, "there are results to compare");
    if let Some((found, wanted)) = results.iter().zip(expected).find(|(found, wanted)| found != wanted) {
        panic!("{what}: {} at {} differs from {} at {}", found.0, found.1, wanted.0, wanted.1);
    }
    assert_eq!(results.len(), expected.len(), "{what}");
}
