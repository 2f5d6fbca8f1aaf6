//! Descriptions of parameters. Validation, help and the reference manual all come from these.

use std::fmt;

use crate::wording::tidy;

/// The type of a parameter.
#[derive(Clone, Debug)]
pub enum Kind {
    /// A real number.
    Number,
    /// A whole number.
    Integer,
    /// True or false.
    Boolean,
    /// A name.
    Text,
    /// A file.
    Path,
    /// An expression with names in it.
    Formula,
    /// One of some names.
    Choice(&'static [&'static str]),
    /// A value, or `auto` for Cereus to choose one.
    Auto(Box<Kind>),
    /// One value for all axes, or one for each.
    PerAxis(Box<Kind>),
    /// One value or one for each axis, either for all faces or apart for the lower and the upper ones.
    PerFace(Box<Kind>),
    /// Exactly three values.
    Triple(Box<Kind>),
    /// Any number of values.
    List(Box<Kind>),
    /// Values under names that the user chooses.
    Named(Box<Kind>),
    /// Values under declared names.
    Table(Vec<Field>),
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Kind::Number => f.write_str("number"),
            Kind::Integer => f.write_str("integer"),
            Kind::Boolean => f.write_str("true or false"),
            Kind::Text => f.write_str("name"),
            Kind::Path => f.write_str("path"),
            Kind::Formula => f.write_str("formula"),
            Kind::Choice(names) => write!(f, "one of {}", names.join(", ")),
            Kind::Auto(kind) => write!(f, "{kind}, or auto"),
            Kind::PerAxis(kind) => write!(f, "{kind} or [x, y, z]"),
            Kind::PerFace(kind) => write!(f, "{kind}, or [x, y, z], or {{lower, upper}} of either"),
            Kind::Triple(kind) => write!(f, "[x, y, z] of {kind}s"),
            Kind::List(kind) => write!(f, "list, each {kind}"),
            Kind::Named(kind) => write!(f, "map from a name to {kind}"),
            Kind::Table(fields) => {
                write!(f, "{{{}}}", fields.iter().map(|field| field.name).collect::<Vec<_>>().join(", "))
            }
        }
    }
}

/// One parameter.
#[derive(Clone, Debug)]
pub struct Field {
    /// Its key.
    pub name: &'static str,
    /// Its doc comment.
    pub doc: &'static str,
    /// Its type.
    pub kind: Kind,
    /// Its default, as YAML.
    pub default: Option<&'static str>,
    /// Whether it may be left out although it has no default.
    pub optional: bool,
    /// The range of each number in it.
    pub limits: Limits,
}

impl Field {
    /// Its help, on one line.
    pub fn help(&self) -> String {
        tidy(self.doc)
    }
}

/// The range of a number. Each end says whether it is included.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    /// The lower end.
    pub low: Option<(f64, bool)>,
    /// The upper end.
    pub high: Option<(f64, bool)>,
    /// The only values allowed, if not empty.
    pub values: &'static [f64],
}

impl Limits {
    /// x > `low`.
    pub fn above(self, low: f64) -> Limits {
        Limits { low: Some((low, false)), ..self }
    }

    /// x ≥ `low`.
    pub fn at_least(self, low: f64) -> Limits {
        Limits { low: Some((low, true)), ..self }
    }

    /// x < `high`.
    pub fn below(self, high: f64) -> Limits {
        Limits { high: Some((high, false)), ..self }
    }

    /// x ≤ `high`.
    pub fn at_most(self, high: f64) -> Limits {
        Limits { high: Some((high, true)), ..self }
    }

    /// x is one of `values`.
    pub fn one_of(self, values: &'static [f64]) -> Limits {
        Limits { values, ..self }
    }

    pub(crate) fn allow(&self, x: f64) -> bool {
        self.low.is_none_or(|(low, included)| x > low || included && x == low)
            && self.high.is_none_or(|(high, included)| x < high || included && x == high)
            && (self.values.is_empty() || self.values.contains(&x))
    }
}

impl fmt::Display for Limits {
    /// Writes nothing if any number is allowed.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let end = |end: Option<(f64, bool)>, words: [&str; 2]| {
            end.map(|(value, included)| format!("{} {value}", words[usize::from(included)]))
        };
        let values: Vec<String> = self.values.iter().map(f64::to_string).collect();
        let values = Some(format!("one of {}", values.join(", "))).filter(|_| !values.is_empty());
        let parts = [end(self.low, ["above", "at least"]), end(self.high, ["below", "at most"]), values];
        f.write_str(&parts.into_iter().flatten().collect::<Vec<_>>().join(" and "))
    }
}
