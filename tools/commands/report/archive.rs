//! What a simulation's directory holds, over all its segments.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use cereus_core::Result;

use super::label::Label;
use crate::legends::Legends;
use crate::segments::{PARAMETERS, entries, folders, no_run};

/// The parts of a data file's name: `rho.maximum.asc` has the variable `rho`, the kind `maximum` and the format `asc`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Name {
    pub variable: String,
    pub kind: String,
    pub format: String,
}

/// One start of the program.
pub(super) struct Segment {
    /// The segment's name, such as `output-0000`.
    pub name: String,
    /// Where its files are.
    pub data: PathBuf,
}

impl Segment {
    /// A text file, if it is there.
    pub fn text(&self, name: &str) -> Option<String> {
        fs::read(self.data.join(name)).ok().map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
    }
}

pub(super) struct Archive {
    pub path: PathBuf,
    pub name: String,
    pub segments: Vec<Segment>,
    /// Each name, with its files in the order of the segments.
    pub files: BTreeMap<Name, Vec<PathBuf>>,
    pub legends: Legends,
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

impl Archive {
    pub fn open(path: &Path) -> Result<Archive> {
        let segment = |data: PathBuf| Segment { name: file_name(data.parent().unwrap_or(&data)), data };
        let folders = folders(path);
        let legends = Legends::recorded(&folders);
        let segments: Vec<Segment> = folders.into_iter().map(segment).collect();
        if segments.is_empty() {
            return Err(no_run(path));
        }
        let name = file_name(&path.canonicalize().unwrap_or_else(|_| path.to_owned()));
        let mut files: BTreeMap<Name, Vec<PathBuf>> = BTreeMap::new();
        for file in segments.iter().flat_map(|segment| entries(&segment.data)).filter(|file| file.is_file()) {
            if let [variable, kind, format] = file_name(&file).split('.').collect::<Vec<_>>()[..] {
                let [variable, kind, format] = [variable, kind, format].map(str::to_owned);
                files.entry(Name { variable, kind, format }).or_default().push(file);
            }
        }
        Ok(Archive { path: path.to_owned(), name, segments, files, legends })
    }

    /// The files of some kinds in one format.
    pub fn select(&self, kinds: &[&str], format: &str) -> impl Iterator<Item = (&Name, &[PathBuf])> {
        let wanted = move |name: &Name| name.format == format && kinds.contains(&name.kind.as_str());
        self.files.iter().filter(move |(name, _)| wanted(name)).map(|(name, files)| (name, files.as_slice()))
    }

    /// The text files of one variable and kind.
    pub fn tables(&self, variable: &str, kind: &str) -> &[PathBuf] {
        let [variable, kind, format] = [variable, kind, "asc"].map(str::to_owned);
        self.files.get(&Name { variable, kind, format }).map_or(&[], Vec::as_slice)
    }

    /// Whether the series `name` holds the redshift of every iteration.
    pub fn is_redshift(&self, name: &str) -> bool {
        self.legends.of_redshift_file(name).is_some()
    }

    /// The symbol that a variable is declared with, or else its name.
    pub fn symbol(&self, variable: &str) -> Label {
        let declared = self.legends.0.get(variable).or_else(|| self.legends.of_redshift_file(variable));
        declared.and_then(|legend| legend.label.as_deref()).map_or_else(|| variable.into(), Label::symbol)
    }

    /// What follows `start` on each line of the recorded parameters that begins so.
    fn settings(&self, start: &str) -> Vec<String> {
        let texts: Vec<String> = self.segments.iter().filter_map(|segment| segment.text(PARAMETERS)).collect();
        let lines = texts.iter().flat_map(|text| text.lines());
        lines.filter_map(|line| line.trim().strip_prefix(start).map(str::to_owned)).collect()
    }

    /// The names under `series.points`, which are recorded on one line, as `{P: [0, 0, 0], …}`.
    pub fn point_names(&self) -> BTreeSet<String> {
        let lists = self.settings("points: {");
        let names = lists.iter().flat_map(|list| list.split(", ")).filter_map(|entry| entry.split_once(": "));
        names.map(|(name, _)| name.trim_matches('"').to_owned()).collect()
    }
}
