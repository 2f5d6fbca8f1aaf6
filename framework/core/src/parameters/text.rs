//! Text files as editors save them.

use std::io::Read;
use std::path::Path;

use crate::{Error, Result};

/// Reads at most `limit` bytes of text, which is UTF-8 unless a byte-order mark says UTF-16. Every line ends in `\n`.
/// Characters of any other encoding are accepted in comments, where they mean nothing.
pub fn read_text(path: &Path, limit: usize) -> Result<String> {
    let complain = |cause: String| Error::input(format!("cannot read {}: {cause}", path.display()));
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(limit as u64 + 1).read_to_end(&mut bytes))
        .map_err(|cause| complain(cause.to_string()))?;
    if bytes.len() > limit {
        return Err(complain(format!("it is larger than the limit of {limit} bytes")));
    }
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    match text.lines().position(is_garbled) {
        None => Ok(text),
        Some(index) => Err(complain(format!(
            "line {} is neither UTF-8 text nor UTF-16 with a byte-order mark; save the file as UTF-8",
            index + 1
        ))),
    }
}

fn is_garbled(line: &str) -> bool {
    line.contains('\0') || line.split('#').next().is_some_and(|code| code.contains(char::REPLACEMENT_CHARACTER))
}
