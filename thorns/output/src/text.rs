//! Text files that are never left half written.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use cereus_framework::{Error, Result, Segment};

/// A number with the fewest digits that read back as the same.
pub(crate) fn number(value: f64) -> String {
    if value.is_nan() { "nan".to_owned() } else { format!("{value:e}") }
}

/// The files that one routine has begun. None is kept open, since there can be more than a process may hold.
#[derive(Default)]
pub(crate) struct TextFiles(BTreeSet<String>);

impl TextFiles {
    /// Adds a record in one write, after the header if the file is new. If that fails, none of the record stays.
    pub fn append(&mut self, segment: &Segment, name: &str, header: &str, record: &str) -> Result<()> {
        let path = segment.file(name)?;
        let text = if self.0.insert(name.to_owned()) { format!("{header}{record}") } else { record.to_owned() };
        let failed = |cause| Error::writing(&path, cause);
        let mut file = File::options().append(true).create(true).open(&path).map_err(failed)?;
        let length = file.metadata().map_err(failed)?.len();
        file.write_all(text.as_bytes()).map_err(|cause| {
            // Half a line would read as a wrong number, and an empty file not at all.
            let _ = if length == 0 { fs::remove_file(&path) } else { file.set_len(length) };
            failed(cause)
        })
    }
}

/// Where a file is written until it is whole. No reader takes it for output.
pub(crate) fn draft_of(name: &str) -> String {
    format!("{name}.part")
}

/// Gives a file new content, all at once or not at all.
pub(crate) fn replace(path: &Path, draft: &Path, text: &str) -> Result<()> {
    let write = || {
        let mut file = File::create(draft)?;
        file.write_all(text.as_bytes())?;
        file.sync_data()?;
        fs::rename(draft, path)
    };
    write().map_err(|cause| {
        let _ = fs::remove_file(draft);
        Error::writing(path, cause)
    })
}
