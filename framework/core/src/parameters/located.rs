//! Parameters that remember their place in the file, for errors that only the thorn can find.

use std::ops::Deref;

use cereus_compiler::parse;

use super::value::formula_error;
use super::{Json, Kind, Limits, Node, Value};
use crate::source::Location;
use crate::{Error, Expr, Result};

/// A parameter with its place in the file, for errors that only the thorn can find.
#[derive(Clone, Debug)]
pub struct Located<T> {
    value: T,
    at: Location,
}

impl<T> Located<T> {
    /// An error that points at this value.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).at(&self.at)
    }
}

impl<T> Deref for Located<T> {
    type Target = T;
    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T: Value> Value for Located<T> {
    fn kind() -> Kind {
        T::kind()
    }

    fn read(node: &Node, limits: &Limits) -> Result<Located<T>> {
        Ok(Located { value: T::read(node, limits)?, at: node.at.clone() })
    }

    fn canonical(&self) -> Json {
        self.value.canonical()
    }
}

/// A parameter that holds values under names of the user's choice, in the order of the file.
#[derive(Clone, Debug)]
pub struct Named<T>(pub Vec<(Located<String>, T)>);

impl<T: Value> Value for Named<T> {
    fn kind() -> Kind {
        Kind::Named(Box::new(T::kind()))
    }

    fn read(node: &Node, limits: &Limits) -> Result<Named<T>> {
        let entries = node.entries("names with values, as in {a: 1}")?.iter().map(|entry| {
            Ok((Located { value: entry.key.clone(), at: entry.at.clone() }, T::read(&entry.value, limits)?))
        });
        entries.collect::<Result<_>>().map(Named)
    }

    fn canonical(&self) -> Json {
        self.0.iter().map(|(name, value)| (name.value.clone(), value.canonical())).collect()
    }
}

/// A parameter that is an expression, whose names the thorn gives a meaning.
#[derive(Clone, Debug)]
pub struct Formula(Located<String>);

impl Formula {
    /// Parses the formula. `lookup` gives the meaning of each name other than `pi`, or says why it has none.
    pub fn parse(&self, mut lookup: impl FnMut(&str) -> std::result::Result<Expr, String>) -> Result<Expr> {
        parse(&self.0, &mut lookup).map_err(|fault| formula_error(&self.0, &self.0.at, fault))
    }

    /// Parses the formula as a condition, such as `a > b`, which gives a value that is positive where it holds.
    pub fn parse_condition(&self, mut lookup: impl FnMut(&str) -> std::result::Result<Expr, String>) -> Result<Expr> {
        cereus_compiler::parse_condition(&self.0, &mut lookup)
            .map_err(|fault| formula_error(&self.0, &self.0.at, fault))
    }

    /// The formula as it was typed.
    pub fn text(&self) -> &str {
        &self.0
    }

    /// An error that points at this formula.
    pub fn error(&self, message: impl Into<String>) -> Error {
        self.0.error(message)
    }
}

impl Value for Formula {
    fn kind() -> Kind {
        Kind::Formula
    }

    fn read(node: &Node, _: &Limits) -> Result<Formula> {
        Ok(Formula(Located { value: node.text("a formula")?.to_owned(), at: node.at.clone() }))
    }

    fn canonical(&self) -> Json {
        self.0.canonical()
    }
}
