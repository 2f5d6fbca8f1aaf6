//! Runs the program in a directory of its own, and reads what it wrote.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub use cereus::embedding::complete;
use tempfile::TempDir;

/// The program under test.
pub const CEREUS: &str = env!("CARGO_BIN_EXE_cereus");

/// The program under test, or the copy that TEST_CEREUS names on a machine to which the tests have been taken.
pub fn program() -> PathBuf {
    std::env::var_os("TEST_CEREUS").map_or(CEREUS.into(), PathBuf::from)
}

/// A file of the clone, which on such a machine is the one that CARGO_MANIFEST_DIR names.
pub fn in_clone(path: &str) -> PathBuf {
    std::env::var_os("CARGO_MANIFEST_DIR").map_or(env!("CARGO_MANIFEST_DIR").into(), PathBuf::from).join(path)
}

/// Einstein–de Sitter in coordinates that give it a lapse, a shift and moving dust.
pub const WARPED: &str = "thorns:
  grid: {lower: -1, upper: 1, cells: 16}
  time: {start: 1, end: 1.5, courant: 0.2}
  rk4:
  bssn:
  dust:
  flrw: {hubble: 2/3}
  exact_gauge:
  coordinates:
    t: t + 0.05*sin(pi*x)*cos(pi*y) + 0.025*sin(pi*z)
    x: x + 0.05*sin(pi*y + t)
    y: y + 0.05*sin(pi*z + 2*t)*cos(pi*x)
    z: z + 0.05*cos(pi*(x + y) - t)
  constraints:
  errors:
";

/// The text of a file in parfiles/.
pub fn example(name: &str) -> String {
    fs::read_to_string(in_clone(&format!("parfiles/{name}.yaml"))).unwrap()
}

/// How a command ended.
#[derive(Debug)]
pub struct Outcome {
    /// The exit status; `None` after a signal.
    pub status: Option<i32>,
    /// Standard output.
    pub out: String,
    /// Standard error.
    pub err: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Outcome {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Outcome { status: output.status.code(), out: text(&output.stdout), err: text(&output.stderr) }
    }
}

impl Outcome {
    /// Asserts success.
    #[track_caller]
    pub fn succeeded(self) -> Outcome {
        assert_eq!(self.status, Some(0), "{}", self.err);
        self
    }

    /// Asserts an exit status, and that standard error holds each of `words`.
    #[track_caller]
    pub fn failed(self, status: i32, words: &[&str]) -> Outcome {
        assert_eq!(self.status, Some(status), "{}", self.err);
        for word in words {
            assert!(self.err.contains(word), "`{word}` is missing from:\n{}", self.err);
        }
        self
    }
}

/// A working directory that is removed afterwards. Its parameter file is `sim.yaml`, so the output goes to `sim`.
pub struct Sandbox(TempDir, PathBuf);

impl Sandbox {
    /// A directory that holds `sim.yaml`.
    pub fn new(parameters: &str) -> Sandbox {
        let sandbox = Sandbox(TempDir::new().unwrap(), program());
        sandbox.write("sim.yaml", parameters);
        sandbox
    }

    /// Makes the sandbox run another build of the program.
    pub fn running(self, program: &Path) -> Sandbox {
        Sandbox(self.0, program.to_owned())
    }

    /// A path in the directory.
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    /// The program with some arguments, not yet started.
    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(&self.1);
        command.args(args).current_dir(self.0.path());
        command
    }

    /// Runs the program.
    pub fn cereus(&self, args: &[&str]) -> Outcome {
        self.command(args).output().unwrap().into()
    }

    /// Gives `sim.yaml` to a command, with `--set` for each of `changes`, and then `more`.
    pub fn with(&self, command: &str, changes: &[&str], more: &[&str]) -> Outcome {
        let changes = changes.iter().flat_map(|&change| ["--set", change]);
        self.cereus(&[command, "sim.yaml"].into_iter().chain(changes).chain(more.iter().copied()).collect::<Vec<_>>())
    }

    /// A file of the first segment.
    pub fn output(&self, name: &str) -> PathBuf {
        self.path("sim/output-0000/sim").join(name)
    }

    /// The times and values in a text file of the first segment, such as `rho.maximum.asc`.
    #[track_caller]
    pub fn series(&self, name: &str) -> Vec<(f64, f64)> {
        columns(&self.output(name)).into_iter().map(|row| (row[1], row[2])).collect()
    }

    /// The last value in such a file.
    #[track_caller]
    pub fn last(&self, name: &str) -> f64 {
        self.series(name).last().unwrap().1
    }

    /// Every `.asc` file of the first segment, by name.
    pub fn text_output(&self) -> BTreeMap<String, String> {
        let names =
            fs::read_dir(self.output("")).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let read = |name: String| (name.clone(), fs::read_to_string(self.output(&name)).unwrap());
        names.filter(|name| name.ends_with(".asc")).map(read).collect()
    }
}

/// The numbers in a text file, row by row.
#[track_caller]
pub fn columns(path: &Path) -> Vec<Vec<f64>> {
    let text = fs::read_to_string(path).unwrap_or_else(|cause| panic!("{}: {cause}", path.display()));
    let rows = text.lines().filter(|line| !line.starts_with('#') && !line.is_empty());
    rows.map(|line| line.split_whitespace().map(|word| word.parse().unwrap()).collect()).collect()
}

/// Runs a parameter file to its end on one thread, with `--set` for each of `changes`.
#[track_caller]
pub fn run(parameters: &str, changes: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new(parameters);
    sandbox.with("run", changes, &["--threads", "1"]).succeeded();
    sandbox
}

/// The order of convergence that two errors show, when the second resolution is `ratio` times as fine.
pub fn order(coarse: f64, fine: f64, ratio: f64) -> f64 {
    (coarse / fine).ln() / ratio.ln()
}
