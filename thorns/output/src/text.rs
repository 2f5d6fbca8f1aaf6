//! Text files that are never left half written.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use cereus_framework::{Error, Result};

/// A number with the fewest digits that read back as the same.
pub(crate) fn number(value: f64) -> String {
    if value.is_nan() { "nan".to_owned() } else { format!("{value:e}") }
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
