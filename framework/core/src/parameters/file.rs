//! A whole parameter file, with the changes made to it on the command line.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::document::read_source;
use super::yaml::{Content, Entry, refuse_doubles};
use super::{Json, Limits, Node, Value};
use crate::source::{Location, Source};
use crate::thorn::Registration;
use crate::{Error, Result};

/// The thorns that a file lists, with their parameters as yet unchecked.
#[derive(Clone, Debug)]
pub struct ParameterFile {
    pub(crate) thorns: Vec<Entry>,
    /// The key `thorns`, where errors about the list as a whole point.
    pub(crate) at: Location,
    /// The thorns of an earlier run, with their parameters, from which to take what the file leaves out.
    pub(crate) earlier: Option<Json>,
}

impl ParameterFile {
    /// Reads a file.
    pub fn read(path: &Path) -> Result<ParameterFile> {
        ParameterFile::parse(read_source(path)?)
    }

    /// Reads text that is not in a file.
    pub fn from_text(name: &str, text: &str) -> Result<ParameterFile> {
        ParameterFile::parse(Source { name: name.to_owned(), text: text.to_owned(), directory: PathBuf::new() })
    }

    fn parse(source: Source) -> Result<ParameterFile> {
        let source = Arc::new(source);
        let root = Node::parse(&source, 0..source.text.len()).and_then(|root| {
            refuse_doubles(root.entries("`thorns:`, with the thorns under it")?, str::to_lowercase)?;
            Ok(root)
        });
        let root = root.map_err(|error| match source.text.to_lowercase().contains("activethorns") {
            true => error.with_help("this looks like a Cactus parameter file: convert it with `cereus import`"),
            false => error,
        })?;
        if let Some(stray) = root.entries("")?.iter().find(|entry| !entry.key.eq_ignore_ascii_case("thorns")) {
            let error = Error::input(format!("unknown key `{}`: the only one at the top is `thorns`", stray.key));
            return Err(match Registration::find(&stray.key) {
                Some(_) => error.with_help("thorns stand under `thorns:`, so this line needs an indent").at(&stray.at),
                None => error.suggesting(&stray.key, ["thorns"]).at(&stray.at),
            });
        }
        let empty = || Error::input("the file lists no thorns").with_help("`cereus example` has files to start from");
        let list = root.entry("thorns").ok_or_else(|| empty().at(&root.at))?;
        let thorns = list.value.entries("thorns, each as `name:` or `name: {parameter: value}`")?;
        refuse_doubles(thorns, str::to_lowercase)?;
        Ok(ParameterFile { thorns: thorns.to_vec(), at: list.at.clone(), earlier: None })
    }

    /// Applies `thorn.key=value`. The key may go deeper, the value is YAML, and the thorn need not be listed yet.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        let source = Arc::new(Source { name: "--set".into(), text: assignment.into(), directory: PathBuf::new() });
        let at = |range| Location { source: Arc::clone(&source), range };
        let malformed = || Error::input("expected thorn.key=value").at(&at(0..assignment.len()));
        let (path, _) = assignment.split_once('=').ok_or_else(malformed)?;
        let keys: Vec<&str> = path.split('.').map(str::trim).collect();
        if keys.contains(&"") {
            return Err(malformed());
        }
        let value = Node::parse(&source, path.len() + 1..assignment.len())?;
        let mut root = Node { content: Content::Map(self.thorns.clone()), at: self.at.clone() };
        let mut node = &mut root;
        for key in keys {
            let mut entries = node.entries(&format!("parameters, among which to set `{key}`"))?.to_vec();
            let exact = entries.iter().position(|entry| entry.key == key);
            let found = exact.or_else(|| entries.iter().position(|entry| entry.key.eq_ignore_ascii_case(key)));
            let position = found.unwrap_or_else(|| {
                let at = at(0..path.len());
                entries.push(Entry { key: key.into(), at: at.clone(), value: Node { content: Content::Empty, at } });
                entries.len() - 1
            });
            node.content = Content::Map(entries);
            let Content::Map(entries) = &mut node.content else { unreachable!() };
            node = &mut entries[position].value;
        }
        *node = Node { at: if value.at.range.is_empty() { at(0..path.len()) } else { value.at }, ..value };
        self.thorns = root.entries("")?.to_vec();
        Ok(())
    }

    /// The thorns with what is given for them, unchecked. Whatever reads as a number or a truth value becomes one.
    pub fn to_json(&self) -> Json {
        plain(&Content::Map(self.thorns.clone()))
    }

    /// Whether the file lists a thorn.
    pub fn lists(&self, thorn: &str) -> bool {
        self.thorns.iter().any(|entry| entry.key.eq_ignore_ascii_case(thorn))
    }

    /// The thorns that the file lists, but for those that it turns down with `false`.
    pub(crate) fn wanted(&self) -> impl Iterator<Item = &Entry> {
        self.thorns.iter().filter(|entry| !matches!(bool::read(&entry.value, &Limits::default()), Ok(false)))
    }

    /// Takes whatever the file leaves out from an earlier run, which had these thorns and parameters.
    pub fn keep_choices(&mut self, thorns: Json) {
        self.earlier = Some(thorns);
    }

    /// Takes a thorn off the list.
    pub fn remove(&mut self, thorn: &str) {
        self.thorns.retain(|entry| !entry.key.eq_ignore_ascii_case(thorn));
    }
}

fn plain(content: &Content) -> Json {
    match content {
        Content::Empty => Json::Null,
        Content::Text(text) => {
            let value = text.parse().ok().filter(|value: &Json| value.is_number() || value.is_boolean());
            value.unwrap_or_else(|| text.as_str().into())
        }
        Content::List(items) => items.iter().map(|item| plain(&item.content)).collect(),
        Content::Map(entries) => entries.iter().map(|it| (it.key.clone(), plain(&it.value.content))).collect(),
    }
}
