//! The types that a parameter can have.

use std::path::PathBuf;

use cereus_compiler::{ParseError, parse};

use super::yaml::Content;
use super::{Json, Kind, Limits, Node};
use crate::source::Location;
use crate::{Error, Result};

/// A type that can be read from a parameter file.
pub trait Value: Sized {
    /// How the type is described to users.
    fn kind() -> Kind;
    /// Reads a value. The limits hold for each number in it.
    fn read(node: &Node, limits: &Limits) -> Result<Self>;
    /// One spelling for each value, which reads back as the same.
    fn canonical(&self) -> Json;
    /// The value of a parameter that is left out and has no default, if that is allowed.
    fn absent() -> Option<Self> {
        None
    }
}

/// Points into the text of a value, where the file holds that text as it is.
pub(super) fn formula_error(text: &str, at: &Location, fault: ParseError) -> Error {
    let column = text[..fault.range.start].chars().count() + 1;
    match at.text().find(text).map(|offset| at.range.start + offset) {
        Some(start) => {
            let range = start + fault.range.start..start + fault.range.end;
            Error::input(fault.message).at(&Location { range, ..at.clone() })
        }
        None => Error::input(format!("{} (at character {column} of the formula)", fault.message)).at(at),
    }
}

impl Value for f64 {
    fn kind() -> Kind {
        Kind::Number
    }

    fn read(node: &Node, limits: &Limits) -> Result<f64> {
        let text = node.text("a number")?;
        let value = parse(text, &mut |name| Err(format!("expected a number, but found the name `{name}`")))
            .map_err(|fault| formula_error(text, &node.at, fault))?
            .as_number()
            .filter(|value| value.is_finite())
            .ok_or_else(|| Error::input(format!("`{text}` is not a finite number")).at(&node.at))?;
        if !limits.allow(value) {
            return Err(Error::input(format!("{text} is out of range: it must be {limits}")).at(&node.at));
        }
        Ok(value)
    }

    fn canonical(&self) -> Json {
        Json::from(*self)
    }
}

macro_rules! integer {
    ($($type:ty),*) => {$(
        impl Value for $type {
            fn kind() -> Kind {
                Kind::Integer
            }

            fn read(node: &Node, limits: &Limits) -> Result<$type> {
                let value = f64::read(node, limits)?;
                // Plain digits are read as they are, since a float would round a large seed.
                let exact = value.fract() == 0.0 && value.abs() <= 2.0_f64.powi(53);
                let whole = node.text("")?.parse::<i128>().ok().or(exact.then_some(value as i128));
                let expected = format!("a whole number from {} to {}", <$type>::MIN, <$type>::MAX);
                let wanted = if value.fract() == 0.0 { &expected } else { "a whole number" };
                let whole = whole.ok_or_else(|| node.mismatch(wanted))?;
                <$type>::try_from(whole).map_err(|_| node.mismatch(&expected))
            }

            fn canonical(&self) -> Json {
                Json::from(*self)
            }
        }
    )*};
}

integer!(usize, u64, i64);

impl Value for bool {
    fn kind() -> Kind {
        Kind::Boolean
    }

    fn read(node: &Node, _: &Limits) -> Result<bool> {
        match node.text("true or false")?.to_lowercase().as_str() {
            "true" | "yes" | "on" => Ok(true),
            "false" | "no" | "off" => Ok(false),
            _ => Err(node.mismatch("true or false")),
        }
    }

    fn canonical(&self) -> Json {
        Json::from(*self)
    }
}

impl Value for String {
    fn kind() -> Kind {
        Kind::Text
    }

    fn read(node: &Node, _: &Limits) -> Result<String> {
        node.text("a name").map(str::to_owned)
    }

    fn canonical(&self) -> Json {
        Json::from(self.as_str())
    }
}

/// A path is relative to the file that gives it.
impl Value for PathBuf {
    fn kind() -> Kind {
        Kind::Path
    }

    fn read(node: &Node, _: &Limits) -> Result<PathBuf> {
        let path = node.at.source.directory.join(node.text("a path")?);
        Ok(std::path::absolute(&path).unwrap_or(path))
    }

