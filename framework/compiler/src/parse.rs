//! Formulas as users type them: `2/3`, `1.e-8`, `t^(2/3) * sin(pi*x)`.

use std::ops::Range;

use crate::Expr;
use crate::functions::{UNARY, atan2, besselj, bessely, max, min, pow};

/// How deeply brackets, signs and powers may nest.
const MAX_NESTING: usize = 64;
/// The longest formula, in bytes.
const MAX_LENGTH: usize = 65_536;

type Binary = (&'static str, fn(Expr, Expr) -> Expr);
const BINARY: [Binary; 4] = [("pow", pow), ("min", min), ("max", max), ("atan2", atan2)];
type WithOrder = (&'static str, fn(i32, Expr) -> Expr);
const BESSEL: [WithOrder; 2] = [("besselj", besselj), ("bessely", bessely)];
/// The work of a Bessel function grows with its order.
const MAX_ORDER: f64 = 1000.0;

/// Why a formula cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct ParseError {
    /// The cause.
    pub message: String,
    /// The bytes of the formula that are at fault.
    pub range: Range<usize>,
}

type Lookup<'a> = &'a mut dyn FnMut(&str) -> Result<Expr, String>;

/// Reads a formula. `lookup` gives the meaning of each name other than `pi`, or says why it has none.
pub fn parse(text: &str, lookup: Lookup) -> Result<Expr, ParseError> {
    Parser { text, at: 0, depth: 0, lookup }.whole(Parser::sum)
}

/// Reads a comparison of two formulas, or one formula, as a value that is positive where it holds.
pub fn parse_condition(text: &str, lookup: Lookup) -> Result<Expr, ParseError> {
    Parser { text, at: 0, depth: 0, lookup }.whole(Parser::comparison)
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    depth: usize,
    lookup: Lookup<'a>,
}

impl<'a> Parser<'a> {
    fn whole(mut self, rule: fn(&mut Self) -> Result<Expr, ParseError>) -> Result<Expr, ParseError> {
        if self.text.len() > MAX_LENGTH {
            return Err(self.error_here(format!("the formula is longer than {MAX_LENGTH} bytes")));
        }
        let value = rule(&mut self)?;
        match self.peek() {
            None => Ok(value),
            Some(')') => Err(self.error_here("this `)` closes nothing")),
            Some(',') => Err(self.error_here("unexpected comma: decimals are written with a point, as in 0.5")),
            Some(_) if ["or ", "and "].iter().any(|word| self.rest().starts_with(word)) => {
                Err(self.error_here("for a > b or c > d write `max(a - b, c - d) > 0`, and for both take the `min`"))
            }
            Some(c) if c.is_alphanumeric() || c == '(' => {
                Err(self.error_here("an operator is missing here: a product is written with `*`"))
            }
            Some(c) => Err(self.error_here(format!("unexpected `{c}`"))),
        }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn peek(&mut self) -> Option<char> {
        self.take_while(char::is_whitespace);
        self.rest().chars().next()
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.find(|c| !wanted(c)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    fn eat(&mut self, tokens: &[&str]) -> bool {
        self.peek();
        let found = tokens.iter().find(|token| self.rest().starts_with(**token));
        self.at += found.map_or(0, |token| token.len());
        found.is_some()
    }

    fn error_here(&self, message: impl Into<String>) -> ParseError {
        let length = self.rest().chars().next().map_or(0, char::len_utf8);
        ParseError { message: message.into(), range: self.at..self.at + length }
    }

    fn comparison(&mut self) -> Result<Expr, ParseError> {
        let left = self.sum()?;
        let signs =
            [(&[">=", "≥"][..], 1.0, true), (&[">"], 1.0, false), (&["<=", "≤"], -1.0, true), (&["<"], -1.0, false)];
        match signs.into_iter().find(|sign| self.eat(sign.0)) {
            Some((_, sign, or_equal)) => {
                Ok((sign * (left - self.sum()?)).rounded() + f64::from(or_equal) * f64::MIN_POSITIVE)
            }
            None if self.peek() == Some('=') => {
                Err(self.error_here("no step meets a value exactly: compare with `>` or `<`"))
            }
            None => Ok(left),
        }
    }

    fn sum(&mut self) -> Result<Expr, ParseError> {
        let mut value = self.product()?;
        loop {
            if self.eat(&["+"]) {
                value = value + self.product()?;
            } else if self.eat(&["-", "−"]) {
                value = value - self.product()?;
            } else {
                return Ok(value);
            }
        }
    }

    fn product(&mut self) -> Result<Expr, ParseError> {
        let mut value = self.signed()?;
        loop {
            if self.eat(&["*"]) {
                value = value * self.signed()?;
            } else if self.eat(&["/"]) {
                value = value / self.signed()?;
            } else {
                return Ok(value);
            }
        }
    }

    /// Every cycle of the grammar passes through here, so this is where depth is counted.
    fn signed(&mut self) -> Result<Expr, ParseError> {
        if self.depth > MAX_NESTING {
            return Err(self.error_here(format!("the formula nests more than {MAX_NESTING} levels deep")));
        }
        self.depth += 1;
        let value = if self.eat(&["-", "−"]) {
            -self.signed()?
        } else if self.eat(&["+"]) {
            self.signed()?
        } else {
            let base = self.atom()?;
            if self.eat(&["^", "**"]) { pow(base, self.signed()?) } else { base }
        };
        self.depth -= 1;
        Ok(value)
    }

    fn atom(&mut self) -> Result<Expr, ParseError> {
        match self.peek() {
            Some('(') => {
                let start = self.at;
                match self.bracket()?[..] {
                    [value] => Ok(value),
                    _ => Err(ParseError { message: "unexpected comma in brackets".into(), range: start..self.at }),
                }
            }
            Some(c) if c.is_ascii_digit() || c == '.' => self.number(),
            Some(c) if c.is_alphabetic() || c == '_' => self.name(),
            Some(c) => Err(self.error_here(format!("expected a number, a name or `(`, but found `{c}`"))),
            None => Err(self.error_here("the formula ends where a number or a name should follow")),
        }
    }

    /// A list in brackets, with the parser at its `(`.
    fn bracket(&mut self) -> Result<Vec<Expr>, ParseError> {
        let unclosed = self.error_here("this `(` is never closed");
        self.at += 1;
        let mut values = vec![self.sum()?];
        while self.eat(&[","]) {
            values.push(self.sum()?);
        }
        match self.peek() {
            None => Err(unclosed),
            _ if self.eat(&[")"]) => Ok(values),
            Some(c) => Err(self.error_here(format!("expected an operator or `)`, but found `{c}`"))),
        }
    }

    fn number(&mut self) -> Result<Expr, ParseError> {
        let start = self.at;
        self.take_while(|c| c.is_ascii_digit() || c == '.');
        if let Some(exponent) = self.rest().strip_prefix(['e', 'E']) {
            let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            if digits.starts_with(|c: char| c.is_ascii_digit()) {
                self.at = self.text.len() - digits.len();
                self.take_while(|c| c.is_ascii_digit());
            }
        }
        let range = start..self.at;
        let text = &self.text[range.clone()];
        match text.parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(Expr::from(value)),
            Ok(_) => Err(ParseError { message: format!("`{text}` is too large for double precision"), range }),
            Err(_) => Err(ParseError { message: format!("`{text}` is not a number"), range }),
        }
    }

    fn name(&mut self) -> Result<Expr, ParseError> {
        let start = self.at;
        self.take_while(|c| c.is_alphanumeric() || c == '_');
        // The index of a component, as in vel[0], is part of its name.
        if let Some((index, _)) = self.rest().strip_prefix('[').and_then(|rest| rest.split_once(']'))
            && index.parse::<u8>().is_ok()
        {
            self.at += index.len() + 2;
        }
        let name = &self.text[start..self.at];
        let range = start..self.at;
        let error = |message: String| ParseError { message, range };
        if self.peek() != Some('(') {
            let is_pi = name.eq_ignore_ascii_case("pi") || name == "π";
            return if is_pi { Ok(Expr::from(std::f64::consts::PI)) } else { (self.lookup)(name).map_err(error) };
        }
        let unary = UNARY.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        let binary = BINARY.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        let arguments = self.bracket()?;
        if let Some((_, function)) = BESSEL.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
            return match (arguments[0].as_number(), &arguments[1..]) {
                (Some(order), &[x]) if order.fract() == 0.0 && order.abs() <= MAX_ORDER => {
                    Ok(function(order as i32, x))
                }
                _ => Err(error(format!("`{name}` takes a whole order of at most {MAX_ORDER}, and then its argument"))),
            };
        }
        match (unary, binary, &arguments[..]) {
            (Some((_, function)), _, &[x]) => Ok(function(x)),
            (_, Some((_, function)), &[a, b]) => Ok(function(a, b)),
            (Some(_), ..) => Err(error(format!("`{name}` takes one argument"))),
            (_, Some(_), _) => Err(error(format!("`{name}` takes two arguments"))),
            _ => {
                let known: Vec<&str> =
                    UNARY.iter().map(|f| f.0).chain(BINARY.map(|f| f.0)).chain(BESSEL.map(|f| f.0)).collect();
                Err(error(format!("there is no function `{name}`; the functions are {}", known.join(", "))))
            }
        }
    }
}
