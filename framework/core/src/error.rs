//! Errors, which can point to places in a user's files.

use std::fmt;
use std::path::Path;

use crate::source::Location;
use crate::wording::nearest;

/// The result of anything that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Bad input, or a run that failed.
#[derive(Clone, Debug)]
pub struct Error {
    bad_input: bool,
    is_breakdown: bool,
    is_shortage: bool,
    message: String,
    help: Option<String>,
    locations: Vec<Location>,
}

impl Error {
    /// A fault in what the user gave. The program's exit status is 2.
    pub fn input(message: impl Into<String>) -> Error {
        Error {
            bad_input: true,
            is_breakdown: false,
            is_shortage: false,
            message: message.into(),
            help: None,
            locations: Vec::new(),
        }
    }

    /// A run that went wrong. The program's exit status is 1.
    pub fn failure(message: impl Into<String>) -> Error {
        Error { bad_input: false, ..Error::input(message) }
    }

    /// An evolution that cannot go on. The error's help is the `guess` at the cause, unless an earlier warning has a
    /// better one.
    pub fn breakdown(message: impl Into<String>, guess: &str) -> Error {
        Error { is_breakdown: true, ..Error::failure(message) }.blaming(guess)
    }

    /// Whether the error is a [breakdown](Error::breakdown).
    pub fn is_breakdown(&self) -> bool {
        self.is_breakdown
    }

    /// A run whose state is sound, but which cannot go on with the memory that it has. All ranks meet it together.
    pub(crate) fn shortage(message: String) -> Error {
        Error { is_shortage: true, ..Error::failure(message) }
    }

    /// Whether the run lacks the memory to go on, though its state is sound.
    pub fn is_shortage(&self) -> bool {
        self.is_shortage
    }

    /// Gives a breakdown another cause.
    #[must_use]
    pub fn blaming(self, cause: &str) -> Error {
        self.with_help(format!("{cause}; the output so far is intact"))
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

    /// Replaces the message, for an error whose place was noted before its cause was known.
    #[must_use]
    pub fn with_message(self, message: String) -> Error {
        Error { message, ..self }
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

    /// Adds a place in a user's file.
    #[must_use]
    pub fn at(mut self, location: &Location) -> Error {
        self.locations.push(location.clone());
        self
    }

    /// Points at `location`, unless a more exact place is known.
    pub(crate) fn or_at(self, location: &Location) -> Error {
        if self.locations.is_empty() { self.at(location) } else { self }
    }

    /// Puts a `subject`, such as the name of a thorn, before the message.
    #[must_use]
    pub fn concerning(self, subject: &str) -> Error {
        Error { message: format!("{subject}: {}", self.message), ..self }
    }

    /// The status that the program ends with: 2 for bad input, and 1 for a failure.
    pub fn exit_status(&self) -> u8 {
        if self.bad_input { 2 } else { 1 }
    }

    /// The error's advice on what to do, if it has any.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// The places in the user's files: first the one at fault, then any that it clashes with.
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
