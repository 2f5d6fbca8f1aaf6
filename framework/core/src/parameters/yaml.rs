//! YAML as a tree of text that remembers its places. What a piece of text means is up to the parameter that reads it.
//!
//! Stored parameter files rely on three departures from YAML: `[vel[0]]` needs no quotes, a no-break space may indent
//! or follow a colon, and a comment may hold any character. All other invalid YAML is refused.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use saphyr_parser::{Event, Parser, ScalarStyle, ScanError, Span};

use crate::source::{Location, Source};
use crate::{Error, Result};

const MAX_NESTING: usize = 32;
/// The most values in a file, and the most text in them, with every alias counted in full.
const MAX_NODES: usize = 100_000;
const MAX_TEXT: usize = 4 << 20;

/// The parser sees these noncharacters in place of the brackets of an index, as in `vel[0]`.
const INDEX_BRACKETS: [char; 2] = ['\u{fdd0}', '\u{fdd1}'];

/// A value in a parameter file.
#[derive(Clone, Debug)]
pub struct Node {
    pub(crate) content: Content,
    pub(crate) at: Location,
}

#[derive(Clone, Debug)]
pub(crate) enum Content {
    Empty,
    Text(String),
    List(Vec<Node>),
    Map(Vec<Entry>),
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub key: String,
    pub at: Location,
    pub value: Node,
}

impl Node {
    /// Reads some bytes of `source`.
    pub(crate) fn parse(source: &Arc<Source>, range: Range<usize>) -> Result<Node> {
        let text = &source.text[range.clone()];
        let offsets = text.char_indices().map(|(at, _)| range.start + at).chain([range.end]).collect();
        let normalised = normalise(text);
        let parser = Parser::new_from_str(&normalised);
        Reader { parser, source, offsets, anchors: HashMap::new(), size: Size::default() }.document()
    }

    pub(crate) fn mismatch(&self, expected: &str) -> Error {
        let found = match &self.content {
            Content::Empty => "nothing".to_owned(),
            Content::Text(text) => format!("`{}`", text.chars().take(60).collect::<String>()),
            Content::List(items) => format!("a list of {}", items.len()),
            Content::Map(_) => "names with values".to_owned(),
        };
        let error = Error::input(format!("expected {expected}, but found {found}")).at(&self.at);
        match &self.content {
            Content::Text(text) if text.contains([':', '=']) => {
                error.with_help("a parameter is written `name: value`, with a colon and a space")
            }
            _ => error,
        }
    }

    pub(crate) fn text(&self, expected: &str) -> Result<&str> {
        match &self.content {
            Content::Text(text) => Ok(text),
            _ => Err(self.mismatch(expected)),
        }
    }

    pub(crate) fn entries(&self, expected: &str) -> Result<&[Entry]> {
        match &self.content {
            Content::Empty => Ok(&[]),
            Content::Map(entries) => Ok(entries),
            _ => Err(self.mismatch(expected)),
        }
    }

    /// The entry with this key, in any letter case.
    pub(crate) fn entry(&self, key: &str) -> Option<&Entry> {
        self.entries("").ok()?.iter().find(|entry| entry.key.eq_ignore_ascii_case(key))
    }
}

/// Refuses a key that comes twice, where two keys count as equal if their `canonical` forms are.
pub(crate) fn refuse_doubles(entries: &[Entry], canonical: fn(&str) -> String) -> Result<()> {
    let mut seen = HashMap::new();
    for entry in entries {
        if let Some(first) = seen.insert(canonical(&entry.key), &entry.at) {
            let message = format!("`{}` is given twice, here and on line {}", entry.key, first.position().0);
            return Err(Error::input(message).at(&entry.at).at(first));
        }
    }
    Ok(())
}

