//! What the program prints: results on standard output, and errors on standard error.

use std::fmt;
use std::io::{ErrorKind, IsTerminal, Write};

use cereus_framework::{Error, Result, rounded};
use miette::{Diagnostic, GraphicalReportHandler, GraphicalTheme, LabeledSpan, SourceCode};

use crate::logging;

/// Lines longer than this are not quoted in an error.
const LONGEST_QUOTE: usize = 2000;

/// Prints a result. A reader that has gone, as `head` does, is no error.
pub(crate) fn print(text: &str) -> Result<()> {
    if logging::is_muted() {
        return Ok(());
    }
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::failure(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Prints an error with the lines that it points to, and adds it to the run's log. One with no message has
/// been explained already.
pub(crate) fn report(error: &Error) {
    if error.to_string().is_empty() {
        return;
    }
    let coloured = std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let render = |theme: GraphicalTheme| {
        let mut text = format!("error: {error}\n");
        let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false);
        let mut quote = String::new();
        if Quote(error).source_code().is_some() && handler.render_report(&mut quote, &Quote(error)).is_ok() {
            // The handler's own heading, up to the frame, would say the place a second time.
            text.extend(quote.lines().skip_while(|line| !line.contains(['│', '|'])).map(|line| format!("{line}\n")));
        }
        text + &error.help().map(|help| format!("help: {help}\n")).unwrap_or_default()
    };
    let plain = render(GraphicalTheme::unicode_nocolor());
    logging::insist(&if coloured { render(GraphicalTheme::unicode()) } else { plain.clone() }, &plain);
}

/// The places of an error, for miette to draw.
#[derive(Debug)]
struct Quote<'a>(&'a Error);

impl fmt::Display for Quote<'_> {
    fn fmt(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
        Ok(())
    }
}

impl std::error::Error for Quote<'_> {}

impl Diagnostic for Quote<'_> {
    fn source_code(&self) -> Option<&dyn SourceCode> {
        let text = &self.0.locations().first()?.source.text;
        (!text.trim().is_empty() && text.lines().all(|line| line.len() <= LONGEST_QUOTE))
            .then_some(text as &dyn SourceCode)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let source = &self.0.locations().first()?.source;
        let places = self.0.locations().iter().filter(|place| std::sync::Arc::ptr_eq(&place.source, source));
        Some(Box::new(places.map(|place| LabeledSpan::underline(place.range.clone()))))
    }
}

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
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut().filter(|line| line.chars().count() + word.chars().count() < 100) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(format!("{:indent$}{word}", "")),
        }
    }
    lines.into_iter().map(|line| line + "\n").collect()
}
