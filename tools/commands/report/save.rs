//! Writes the report's files, and never over anyone else's.
//!
//! Each file ends in a comment with a checksum of the rest. So the report knows its own files wherever they lie, and
//! one that the user has retouched counts as the user's.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use cereus_core::{Error, Result};
use cereus_files::Draft;

const SEAL: &str = "<!-- written by cereus report, checksum ";

fn seal(content: &str) -> String {
    // FNV-1a, since the standard library's hash may change from one release of Rust to the next.
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("{SEAL}{:016x} -->\n", content.bytes().fold(0xcbf2_9ce4_8422_2325, mix))
}

fn may_replace(path: &Path) -> bool {
    let is_sealed = |text: String| text.rfind(SEAL).is_some_and(|at| text[at..] == seal(&text[..at]));
    match path.symlink_metadata() {
        Ok(found) => found.is_file() && fs::read_to_string(path).is_ok_and(is_sealed),
        Err(cause) => cause.kind() == ErrorKind::NotFound,
    }
}

/// Writes each content under its name, or nothing at all if a file of the user's is in the way.
pub(super) fn save(directory: &Path, files: &[(&str, &str)]) -> Result<()> {
    let elsewhere = |message: String| Error::input(message).with_help("choose another directory with --output");
    let unusable = |cause: std::io::Error| elsewhere(format!("cannot write to {}: {cause}", directory.display()));
    fs::create_dir_all(directory).map_err(unusable)?;
    if let Some(path) = files.iter().map(|(name, _)| directory.join(name)).find(|path| !may_replace(path)) {
        let message = format!("{} is in the way: no report wrote it, or it has been changed since", path.display());
        return Err(Error::input(message).with_help("move it, or choose another directory with --output"));
    }
    // A file appears whole or not at all, so a browser never sees half a page, and a full disk leaves no broken seal.
    for (name, content) in files {
        let draft = Draft::beside(&directory.join(name)).map_err(|error| elsewhere(error.to_string()))?;
        draft.write(format!("{content}{}", seal(content)))?;
    }
    Ok(())
}
