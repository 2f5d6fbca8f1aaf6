//! A user's files and options as text, and places in them.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

/// The text of a file or of a command-line option.
#[derive(Debug)]
pub struct Source {
    /// The path or the option, as the user wrote it.
    pub name: String,
    /// The content.
    pub text: String,
    /// What the paths in it are relative to.
    pub directory: PathBuf,
}

/// Some bytes of a [`Source`].
#[derive(Clone, Debug)]
pub struct Location {
    /// The whole text.
    pub source: Arc<Source>,
    /// The bytes.
    pub range: Range<usize>,
}

impl Location {
    /// The line and the column, counted from 1.
    pub fn position(&self) -> (usize, usize) {
        let before = self.source.text.get(..self.range.start).unwrap_or_default();
        let line = before.rsplit('\n').next().unwrap_or_default();
        (before.matches('\n').count() + 1, line.chars().count() + 1)
    }

    pub(crate) fn text(&self) -> &str {
        self.source.text.get(self.range.clone()).unwrap_or_default()
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.source.name.starts_with("--") {
            return write!(f, "{} {}", self.source.name, self.source.text);
        }
        let (line, column) = self.position();
        write!(f, "{}:{line}:{column}", self.source.name)
    }
}
