//! The statements of a Cactus parameter file.

use std::ops::Range;
use std::sync::Arc;

use cereus_core::host::{Location, Source};
use cereus_core::{Error, Result};

/// The longest name of a thorn, a parameter or a variable.
const MAX_NAME: usize = 200;

/// `key = value`, with the value as it is written.
pub(super) struct Statement {
    /// `ActiveThorns`, `$name`, `thorn::name` or `thorn::name[index]`, without spaces.
    pub key: String,
    /// The value, without quotes and comments.
    pub value: String,
    pub is_quoted: bool,
    pub at: Location,
}

pub(super) fn statements(source: &Arc<Source>) -> Result<Vec<Statement>> {
    let mut reader = Reader { source, at: 0 };
    let mut statements = Vec::new();
    loop {
        reader.skip_space();
        if reader.rest().is_empty() {
            return Ok(statements);
        } else if reader.rest().starts_with("!DESC") {
            reader.take_while(|c| c != '\n');
        } else {
            statements.push(reader.statement()?);
        }
    }
}

pub(super) fn is_in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// Whether a key has one of the forms that Cactus knows.
fn is_key(key: &str) -> bool {
    let is_name = |name: &str| (1..=MAX_NAME).contains(&name.len()) && name.chars().all(is_in_name);
    let Some((thorn, parameter)) = key.split_once("::") else {
        return key.eq_ignore_ascii_case("ActiveThorns") || key.strip_prefix('$').is_some_and(is_name);
    };
    let indexed = parameter.strip_suffix(']').and_then(|rest| rest.split_once('['));
    is_name(thorn) && indexed.map_or(is_name(parameter), |(name, index)| is_name(name) && index.parse::<u32>().is_ok())
}

struct Reader<'a> {
    source: &'a Arc<Source>,
    at: usize,
}

impl<'a> Reader<'a> {
    fn rest(&self) -> &'a str {
        &self.source.text[self.at..]
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let taken = &rest[..rest.find(|c| !wanted(c)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    fn eat(&mut self, token: &str) -> bool {
        let is_there = self.rest().starts_with(token);
        self.at += if is_there { token.len() } else { 0 };
        is_there
    }

    /// Passes over white space, comments and the backslashes that join lines.
    fn skip_space(&mut self) {
        loop {
            self.take_while(char::is_whitespace);
            if self.eat("#") {
                self.take_while(|c| c != '\n');
            } else if !self.eat("\\\n") {
                return;
            }
        }
    }

    fn location(&self, range: Range<usize>) -> Location {
        Location { source: Arc::clone(self.source), range }
    }

    fn statement(&mut self) -> Result<Statement> {
        let start = self.at;
        let written = self.take_while(|c| !['=', '\n', '#'].contains(&c)).trim_end();
        let key_at = self.location(start..start + written.len());
        let parts = written
            .split_inclusive([':', '[', ']'])
            .map(|part| part.split_at(part.trim_end_matches([':', '[', ']']).len()));
        let key: String = parts.flat_map(|(word, mark)| [word.trim(), mark]).collect();
        self.skip_space();
        if !is_key(&key) || !self.eat("=") {
            let error = Error::input("expected `ActiveThorns = \"…\"` or `thorn::parameter = value`").at(&key_at);
            return Err(match written {
                "thorns:" => error.with_help("this is a Cereus parameter file already"),
                _ if self.source.text.starts_with("#!") => {
                    error.with_help("this is a script: import the file that it writes")
                }
                _ => error,
            });
        }
        self.skip_space();
        let quote = self.rest().chars().next().filter(|c| ['"', '\''].contains(c));
        let value = match quote {
            Some(quote) => self.string(quote)?,
            None => self.bare(),
        };
        // With nothing after the `=`, the next statement would be taken for the value.
        if quote.is_none() && (value.is_empty() || value.contains('=')) {
            return Err(
                Error::input(format!("expected one value for `{key}`, and then the end of the line")).at(&key_at)
            );
        }
        let end = start + self.source.text[start..self.at].trim_end().len();
        Ok(Statement { key, value, is_quoted: quote.is_some(), at: self.location(start..end) })
    }

    fn string(&mut self, quote: char) -> Result<String> {
        let unclosed = Error::input("this string is never closed").at(&self.location(self.at..self.at + 1));
        self.at += 1;
        let start = self.at;
        let mut text = String::new();
        loop {
            let part = self.take_while(|c| ![quote, '\\', '#'].contains(&c));
            text += part;
            if self.eat("\\\n") {
                text.push(' ');
            } else if self.eat("\\") {
                let escaped = self.rest().chars().next().filter(|&c| c == quote || c == '\\');
                self.at += usize::from(escaped.is_some());
                text.push(escaped.unwrap_or('\\'));
            } else if self.eat("#") {
                // A list of variables may have lines commented out. In a string of one line, `#` is a character.
                let comment = self.take_while(|c| c != quote && c != '\n');
                if !self.rest().starts_with('\n') && !self.source.text[start..self.at].contains('\n') {
                    text += &format!("#{comment}");
                }
            } else if self.eat(&quote.to_string()) {
                break;
            } else {
                return Err(unclosed);
            }
        }
        // A lost quote ends a string at the start of the next one, so text follows it directly.
        match self.rest().chars().next() {
            Some(c) if !c.is_whitespace() && c != '#' => Err(unclosed),
            _ => Ok(text),
        }
    }

    /// A value without quotes ends with its line, unless a bracket is open or the line ends in an operator, and
    /// the next is not a statement.
    fn bare(&mut self) -> String {
        let mut text = String::new();
        let mut depth = 0;
        loop {
            let line = self.take_while(|c| c != '\n' && c != '#').trim_end();
            depth += line.matches(['(', '[']).count() as isize - line.matches([')', ']']).count() as isize;
            text += line.trim_end_matches('\\');
            let end = self.at;
            self.skip_space();
            let starts_statement = self.rest().split(['\n', '#']).next().is_some_and(|line| line.contains('='));
            if (depth <= 0 && !line.ends_with(['+', '-', '*', '/', '\\'])) || starts_statement || self.rest().is_empty()
            {
                self.at = end;
                return text.trim().to_owned();
            }
            text.push(' ');
        }
    }
}
