//! The settings of a Cactus parameter file, and a record of those that the import has used.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use cereus_core::host::{Location, Source};
use cereus_core::{Error, Result};

use super::expression::{Outcome, PI, evaluate};
use super::new_file::one_line;
use super::syntax::{Statement, is_in_name, statements};

/// Variables can double a string with every line, so the total that they add is limited, in bytes.
const MAX_EXPANSION: usize = 1 << 20;

/// The most settings, counting each item of a list, and the most active thorns.
const MAX_SETTINGS: usize = 20_000;

/// Thorns that also go by the name of what they implement, with that name.
const IMPLEMENTATIONS: [(&str, &str); 11] = [
    ("carpet", "driver"),
    ("pugh", "driver"),
    ("cartgrid3d", "grid"),
    ("mol", "methodoflines"),
    ("periodiccarpet", "periodic"),
    ("ioutil", "io"),
    ("carpetiobasic", "iobasic"),
    ("carpetioscalar", "ioscalar"),
    ("carpetioascii", "ioascii"),
    ("carpetiohdf5", "iohdf5"),
    ("iohdf5util", "iohdf5"),
];

/// The one spelling of a thorn, or of `thorn::name`, by which it is looked up. A variable's letter case counts.
pub(super) fn canonical(key: &str) -> String {
    if key.starts_with('$') {
        return key.to_owned();
    }
    let key = key.to_ascii_lowercase();
    let (thorn, rest) = key.split_at(key.find("::").unwrap_or(key.len()));
    let thorn = IMPLEMENTATIONS.iter().find(|pair| pair.0 == thorn).map_or(thorn, |pair| pair.1);
    let indexed = rest.strip_suffix(']').and_then(|rest| rest.split_once('['));
    match indexed.and_then(|(name, index)| Some((name, index.parse::<u32>().ok()?))) {
        Some((name, index)) => format!("{thorn}{name}[{index}]"),
        None => format!("{thorn}{rest}"),
    }
}

pub(super) struct Setting {
    /// The key as it is written.
    pub key: String,
    /// The value, with the variables filled in.
    text: String,
    is_quoted: bool,
    number: Outcome,
    pub at: Location,
    is_used: Cell<bool>,
}

impl Setting {
    /// `key = value`, on one line.
    pub fn summary(&self) -> String {
        let quote = if self.is_quoted { "\"" } else { "" };
        format!("{} = {quote}{}{quote}", self.key, one_line(&self.text))
    }

    fn real(&self) -> Result<f64> {
        let number = self.number.as_ref().map_err(|cause| self.error(&format!("expected a number, but {cause}")))?;
        Ok(number.value)
    }

    fn error(&self, cause: &str) -> Error {
        Error::input(format!("{}: {cause}", self.summary())).at(&self.at)
    }
}

fn require_room(count: usize, things: &str, at: &Location) -> Result<()> {
    if count < MAX_SETTINGS {
        Ok(())
    } else {
        Err(Error::input(format!("there are more than {MAX_SETTINGS} {things}")).at(at))
    }
}

pub(super) struct Parfile {
    source: Arc<Source>,
    /// The active thorns as they are written, each with its `ActiveThorns`.
    pub active: Vec<(String, Location)>,
    /// The settings and the variables, whose keys start with `$`.
    settings: Vec<Setting>,
    by_key: HashMap<String, usize>,
    notes: RefCell<Vec<String>>,
    expanded: usize,
}

impl Parfile {
    pub fn parse(source: Arc<Source>) -> Result<Parfile> {
        let statements = statements(&source)?;
        if statements.is_empty() {
            return Err(Error::input(format!("{} holds no settings", source.name)));
        }
        let mut file = Parfile {
            source,
            active: Vec::new(),
            settings: Vec::new(),
            by_key: HashMap::new(),
            notes: RefCell::default(),
            expanded: 0,
        };
        for Statement { key, value, is_quoted, at } in statements {
            let list = value.strip_prefix('[').and_then(|list| list.strip_suffix(']')).filter(|_| !is_quoted);
            if key.eq_ignore_ascii_case("ActiveThorns") {
                let thorns = one_line(&file.expand(&value, &at)?);
                for thorn in thorns.split_whitespace() {
                    require_room(file.active.len(), "active thorns", &at)?;
                    file.active.push((thorn.to_owned(), at.clone()));
                }
            } else if let Some(list) = list {
                for (n, item) in list.split_terminator(',').enumerate() {
                    file.add(format!("{key}[{n}]"), item.trim().trim_matches('"'), false, &at)?;
                }
            } else {
                file.add(key, &value, is_quoted, &at)?;
            }
        }
        Ok(file)
    }

    fn add(&mut self, key: String, value: &str, is_quoted: bool, at: &Location) -> Result<()> {
        require_room(self.settings.len(), "settings", at)?;
        let lookup = |name: &str| match self.find(name) {
            Some(setting) => setting.number.clone().map_err(|_| format!("`{name}` is not a number")),
            None if name == "$pi" => Ok(PI),
            None if name.contains(['$', ':']) => Err(format!("`{name}` is not set above")),
            None => Err(format!("`{name}` is not a number")),
        };
        let number = evaluate(value, &lookup);
        let text = if number.is_ok() { value.to_owned() } else { self.expand(value, at)? };
        let setting = Setting { key, text, is_quoted, number, at: at.clone(), is_used: Cell::new(false) };
        if let Some(earlier) = self.find(&setting.key).filter(|_| !setting.key.starts_with('$')) {
            let is_same = match (&earlier.number, &setting.number) {
                (Ok(earlier), Ok(later)) => earlier.value == later.value,
                _ => earlier.text.eq_ignore_ascii_case(&setting.text),
            };
            let twice = || setting.error(&format!("it is set to something else on line {}", earlier.at.position().0));
            return if is_same { Ok(()) } else { Err(twice().at(&earlier.at)) };
        }
        self.by_key.insert(canonical(&setting.key), self.settings.len());
        self.settings.push(setting);
        Ok(())
    }

