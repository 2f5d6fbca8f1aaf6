//! Parameters that Cereus chooses unless the file states them.

use super::{Content, Json, Kind, Limits, Node, Value};
use crate::Result;

/// A parameter that may be `auto`. Give it that default, and get its value from
/// [`Setup::choose`](crate::Setup::choose).
#[derive(Clone, Copy, Debug)]
pub struct Auto<T>(pub(crate) Option<T>);

impl<T> Auto<T> {
    /// The value, if the file states one.
    pub fn stated(&self) -> Option<&T> {
        self.0.as_ref()
    }
}

impl<T: Value> Value for Auto<T> {
    fn kind() -> Kind {
        Kind::Auto(Box::new(T::kind()))
    }

    fn read(node: &Node, limits: &Limits) -> Result<Auto<T>> {
        match &node.content {
            Content::Empty => Ok(Auto(None)),
            Content::Text(text) if text.eq_ignore_ascii_case("auto") => Ok(Auto(None)),
            _ => T::read(node, limits).map(|value| Auto(Some(value))),
        }
    }

    fn canonical(&self) -> Json {
        self.0.canonical()
    }

    fn absent() -> Option<Auto<T>> {
        Some(Auto(None))
    }
}
