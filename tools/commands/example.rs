//! `cereus example`.

use cereus_core::{Error, Result};
use clap::Args;

use crate::messages::pairs;
use crate::terminal::print;

/// The name and the text of each file in parfiles/, as `build.rs` lists them.
pub const EXAMPLES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

#[derive(Args)]
pub(crate) struct Options {
    /// The file to print
    name: Option<String>,
}

impl Options {
    pub fn execute(self) -> Result<()> {
        let Some(name) = self.name else {
            let title = |text: &str| text.lines().next().unwrap_or_default().trim_start_matches(['#', ' ']).to_owned();
            return print(&pairs(&EXAMPLES.iter().map(|&(name, text)| (name, title(text))).collect::<Vec<_>>()));
        };
        print(find(&name)?)
    }
}

/// The text of an example.
pub(super) fn find(name: &str) -> Result<&'static str> {
    let stem = name.strip_suffix(".yaml").unwrap_or(name);
    let unknown = || Error::input(format!("unknown example `{name}`")).suggesting(stem, EXAMPLES.iter().map(|it| it.0));
    EXAMPLES.iter().find(|(known, _)| known.eq_ignore_ascii_case(stem)).map(|it| it.1).ok_or_else(unknown)
}
