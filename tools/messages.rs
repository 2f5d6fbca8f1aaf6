//! Numbers, counts and tables as the program's messages have them.

use cereus_core::rounded;
use serde::Serialize;
use textwrap::{Options, WordSeparator, WordSplitter, WrapAlgorithm};

/// A coordinate time, or a step.
pub(crate) fn format_time(time: f64) -> String {
    rounded(time, 6)
}

/// A share in whole per cent. It is 100% only when all is done.
pub(crate) fn percent(share: f64) -> String {
    // In binary, 100 × 0.29 is a little less than 29.
    format!("{}%", (100.0 * share + 1e-12).floor())
}

/// A count with its noun, as in "1 step" and "2 steps".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Names, each with its text beside it.
pub(crate) fn pairs(facts: &[(&str, String)]) -> String {
    table(&facts.iter().map(|(name, text)| vec![(*name).to_owned(), text.clone()]).collect::<Vec<_>>())
}

/// Rows with their columns aligned.
pub(crate) fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let line = |row: &Vec<String>| {
        let cells = row.iter().enumerate().map(|(column, cell)| format!("{cell:0$}", width(column).unwrap_or(0)));
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// Breaks text into lines of at most 100 characters, each with an indent.
pub(crate) fn wrap(text: &str, indent: usize) -> String {
    let indent = " ".repeat(indent);
    let options = Options::new(100)
        .initial_indent(&indent)
        .subsequent_indent(&indent)
        .word_separator(WordSeparator::AsciiSpace)
        .word_splitter(WordSplitter::NoHyphenation)
        .break_words(false)
        .wrap_algorithm(WrapAlgorithm::FirstFit);
    textwrap::fill(text, options) + "\n"
}

/// A value as the indented JSON of a file or of a command's result.
pub(crate) fn json_text(value: &impl Serialize) -> String {
    format!("{:#}\n", serde_json::json!(value))
}
