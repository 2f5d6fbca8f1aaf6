//! The file `iterations.txt`, from which aurel learns which segment holds an iteration.
//!
//! aurel makes it if it is not there, but can then read neither a segment's last iteration nor a segment whose
//! iterations are unevenly spaced. So it is made here, and gives for each segment a range that holds all its
//! iterations.

use std::fs;
use std::path::{Path, PathBuf};

use cereus_core::host::Directory;
use cereus_files::Draft;
use cereus_framework::{Result, Segment};

use super::contents::Contents;
use crate::text::draft_of;

const NAME: &str = "iterations.txt";
const HEAD: &str = "Cereus wrote this for aurel. Each range holds all iterations of its segment, and perhaps others.\n";
const BLOCK: &str = " === restart ";

/// aurel's names for variables and for whole groups of them, where they are not the files'.
const NAMES: [(&str, &[&str]); 15] = [
    ("gammadown3", &["gxx", "gxy", "gxz", "gyy", "gyz", "gzz"]),
    ("Kdown3", &["kxx", "kxy", "kxz", "kyy", "kyz", "kzz"]),
    ("Ktrace", &["trK"]),
    ("alpha", &["alp"]),
    ("betaup3", &["betax", "betay", "betaz"]),
    ("rho0", &["rho"]),
    ("velup3", &["vel[0]", "vel[1]", "vel[2]"]),
    ("velx", &["vel[0]"]),
    ("vely", &["vel[1]"]),
    ("velz", &["vel[2]"]),
    ("Hamiltonian", &["H"]),
    ("Momentumup3", &["M1", "M2", "M3"]),
    ("Momentumx", &["M1"]),
    ("Momentumy", &["M2"]),
    ("Momentumz", &["M3"]),
];

/// Keeps the file up to date while a segment is written.
pub(super) struct Catalogue {
    path: PathBuf,
    draft: PathBuf,
    /// The file's text for the earlier segments.
    earlier: String,
    number: usize,
    iterations: Vec<u64>,
}

impl Catalogue {
    /// Prepares the catalogue, and writes nothing yet. Gives `None` if a file of its name exists that is neither
    /// aurel's nor Cereus's.
    pub fn new(segment: &Segment) -> Result<Option<Catalogue>> {
        let (run, number) = segment.place();
        if run.join(NAME).symlink_metadata().is_ok() && !is_catalogue(&run.join(NAME)) {
            return Ok(None);
        }
        let path = segment.file_of_run(NAME)?;
        let draft = segment.file_above(&draft_of(NAME))?;
        Ok(Some(Catalogue {
            path,
            draft,
            earlier: describe_segments(run, segment.name(), number),
            number,
            iterations: Vec::new(),
        }))
    }

    pub fn add(&mut self, iteration: u64, variables: Vec<&str>) -> Result<()> {
        self.iterations.push(iteration);
        let text = self.earlier.clone() + &block(self.number, variables, &self.iterations);
        Draft::new(self.draft.clone(), self.path.clone()).write(text)
    }
}

/// Whether Cereus or aurel has made the file, which may then be replaced. aurel's own would go out of date, and may be
/// empty.
fn is_catalogue(path: &Path) -> bool {
    let is_known = |text: String| text.is_empty() || text.starts_with(HEAD) || text.starts_with(BLOCK);
    !path.is_symlink() && fs::read_to_string(path).is_ok_and(is_known)
}

/// Rewrites a run's `iterations.txt`, aurel's list of the iterations in each segment, after output has been set aside.
/// A run that has no such file gets none.
pub fn renew_catalogue(directory: &Directory) -> Result<()> {
    let run = directory.path();
    let path = directory.path().join(NAME);
    match is_catalogue(&path) {
        true => Draft::beside(&path)?.write(describe_segments(run, directory.name(), usize::MAX)),
        false => Ok(()),
    }
}

/// The text for the segments before `end`. A segment whose files cannot be read here is left to aurel.
fn describe_segments(run: &Path, name: &str, end: usize) -> String {
    let describe = |(number, segment): (usize, PathBuf)| {
        let entries = fs::read_dir(segment.join(name)).ok()?.flatten();
        let variable = |entry: fs::DirEntry| Some(entry.file_name().to_str()?.strip_suffix(".xyz.h5")?.to_owned());
        let mut variables: Vec<String> = entries.filter_map(variable).collect();
        variables.sort();
        let list = |variable| Contents::open(&segment.join(name).join(format!("{variable}.xyz.h5")))?.datasets();
        let datasets = variables.first().map(list).transpose().ok()?.unwrap_or_default();
        let iterations: Vec<u64> = datasets.iter().map(|dataset| dataset.key.iteration).collect();
        Some(block(number, variables.iter().map(String::as_str).collect(), &iterations))
    };
    let earlier = Directory::segments(run).into_iter().filter(|&(number, _)| number < end);
    [HEAD.to_owned()].into_iter().chain(earlier.filter_map(describe)).collect()
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

/// The text for one segment. aurel cannot read Cereus's checkpoints, so it is told of none.
fn block(number: usize, mut variables: Vec<&str>, iterations: &[u64]) -> String {
    let (Some(first), Some(last)) = (iterations.first(), iterations.last()) else {
        return format!("{BLOCK}{number}\nCould not find 3D data\nNo checkpoints found\n");
    };
    let mut names = Vec::new();
    for (name, members) in NAMES {
        if members.iter().all(|member| variables.contains(member)) {
            variables.retain(|variable| !members.contains(variable));
            names.push(name);
        }
    }
    let names = [names, variables].concat().join("', '");
    let stride = iterations.iter().map(|iteration| iteration - first).fold(0, greatest_common_divisor).max(1);
    format!(
        "{BLOCK}{number}\n3D variables available: ['{names}']\nit = {first} -> {last}\n\
         rl = 0 at it = np.arange({first}, {}, {stride})\nNo checkpoints found\n",
        last + 1
    )
}
