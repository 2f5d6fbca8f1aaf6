//! Structs and enums as parameters.

use std::sync::Arc;

use super::yaml::refuse_doubles;
use super::{Field, Json, Kind, Node, Value};
use crate::source::Source;
use crate::{Error, Result};

/// Declares a struct that is read from a map of named parameters, for use as the type of a thorn's parameter.
///
/// A field is `name: Type`, then perhaps `= default`, then perhaps limits on its numbers: `above(x)`, `at_least(x)`,
/// `below(x)`, `at_most(x)` or `one_of(&[…])`. A default is a literal, or YAML in a string. The doc comment is the
/// help.
///
/// The types are `f64`, `usize`, `u64`, `i64`, `bool`, `String`, `PathBuf`, [`Formula`](crate::Formula), those declared
/// with this macro or [`choice!`](crate::choice), and `Option`, `Vec`, `[_; 3]`, [`PerAxis`](crate::PerAxis),
/// [`Named`](crate::Named) or [`Located`](crate::Located) of any of these.
///
/// ```
/// # use cereus_core::parameters;
/// parameters! {
///     /// One sine wave.
///     Wave {
///         /// Its height.
///         amplitude: f64, above(0.0);
///         /// Its phase.
///         phase: f64 = "pi/2";
///     }
/// }
/// ```
#[macro_export]
macro_rules! parameters {
    (
        $(#[doc = $doc:literal])*
        $visibility:vis $name:ident {$(
            $(#[doc = $help:literal])+
            $field:ident: $type:ty $(= $default:literal)? $(, $limit:ident($bound:expr))*;
        )*}
    ) => {
        $(#[doc = $doc])*
        $visibility struct $name {
            $($(#[doc = $help])+ $visibility $field: $type,)*
        }

        impl $crate::__language::Value for $name {
            fn kind() -> $crate::__language::Kind {
                $crate::__language::Kind::Table(vec![$($crate::__language::Field {
                    name: stringify!($field),
                    doc: concat!($($help),+),
                    kind: <$type as $crate::__language::Value>::kind(),
                    default: None$(.or(Some(concat!($default))))?,
                    optional: <$type as $crate::__language::Value>::absent().is_some(),
                    limits: $crate::__language::Limits::default()$(.$limit($bound))*,
                }),*])
            }

            fn read(node: &$crate::__language::Node, _: &$crate::__language::Limits) -> $crate::Result<$name> {
                let _table = $crate::__language::Table::open(node, Self::kind())?;
                Ok($name { $($field: _table.get(stringify!($field))?,)* })
            }

            fn canonical(&self) -> $crate::__language::Json {
                $crate::__language::Table::canonical(vec![
                    $((stringify!($field), $crate::__language::Value::canonical(&self.$field))),*
                ])
            }
        }
    };
}

/// Declares an enum that is read from one of some names, for use as the type of a thorn's parameter.
///
/// ```
/// # use cereus_core::choice;
/// choice! {
///     /// A side.
///     Side { Left = "left", Right = "right" }
/// }
/// assert_eq!(Side::Left.name(), "left");
/// ```
#[macro_export]
macro_rules! choice {
    ($(#[doc = $doc:literal])* $visibility:vis $name:ident { $($variant:ident = $text:literal),+ $(,)? }) => {
        $(#[doc = $doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        $visibility enum $name {
            $(#[doc = $text] $variant,)+
        }

        impl $name {
            /// Its name in parameter files.
            $visibility fn name(self) -> &'static str {
                [$($text),+][self as usize]
            }
        }

        impl $crate::__language::Value for $name {
            fn kind() -> $crate::__language::Kind {
                $crate::__language::Kind::Choice(&[$($text),+])
            }

            fn read(node: &$crate::__language::Node, _: &$crate::__language::Limits) -> $crate::Result<$name> {
                Ok([$($name::$variant),+][$crate::__language::read_choice(node, &[$($text),+])?])
            }

            fn canonical(&self) -> $crate::__language::Json {
                self.name().into()
            }
        }
    };
}

/// The position of the node's text among `names`.
pub fn read_choice(node: &Node, names: &[&'static str]) -> Result<usize> {
    let expected = format!("one of {}", names.join(", "));
    let text = node.text(&expected)?;
    let position = names.iter().position(|name| name.eq_ignore_ascii_case(text));
    position.ok_or_else(|| node.mismatch(&expected).suggesting(text, names.iter().copied()))
}

/// A map whose keys are all known to be declared.
pub struct Table<'a> {
    node: &'a Node,
    fields: Vec<Field>,
}

impl<'a> Table<'a> {
    /// Refuses keys that `kind` does not declare.
    pub fn open(node: &'a Node, kind: Kind) -> Result<Table<'a>> {
        let fields = if let Kind::Table(fields) = kind { fields } else { Vec::new() };
        let entries = node.entries("parameters, as in {name: value}")?;
        refuse_doubles(entries, str::to_lowercase)?;
        let names = || fields.iter().map(|field| field.name);
        if let Some(entry) = entries.iter().find(|entry| !names().any(|name| name.eq_ignore_ascii_case(&entry.key))) {
            let error = Error::input(format!("unknown parameter `{}`", entry.key)).at(&entry.at);
            return Err(if entry.key.contains([':', '=']) {
                error.with_help("a parameter is written `name: value`, with a colon and a space")
            } else if entry.key.matches(')').count() > entry.key.matches('(').count() {
                error.with_help("inside braces, put quotes round a formula that holds a comma")
            } else if crate::thorn::Registration::find(&entry.key).is_some() {
                error.with_help("that is a thorn: if it was meant as one, its indent is too deep")
            } else if fields.is_empty() {
                error.with_help("this thorn has no parameters")
            } else {
                error.suggesting(&entry.key, names())
            });
        }
        Ok(Table { node, fields })
    }

    /// The value of a declared field: as given, or else its default.
    pub fn get<T: Value>(&self, name: &str) -> Result<T> {
        let field = self.fields.iter().find(|field| field.name == name).expect("the macro declares each field");
        let value = match (self.node.entry(name), field.default) {
            (Some(entry), _) => T::read(&entry.value, &field.limits),
            (None, Some(default)) => {
                let text = default.to_owned();
                let source = Arc::new(Source { name: format!("the default of `{name}`"), text, directory: ".".into() });
                T::read(&Node::parse(&source, 0..default.len())?, &field.limits)
            }
            (None, None) => T::absent().ok_or_else(|| {
                Error::input("this parameter is missing, and has no default").with_help(field.help()).at(&self.node.at)
            }),
        };
        value.map_err(|error| error.concerning(name))
    }

    /// A map of the fields that have values.
    pub fn canonical(fields: Vec<(&str, Json)>) -> Json {
        fields.into_iter().filter(|(_, value)| !value.is_null()).collect()
    }
}
