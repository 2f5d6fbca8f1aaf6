//! What the program prints: results on standard output, and errors on standard error.

use std::fmt;
use std::io::{ErrorKind, IsTerminal, Write};

use cereus_core::{Error, Result};
use miette::{Diagnostic, GraphicalReportHandler, GraphicalTheme, LabeledSpan, SourceCode};

use crate::journal::Journal;

/// Lines longer than this are not quoted in an error.
const LONGEST_QUOTE: usize = 2000;

/// Prints a result. A reader that has gone, as `head` does, is no error.
pub(crate) fn print(text: &str) -> Result<()> {
    if Journal::of_process().is_muted() {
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

/// Prints an error, and adds it to the run's log. One with no message has been explained already.
pub(crate) fn report(error: &Error) {
    if error.to_string().is_empty() {
        return;
    }
    let coloured = std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let plain = explanation(error);
    let shown = if coloured { render(error, GraphicalTheme::unicode()) } else { plain.clone() };
    Journal::of_process().write_always(&format!("error: {shown}"), &format!("error: {plain}"));
}

/// An error with the lines that it points to, and its advice.
pub fn explanation(error: &Error) -> String {
    render(error, GraphicalTheme::unicode_nocolor())
}

fn render(error: &Error, theme: GraphicalTheme) -> String {
    let mut text = format!("{error}\n");
    let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false);
    let mut quote = String::new();
    if Quote(error).source_code().is_some() && handler.render_report(&mut quote, &Quote(error)).is_ok() {
        // The handler's own heading, up to the frame, would say the place a second time.
        text.extend(quote.lines().skip_while(|line| !line.contains(['│', '|'])).map(|line| format!("{line}\n")));
    }
    text + &error.help().map(|help| format!("help: {help}\n")).unwrap_or_default()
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