/// Turns the accepted departures from YAML into valid YAML, and keeps each character in its place.
fn normalise(text: &str) -> String {
    let mut characters: Vec<char> = text.chars().collect();
    // What is copied from a web page has no-break spaces. One within a name stays, since a file may be called so.
    for n in 0..characters.len() {
        if characters[n] == '\u{a0}' && (n == 0 || matches!(characters[n - 1], ' ' | '\n' | ':' | ',' | '-')) {
            characters[n] = ' ';
        }
    }
    for n in 3..characters.len() {
        if let [name, '[', '0'..='9', ']'] = characters[n - 3..=n]
            && name.is_alphanumeric()
        {
            [characters[n - 2], characters[n]] = INDEX_BRACKETS;
        }
    }
    characters.into_iter().collect()
}

/// Whether YAML forbids a character in a value. Quotes admit all that JSON does.
fn is_forbidden(c: char, style: ScalarStyle) -> bool {
    let is_quoted = matches!(style, ScalarStyle::SingleQuoted | ScalarStyle::DoubleQuoted);
    c.is_control() && !matches!(c, '\t' | '\n' | '\r' | '\u{85}') && (c < ' ' || !is_quoted)
}

/// How much a part of the file holds, with its aliases expanded.
#[derive(Clone, Copy, Default)]
struct Size {
    nodes: usize,
    text: usize,
}

struct Reader<'a> {
    parser: Parser<'a, saphyr_parser::StrInput<'a>>,
    source: &'a Arc<Source>,
    /// The byte at which each character starts; the parser counts characters.
    offsets: Vec<usize>,
    anchors: HashMap<usize, (Node, Size)>,
    size: Size,
}

impl<'a> Reader<'a> {
    fn locate(&self, start: usize, end: usize) -> Location {
        let byte = |index: usize| self.offsets[index.min(self.offsets.len() - 1)];
        Location { source: Arc::clone(self.source), range: byte(start)..byte(end.max(start)) }
    }

    fn next(&mut self) -> Result<(Event<'a>, Location)> {
        match self.parser.next_event() {
            Some(Ok((event, Span { start, end, .. }))) => Ok((event, self.locate(start.index(), end.index()))),
            Some(Err(fault)) => Err(self.explain(&fault)),
            None => Ok((Event::StreamEnd, self.locate(0, 0))),
        }
    }

    fn document(mut self) -> Result<Node> {
        let mut root = None;
        loop {
            match self.next()? {
                (Event::StreamEnd, at) => return Ok(root.unwrap_or(Node { content: Content::Empty, at })),
                (Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd, _) => {}
                (event, at) => match self.node(event, at, 0)? {
                    Node { content: Content::Empty, .. } => {}
                    Node { at, .. } if root.is_some() => {
                        return Err(Error::input("a second YAML document starts here; a file holds one").at(&at));
                    }
                    node => root = Some(node),
                },
            }
        }
    }

    fn add_size(&mut self, more: Size, at: &Location) -> Result<()> {
        self.size = Size { nodes: self.size.nodes + more.nodes, text: self.size.text + more.text };
        if self.size.nodes <= MAX_NODES && self.size.text <= MAX_TEXT {
            return Ok(());
        }
        let message = format!("with its aliases expanded, the file holds over {MAX_NODES} values or {MAX_TEXT} bytes");
        Err(Error::input(message).at(at))
    }

