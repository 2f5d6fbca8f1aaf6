//! Whole YAML documents: reading one as a typed value, and writing values back as one.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Json, Limits, Node, Value, read_text};
use crate::Result;
use crate::source::Source;

/// The largest parameter file, in bytes.
const MAX_BYTES: usize = 1 << 20;

pub(super) fn read_source(path: &Path) -> Result<Source> {
    let directory = path.parent().map_or_else(PathBuf::new, Path::to_owned);
    Ok(Source { name: path.display().to_string(), text: read_text(path, MAX_BYTES)?, directory })
}

/// Reads a YAML file that holds one value, such as a struct of [`parameters!`](crate::parameters).
pub fn read_document<T: Value>(path: &Path) -> Result<T> {
    let source = Arc::new(read_source(path)?);
    T::read(&Node::parse(&source, 0..source.text.len())?, &Limits::default())
}

/// Reads a value back from its canonical form.
pub(crate) fn from_json<T: Value>(value: &Json) -> Result<T> {
    let source = Arc::new(Source { name: "the recorded value".into(), text: flow(value), directory: PathBuf::new() });
    T::read(&Node::parse(&source, 0..source.text.len())?, &Limits::default())
}

/// A parameter file for a map from thorns to their parameters.
pub fn to_yaml(thorns: &Json) -> String {
    let mut text = String::from("thorns:\n");
    for (thorn, parameters) in thorns.as_object().into_iter().flatten() {
        text += &format!("  {thorn}:{}\n", if *parameters == false { " false" } else { "" });
        for (name, value) in parameters.as_object().into_iter().flatten() {
            text += &format!("    {name}: {}\n", flow(value));
        }
    }
    text
}

fn flow(value: &Json) -> String {
    match value {
        Json::String(word)
            if word != "null" && !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || c == '_') =>
        {
            word.clone()
        }
        Json::Array(items) => format!("[{}]", items.iter().map(flow).collect::<Vec<_>>().join(", ")),
        Json::Object(map) => {
            let pairs = map.iter().map(|(key, value)| format!("{}: {}", flow(&key.as_str().into()), flow(value)));
            format!("{{{}}}", pairs.collect::<Vec<_>>().join(", "))
        }
        other => other.to_string(),
    }
}
