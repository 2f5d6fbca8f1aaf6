//! The pieces of the parameter file that the import writes: its thorns and its comments.

use serde_json::{Map, Value};

/// Each thorn of the new file, with its parameters.
pub(super) type Thorns = Map<String, Value>;

pub(super) fn comment(text: &str) -> String {
    text.lines().map(|line| format!("# {line}\n")).collect()
}

/// Text from the user's file, made safe for a line of a comment.
pub(super) fn one_line(text: &str) -> String {
    let is_gap = |c: char| c.is_whitespace() || c.is_control() || ['\u{feff}', '\u{fffe}', '\u{ffff}'].contains(&c);
    text.split(is_gap).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}
