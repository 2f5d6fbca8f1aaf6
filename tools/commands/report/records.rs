//! What the readers of text and of HDF5 share: records from several segments, some of which may be damaged.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::path::Path;

/// The files that could not be read in full, each with the reason.
#[derive(Default)]
pub(super) struct Problems(pub BTreeSet<String>);

impl Problems {
    pub fn add(&mut self, file: &Path, reason: impl Display) {
        self.0.insert(format!("{}: {reason}", file.display()));
    }

    /// The value, unless there was a problem.
    pub fn check<T>(&mut self, file: &Path, result: Result<T, impl Display>) -> Option<T> {
        result.map_err(|reason| self.add(file, reason)).ok()
    }
}

/// At most `count` records, evenly spread: always the last, and the first if there is room.
pub(super) fn spread<T>(records: &[T], count: usize) -> impl Iterator<Item = &T> {
    let last = records.len().saturating_sub(1);
    let gaps = count.min(records.len()).saturating_sub(1);
    (0..=gaps).filter_map(move |n| records.get((n * last + gaps / 2).checked_div(gaps).unwrap_or(last)))
}