    fn canonical(&self) -> Json {
        Json::from(self.to_string_lossy())
    }
}

impl<T: Value> Value for Option<T> {
    fn kind() -> Kind {
        T::kind()
    }

    fn read(node: &Node, limits: &Limits) -> Result<Option<T>> {
        match node.content {
            Content::Empty => Ok(None),
            _ => T::read(node, limits).map(Some),
        }
    }

    fn canonical(&self) -> Json {
        self.as_ref().map_or(Json::Null, T::canonical)
    }

    fn absent() -> Option<Option<T>> {
        Some(None)
    }
}

/// A lone value counts as a list of one.
impl<T: Value> Value for Vec<T> {
    fn kind() -> Kind {
        Kind::List(Box::new(T::kind()))
    }

    fn read(node: &Node, limits: &Limits) -> Result<Vec<T>> {
        match &node.content {
            Content::Empty => Ok(Vec::new()),
            Content::List(items) => items.iter().map(|item| T::read(item, limits)).collect(),
            _ => Ok(vec![T::read(node, limits)?]),
        }
    }

    fn canonical(&self) -> Json {
        self.iter().map(T::canonical).collect()
    }
}

impl<T: Value> Value for [T; 3] {
    fn kind() -> Kind {
        Kind::Triple(Box::new(T::kind()))
    }

    fn read(node: &Node, limits: &Limits) -> Result<[T; 3]> {
        match &node.content {
            Content::List(items) if items.len() == 3 => {
                Ok([T::read(&items[0], limits)?, T::read(&items[1], limits)?, T::read(&items[2], limits)?])
            }
            Content::List(items) if items.len() > 3 => {
                Err(node.mismatch("three values, [x, y, z]").with_help("a decimal comma makes two values of one"))
            }
            _ => Err(node.mismatch("three values, [x, y, z]")),
        }
    }

    fn canonical(&self) -> Json {
        self.iter().map(T::canonical).collect()
    }
}

/// A parameter that is given once for all three axes, or as `[x, y, z]`.
#[derive(Clone, Copy, Debug)]
pub struct PerAxis<T>(pub [T; 3]);

impl<T: Value + Copy> Value for PerAxis<T> {
    fn kind() -> Kind {
        Kind::PerAxis(Box::new(T::kind()))
    }

    fn read(node: &Node, limits: &Limits) -> Result<PerAxis<T>> {
        match node.content {
            Content::List(_) => <[T; 3]>::read(node, limits).map(PerAxis),
            _ => Ok(PerAxis([T::read(node, limits)?; 3])),
        }
    }

    fn canonical(&self) -> Json {
        self.0.canonical()
    }
}

/// A parameter for the lower and the upper face of each axis. It is given as a [`PerAxis`] is, or as two of those.
#[derive(Clone, Copy, Debug)]
pub struct PerFace<T>(pub [[T; 2]; 3]);

impl<T: Value + Copy + PartialEq> Value for PerFace<T> {
    fn kind() -> Kind {
        Kind::PerFace(Box::new(T::kind()))
    }

    fn read(node: &Node, limits: &Limits) -> Result<PerFace<T>> {
        let sides = match (&node.content, node.entry("lower").zip(node.entry("upper"))) {
            (Content::Map(entries), Some((lower, upper))) if entries.len() == 2 => [&lower.value, &upper.value],
            (Content::Map(_), _) => return Err(node.mismatch("one value, [x, y, z], or both `lower` and `upper`")),
            _ => [node; 2],
        };
        let PerAxis(lower) = PerAxis::read(sides[0], limits)?;
        let PerAxis(upper) = PerAxis::read(sides[1], limits)?;
        Ok(PerFace([0, 1, 2].map(|axis| [lower[axis], upper[axis]])))
    }

    fn canonical(&self) -> Json {
        let side = |side: usize| self.0.map(|pair| pair[side]).canonical();
        match self.0 == [[self.0[0][0]; 2]; 3] {
            true => self.0[0][0].canonical(),
            false => serde_json::json!({"lower": side(0), "upper": side(1)}),
        }
    }
}
