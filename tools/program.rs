//! How this program is started again, for a job, a benchmark or a run of a sweep.

use std::ffi::OsString;
use std::process::Command;
use std::sync::OnceLock;

use cereus_core::{Error, Result};

static WORDS: OnceLock<Vec<OsString>> = OnceLock::new();

/// Says which words start the command line, where that is a script and the process is its interpreter.
pub fn started_as(words: Vec<OsString>) {
    WORDS.get_or_init(|| words);
}

/// The file to execute, and any arguments that come before the command's own.
pub(crate) fn words() -> Result<Vec<OsString>> {
    let own = || std::env::current_exe().map(|path| vec![path.into()]);
    let words = WORDS.get().filter(|words| !words.is_empty()).cloned().map_or_else(own, Ok);
    words.map_err(|cause| Error::failure(format!("cannot tell where this program is: {cause}")))
}

pub(crate) fn command() -> Result<Command> {
    let words = words()?;
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    Ok(command)
}
