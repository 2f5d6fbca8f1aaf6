//! Parameter files: from bytes to text, to a tree that knows its places, to typed values.

mod auto;
mod document;
mod file;
mod kind;
mod located;
mod table;
mod text;
mod value;
mod yaml;

pub use auto::Auto;
pub(crate) use document::from_json;
pub use document::{read_document, to_yaml};
pub use file::ParameterFile;
pub use kind::{Field, Kind, Limits};
pub use located::{Formula, Located, Named};
pub use serde_json::Value as Json;
pub use table::{Table, read_choice};
pub use text::read_text;
pub use value::{PerAxis, PerFace, Value};
pub use yaml::Node;
pub(crate) use yaml::{Content, Entry};
