//! A sweep's directory: which runs it has, and what sets each apart. Each of them is a run like any other.

mod checks;
mod plan;
mod variation;

use std::fs;
use std::path::{Path, PathBuf};

use cereus_core::{Error, Result};
use cereus_files::Draft;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json};

pub(crate) use self::plan::{Plan, Queued};
pub(crate) use self::variation::Variation;
use crate::messages::json_text;
use crate::segments::SWEEP;

/// The tables across the runs: a row for each, the means of their last values, and the means at each time.
pub(crate) const TABLES: [&str; 3] = ["table.csv", "means.csv", "curves.csv"];
/// The script of the latest array of jobs. Slurm keeps its own copy.
pub(crate) const ARRAY: &str = "array.sh";
/// Lists the tables and scripts that the sweep has written. Each name is added before its file is made.
const MANIFEST: &str = ".manifest";
const FORMAT: u64 = 1;

/// One run of a sweep.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Member {
    /// The value of each parameter that is varied. Members with the same values are an ensemble.
    pub values: Map<String, Json>,
    pub seed: Option<u64>,
}

/// The content of the file [`SWEEP`].
#[derive(Serialize, Deserialize)]
struct Stored {
    format: u64,
    runs: Vec<StoredRun>,
}

#[derive(Serialize, Deserialize)]
struct StoredRun {
    #[serde(skip_deserializing)]
    name: String,
    #[serde(flatten)]
    member: Member,
}

pub(crate) struct Sweep {
    pub path: PathBuf,
    pub members: Vec<Member>,
}

/// A value as the user would write it.
pub(crate) fn shown(value: &Json) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// Refuses a path that the sweep is to take, if anything is there.
fn check_free(path: &Path) -> Result<()> {
    let error = || Error::input(format!("{} is in the way, and the sweep did not write it", path.display()));
    if path.symlink_metadata().is_ok() { Err(error().with_help("move it, or choose another --output")) } else { Ok(()) }
}

impl Member {
    /// The varied parameters, as in "grid.cells = 16, bssn.order = 6".
    pub fn settings(&self) -> String {
        self.values.iter().map(|(name, value)| format!("{name} = {}", shown(value))).collect::<Vec<_>>().join(", ")
    }
}

impl Sweep {
    /// Reads the sweep in a directory, if there is one.
    pub fn read(path: &Path) -> Result<Option<Sweep>> {
        let file = path.join(SWEEP);
        if !file.exists() {
            return Ok(None);
        }
        let unreadable = |cause: String| Error::input(format!("cannot read {}: {cause}", file.display()));
        let text = fs::read_to_string(&file).map_err(|cause| unreadable(cause.to_string()))?;
        let stored: Stored = serde_json::from_str(&text).map_err(|cause| unreadable(cause.to_string()))?;
        if stored.format != FORMAT || stored.runs.is_empty() {
            return Err(unreadable(format!("it is no list of runs in format {FORMAT}")));
        }
        Ok(Some(Sweep { path: path.to_owned(), members: stored.runs.into_iter().map(|run| run.member).collect() }))
    }

    fn write(&self) -> Result<()> {
        let run = |(n, member)| StoredRun { name: Sweep::name(n), member };
        let stored = Stored { format: FORMAT, runs: self.members.iter().cloned().enumerate().map(run).collect() };
        if !self.path.join(SWEEP).exists() {
            Draft::beside(&self.path.join(MANIFEST))?.write("")?;
        }
        Draft::beside(&self.path.join(SWEEP))?.write(json_text(&stored))
    }

    /// The names of the tables and the script, as far as the sweep has written them.
    fn own_files(&self) -> Vec<&'static str> {
        let listed = fs::read_to_string(self.path.join(MANIFEST));
        let is_listed = |name: &&str| listed.as_ref().ok().is_none_or(|text| text.lines().any(|line| line == *name));
        TABLES.into_iter().chain([ARRAY]).filter(is_listed).collect()
    }

    /// Refuses a file of the user's under the name of a table or of the script.
    pub fn check_own(&self, name: &str) -> Result<()> {
        if self.own_files().contains(&name) { Ok(()) } else { check_free(&self.path.join(name)) }
    }

    /// Writes a table or the script, which others may be reading.
    pub fn replace(&self, name: &str, text: &str) -> Result<()> {
        self.check_own(name)?;
        let own = self.own_files();
        if !own.contains(&name) {
            Draft::beside(&self.path.join(MANIFEST))?.write([&own[..], &[name, ""]].concat().join("\n"))?;
        }
        Draft::beside(&self.path.join(name))?.write(text)
    }

    pub fn name(member: usize) -> String {
        format!("run-{member:04}")
    }

    pub fn directory(&self, member: usize) -> PathBuf {
        self.path.join(Sweep::name(member))
    }

    /// The parameter file of a member.
    pub fn parameters(&self, member: usize) -> PathBuf {
        self.directory(member).with_extension("yaml")
    }

    /// A member for messages, as in "run-0003 (grid.cells = 16, seed 2)".
    pub fn describe(&self, member: usize) -> String {
        let it = &self.members[member];
        let parts = [it.settings()].into_iter().chain(it.seed.map(|seed| format!("seed {seed}")));
        format!("{} ({})", Sweep::name(member), parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", "))
    }

    /// The names of the parameters that are varied.
    pub fn varied(&self) -> Vec<&str> {
        self.members[0].values.keys().map(String::as_str).collect()
    }

    pub fn has_seeds(&self) -> bool {
        self.members[0].seed.is_some()
    }
}
