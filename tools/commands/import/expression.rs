//! The arithmetic of Cactus's parameter files.
//!
//! Unlike that of Cereus's, it tells integers from reals, and a sign binds more tightly than a power: `-2**2` is 4.

use super::syntax::is_in_name;

/// How deeply brackets and signs may nest.
const MAX_NESTING: usize = 64;

type Function = (&'static str, fn(f64) -> f64);
const FUNCTIONS: [Function; 17] = [
    ("abs", f64::abs),
    ("acos", f64::acos),
    ("asin", f64::asin),
    ("atan", f64::atan),
    ("ceil", f64::ceil),
    ("cos", f64::cos),
    ("cosh", f64::cosh),
    ("exp", f64::exp),
    ("floor", f64::floor),
    ("log", f64::ln),
    ("real", |value| value),
    ("sin", f64::sin),
    ("sinh", f64::sinh),
    ("sqrt", f64::sqrt),
    ("tan", f64::tan),
    ("tanh", f64::tanh),
    ("trunc", f64::trunc),
];

#[derive(Clone, Copy, Debug)]
pub(super) struct Number {
    pub value: f64,
    is_integer: bool,
}

pub(super) const PI: Number = real(std::f64::consts::PI);

/// A number, or why there is none.
pub(super) type Outcome = Result<Number, String>;

/// `lookup` gives the value of `$variable` or `thorn::parameter`.
pub(super) fn evaluate(text: &str, lookup: &dyn Fn(&str) -> Outcome) -> Outcome {
    let mut parser = Parser { rest: text, depth: 0, lookup };
    let number = parser.sum()?;
    match parser.rest.trim_start().chars().next() {
        Some(',') => Err("decimals are written with a point, not a comma".into()),
        Some(c) => Err(format!("`{}` is out of place", c.escape_debug())),
        None if number.value.is_finite() => Ok(number),
        None => Err("it is not finite".into()),
    }
}

const fn real(value: f64) -> Number {
    Number { value, is_integer: false }
}

fn combine(a: Number, b: Number, operation: fn(f64, f64) -> f64) -> Outcome {
    let value = operation(a.value, b.value);
    let is_integer = a.is_integer && b.is_integer;
    // Hardly anyone means what Cactus makes of 1/3, and to put a third in its place would be another run.
    if is_integer && value.is_finite() && value.fract() != 0.0 {
        let whole = value.trunc();
        return Err(format!(
            "Cactus rounds arithmetic on integers, and would take {value} for {whole}; write 1./3. for a third"
        ));
    }
    Ok(Number { value, is_integer })
}

struct Parser<'a> {
    rest: &'a str,
    depth: usize,
    lookup: &'a dyn Fn(&str) -> Outcome,
}

impl<'a> Parser<'a> {
    fn eat(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    fn sum(&mut self) -> Outcome {
        let mut number = self.product()?;
        while let Some(sign) = [("+", 1.0), ("-", -1.0)].into_iter().find(|sign| self.eat(sign.0)) {
            let term = self.product()?;
            number = combine(number, Number { value: sign.1 * term.value, ..term }, |a, b| a + b)?;
        }
        Ok(number)
    }

    fn product(&mut self) -> Outcome {
        let mut number = self.power()?;
        loop {
            number = match ["*", "/", "%"].into_iter().find(|operator| self.eat(operator)) {
                Some("*") => combine(number, self.power()?, |a, b| a * b)?,
                Some("/") => combine(number, self.power()?, |a, b| a / b)?,
                Some(_) => combine(number, self.power()?, |a, b| a % b)?,
                None => return Ok(number),
            };
        }
    }

    /// A power is real, even that of two integers.
    fn power(&mut self) -> Outcome {
        let base = self.signed()?;
        if self.eat("**") { Ok(real(base.value.powf(self.signed()?.value))) } else { Ok(base) }
    }

    /// Every cycle of the grammar passes through here, so this is where depth is counted.
    fn signed(&mut self) -> Outcome {
        self.depth += 1;
        let number = if self.depth > MAX_NESTING {
            Err(format!("it nests more than {MAX_NESTING} levels deep"))
        } else if self.eat("-") {
            self.signed().map(|number| Number { value: -number.value, ..number })
        } else if self.eat("+") {
            self.signed()
        } else {
            self.atom()
        };
        self.depth -= 1;
        number
    }

    fn bracket(&mut self) -> Outcome {
        let number = self.sum()?;
        if self.eat(")") { Ok(number) } else { Err("a `(` is never closed".into()) }
    }

    fn atom(&mut self) -> Outcome {
        if self.eat("(") {
            return self.bracket();
        }
        if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            return self.literal();
        }
        let name = self.take(self.rest.find(|c| !is_in_name(c) && !"$:[]{}".contains(c)).unwrap_or(self.rest.len()));
        match name.replace(['{', '}'], "").as_str() {
            "" => Err("a number is missing".into()),
            name if !self.eat("(") => (self.lookup)(name),
            name if name.eq_ignore_ascii_case("int") => {
                Ok(Number { value: self.bracket()?.value.round_ties_even(), is_integer: true })
            }
            name => match FUNCTIONS.iter().find(|function| function.0.eq_ignore_ascii_case(name)) {
                Some((_, function)) => Ok(real(function(self.bracket()?.value))),
                None => Err(format!("there is no function `{name}`")),
            },
        }
    }

    /// The exponent may be marked in Fortran's way, as in `1.d-3`. Without a point, `1e3` is an integer.
    fn literal(&mut self) -> Outcome {
        let bytes = self.rest.as_bytes();
        let belongs = |n: usize| match bytes[n] {
            b'+' | b'-' => b"eEdD".contains(&bytes[n - 1]),
            byte => byte.is_ascii_alphanumeric() || byte == b'.',
        };
        let text = self.take((1..bytes.len()).find(|&n| !belongs(n)).unwrap_or(bytes.len()));
        let value: f64 = text.replace(['d', 'D'], "e").parse().map_err(|_| format!("`{text}` is not a number"))?;
        Ok(Number { value, is_integer: !text.contains('.') && value == f64::from(value as i32) })
    }
}
