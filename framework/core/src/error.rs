//! Errors, and the places in a user's files that they point to.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::wording::nearest;

/// The result of anything that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Bad input, or a run that failed.
#[derive(Clone, Debug)]
pub struct Error {
    bad_input: bool,
    message: String,
    help: Option<String>,
    locations: Vec<Location>,
}

impl Error {
    /// A fault in what the user gave. The program's exit status is 2.
    pub fn input(message: impl Into<String>) -> Error {
        Error { bad_input: true, message: message.into(), help: None, locations: Vec::new() }
    }

    /// A run that went wrong. The program's exit status is 1.
    pub fn failure(message: impl Into<String>) -> Error {
        Error { bad_input: false, ..Error::input(message) }
    }

    /// A failure to write `path`.
    pub fn writing(path: &Path, cause: impl fmt::Display) -> Error {
        Error::failure(format!("cannot write {}: {cause}", path.display()))
    }

    /// Adds advice on what to do.
    #[must_use]
    pub fn with_help(self, help: impl Into<String>) -> Error {
        Error { help: Some(help.into()), ..self }
    }

    /// Adds the nearest of the `known` names to a misspelt one, or else lists them.
    #[must_use]
    pub fn suggesting<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
        let known: Vec<&str> = known.into_iter().collect();
        match nearest(name, known.iter().copied()) {
            Some(best) => self.with_help(format!("did you mean `{best}`?")),
            None if known.is_empty() => self,
            None => self.with_help(format!("the choices are {}", known.join(", "))),
        }
    }

    #[doc(hidden)]
    #[must_use]
    pub fn at(mut self, location: &Location) -> Error {
        self.locations.push(location.clone());
        self
    }

    /// Points at `location`, unless a more exact place is known.
    pub(crate) fn or_at(self, location: &Location) -> Error {
        if self.locations.is_empty() { self.at(location) } else { self }
    }

    pub(crate) fn concerning(self, subject: &str) -> Error {
        Error { message: format!("{subject}: {}", self.message), ..self }
    }

    #[doc(hidden)]
    pub fn exit_status(&self) -> u8 {
        if self.bad_input { 2 } else { 1 }
    }

    #[doc(hidden)]
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// The place at fault first, then any that it clashes with.
    #[doc(hidden)]
    pub fn locations(&self) -> &[Location] {
        &self.locations
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.locations.first() {
            Some(location) => write!(f, "{location}: {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}

impl std::error::Error for Error {}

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