    /// Fills in `$parfile`, `$name` and `${name}`, or a lone `thorn::parameter`. Other dollar signs stay.
    fn expand(&mut self, text: &str, at: &Location) -> Result<String> {
        let mut parts = text.split('$');
        let first = parts.next().unwrap_or_default();
        let mut result = self.find(text).filter(|_| first == text).map_or(first, |setting| &setting.text).to_owned();
        for part in parts {
            let braced = part.strip_prefix('{').and_then(|part| part.split_once('}'));
            let (name, rest) =
                braced.unwrap_or_else(|| part.split_at(part.find(|c| !is_in_name(c)).unwrap_or(part.len())));
            result += &match self.find(&format!("${name}")) {
                Some(variable) => format!("{}{rest}", variable.text),
                None if name == "parfile" => {
                    format!("{}{rest}", Path::new(self.name()).file_stem().unwrap_or_default().display())
                }
                None => format!("${part}"),
            };
            if result.len() > text.len() + MAX_EXPANSION {
                break;
            }
        }
        self.expanded += result.len().saturating_sub(text.len());
        if self.expanded > MAX_EXPANSION {
            return Err(Error::input(format!("the variables expand to more than {MAX_EXPANSION} bytes")).at(at));
        }
        Ok(result)
    }

    pub fn name(&self) -> &str {
        &self.source.name
    }

    fn find(&self, key: &str) -> Option<&Setting> {
        self.by_key.get(&canonical(key)).map(|&n| &self.settings[n])
    }

    fn take(&self, key: &str) -> Option<&Setting> {
        self.find(key).inspect(|setting| setting.is_used.set(true))
    }

    pub fn is_active(&self, thorn: &str) -> bool {
        self.active.iter().any(|(name, _)| name.eq_ignore_ascii_case(thorn))
    }

    /// Whether the file sets a parameter. That does not count as a use.
    pub fn sets(&self, key: &str) -> bool {
        self.find(key).is_some()
    }

    /// Has a setting listed among the dropped ones although it was looked at.
    pub fn release(&self, key: &str) {
        self.find(key).inspect(|setting| setting.is_used.set(false));
    }

    /// The settings that nothing has asked for.
    pub fn unused(&self) -> impl Iterator<Item = &Setting> {
        self.settings.iter().filter(|setting| !setting.is_used.get() && !setting.key.starts_with('$'))
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.take(key).map(|setting| setting.text.trim())
    }

    pub fn real(&self, key: &str, default: f64) -> Result<f64> {
        self.take(key).map_or(Ok(default), Setting::real)
    }

    /// A number that is only looked at, and stays among the unused settings.
    pub fn peek(&self, key: &str, default: f64) -> Result<f64> {
        self.find(key).map_or(Ok(default), Setting::real)
    }

    pub fn positive(&self, key: &str, default: f64) -> Result<f64> {
        let value = self.real(key, default)?;
        if value > 0.0 { Ok(value) } else { Err(self.refuse(key, "it must be above 0")) }
    }

    pub fn integer(&self, key: &str, default: i32) -> Result<i32> {
        let value = self.real(key, default.into())?;
        if value == f64::from(value as i32) {
            Ok(value as i32)
        } else {
            Err(self.refuse(key, "expected a whole number of 32 bits"))
        }
    }

    pub fn flag(&self, key: &str, default: bool) -> Result<bool> {
        match self.text(key).map(str::to_ascii_lowercase).as_deref() {
            None => Ok(default),
            Some("yes" | "y" | "true" | "t" | "on" | "1") => Ok(true),
            Some("no" | "n" | "false" | "f" | "off" | "0") => Ok(false),
            Some(_) => Err(self.refuse(key, "expected yes or no")),
        }
    }

    /// A keyword that must be among those `supported`, in whose spelling it is returned.
    pub fn keyword(&self, key: &str, default: &str, supported: &[&'static str]) -> Result<&'static str> {
        let word = self.text(key).unwrap_or(default);
        supported.iter().copied().find(|known| known.eq_ignore_ascii_case(word)).ok_or_else(|| {
            let choices = supported.iter().map(|word| format!("\"{word}\"")).collect::<Vec<_>>().join(" or ");
            let subject = if self.sets(key) { "this".into() } else { format!("its default \"{default}\"") };
            self.refuse(key, &format!("{subject} is not supported; it must be {choices}"))
        })
    }

    /// Refuses a number other than the one that is `supported`.
    pub fn require(&self, key: &str, default: f64, supported: f64, why: &str) -> Result<()> {
        if self.real(key, default)? == supported {
            Ok(())
        } else {
            Err(self.refuse(key, &format!("it must be {supported}: {why}")))
        }
    }

    /// An error about a parameter, which points at its line if the file sets it.
    pub fn refuse(&self, key: &str, why: &str) -> Error {
        let unset = || Error::input(format!("{}: {key} is not set: {why}", self.name()));
        self.find(key).map_or_else(unset, |setting| setting.error(why))
    }

    /// Tells the user of a way in which the run differs from Cactus's.
    pub fn note(&self, text: impl Into<String>) {
        let text = text.into();
        if !self.notes.borrow().contains(&text) {
            self.notes.borrow_mut().push(text);
        }
    }

    pub fn notes(&self) -> Vec<String> {
        self.notes.borrow().clone()
    }
}