    fn node(&mut self, event: Event<'a>, mut at: Location, depth: usize) -> Result<Node> {
        if depth > MAX_NESTING {
            return Err(Error::input(format!("the file nests more than {MAX_NESTING} levels deep")).at(&at));
        }
        let before = self.size;
        let length = if let Event::Scalar(text, ..) = &event { text.len() } else { 0 };
        self.add_size(Size { nodes: 1, text: length }, &at)?;
        let (content, anchor) = match event {
            Event::Scalar(_, _, _, Some(_)) | Event::SequenceStart(_, Some(_)) | Event::MappingStart(_, Some(_)) => {
                return Err(Error::input("YAML tags, which start with `!`, are not supported").at(&at));
            }
            Event::Scalar(_, style, ..) if at.text().trim().contains(|c| is_forbidden(c, style)) => {
                let error = Error::input("this value holds a control character, which YAML does not allow");
                return Err(error.with_help("the character may be invisible: type the value again").at(&at));
            }
            Event::Scalar(text, ScalarStyle::Plain, anchor, _) if matches!(&*text, "" | "~" | "null") => {
                (Content::Empty, anchor)
            }
            Event::Scalar(text, _, anchor, _) => {
                (Content::Text(text.trim().replace(INDEX_BRACKETS[0], "[").replace(INDEX_BRACKETS[1], "]")), anchor)
            }
            Event::SequenceStart(anchor, _) => (Content::List(self.children(&mut at, depth)?), anchor),
            Event::MappingStart(anchor, _) => (Content::Map(entries(self.children(&mut at, depth)?)?), anchor),
            Event::Alias(anchor) if self.anchors.contains_key(&anchor) => {
                self.add_size(self.anchors[&anchor].1, &at)?;
                return Ok(self.anchors[&anchor].0.clone());
            }
            _ => return Err(Error::input("this alias refers to a value that contains it").at(&at)),
        };
        let node = Node { content, at };
        if anchor != 0 {
            let size = Size { nodes: self.size.nodes - before.nodes, text: self.size.text - before.text };
            self.anchors.insert(anchor, (node.clone(), size));
        }
        Ok(node)
    }

    /// The nodes up to the end of a list or map, whose place `at` grows to cover them.
    fn children(&mut self, at: &mut Location, depth: usize) -> Result<Vec<Node>> {
        let mut children = Vec::new();
        loop {
            match self.next()? {
                (Event::SequenceEnd | Event::MappingEnd | Event::StreamEnd, end) => {
                    if matches!(end.text(), "]" | "}") {
                        at.range.end = end.range.end.max(at.range.start);
                    }
                    return Ok(children);
                }
                (event, place) => children.push(self.node(event, place, depth + 1)?),
            }
        }
    }

    /// Puts the usual slips in a user's words.
    fn explain(&self, fault: &ScanError) -> Error {
        let mut at = self.locate(fault.marker().index(), fault.marker().index() + 1);
        // The parser blames a tab on the value before it.
        if let Some(ahead) = self.source.text[at.range.start..].find('\t').filter(|_| fault.info().contains("tab")) {
            at.range = at.range.start + ahead..at.range.start + ahead + 1;
        }
        let number = at.position().0;
        let line = self.source.text.lines().nth(number - 1).unwrap_or_default();
        let indent = &line[..line.len() - line.trim_start().len()];
        let info = fault.info();
        let error = |cause: &str| Error::input(format!("{cause} ({info})")).at(&at);
        if indent.contains('\t') || info.contains("tab") {
            error("there is a tab here").with_help("YAML is indented with spaces: replace the tab")
        } else if info.contains("flow") {
            error("a bracket or a comma is missing here or just before")
                .with_help("close each `{` and `[`, and put quotes round a formula that holds a comma")
        } else if info.contains("expected key")
            || info.contains("not allowed in this context")
            || info.contains("indent")
        {
            error("the indent of this line is wrong, or a colon is missing just before")
                .with_help("start all thorns in one column, and indent each one's parameters further, all alike")
        } else {
            error("this is not valid YAML")
        }
    }
}

fn entries(children: Vec<Node>) -> Result<Vec<Entry>> {
    let mut entries: Vec<Entry> = Vec::new();
    let mut children = children.into_iter();
    while let (Some(key), Some(value)) = (children.next(), children.next()) {
        let name = key.text("a name")?.to_owned();
        // In braces, `courant: 0,2` is valid YAML for `courant: 0` and a key `2`.
        if name.starts_with(|c: char| c.is_ascii_digit()) && matches!(value.content, Content::Empty) {
            let error = Error::input(format!("`{name}` stands alone after a comma: is that a decimal comma?"));
            return Err(error.with_help("decimals are written with a point, as in 0.5").at(&key.at));
        }
        // An empty value has no text of its own to point at.
        let value = if matches!(value.content, Content::Empty) { Node { at: key.at.clone(), ..value } } else { value };
        entries.push(Entry { key: name, at: key.at, value });
    }
    refuse_doubles(&entries, str::to_owned)?;
    Ok(entries)
}
