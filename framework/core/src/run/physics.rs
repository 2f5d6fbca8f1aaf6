//! The parameters that shape the solution, which must be the same in every segment of a run.
//!
//! No list says which they are. A thorn counts if it has a routine in a bin before analysis or in regrid, or if it
//! hands anything to other thorns through a capability that is not a diagnostic. The driver does not count, since all
//! drivers give the same bits, and nor do the parameters that a thorn lists under `may_change`.

use std::path::Path;

use serde_json::{Map, json};

use crate::driver::DRIVER;
use crate::parameters::{Json, Kind, ParameterFile};
use crate::source::Location;
use crate::thorn::Registration;
use crate::{Bin, Error, Result, Setup};

/// What a resumed run must share with the run that it continues.
#[derive(Clone)]
pub struct Physics {
    thorns: Map<String, Json>,
    file: ParameterFile,
}

fn shapes_the_solution(thorn: &Registration, setup: &Setup) -> bool {
    let own = setup.routines.iter().filter(|routine| routine.thorn == thorn.name);
    let bins: Vec<Bin> = own.map(|routine| routine.bin).collect();
    let serves_the_run = thorn.provides.contains(&DRIVER.name()) || bins.contains(&Bin::Checkpoint);
    let offered = [thorn.provides, thorn.provides_alone, thorn.transforms].concat();
    let informs_others = offered.iter().any(|capability| !capability.is_diagnostic);
    bins.iter().any(|bin| bin.shapes_the_solution()) || informs_others && !serves_the_run
}

/// A run may move to another directory or machine, so a file counts by its name alone.
fn without_directories(thorn: &Registration, mut parameters: Json) -> Json {
    for field in thorn.fields().into_iter().filter(|field| matches!(field.kind, Kind::Path)) {
        if let Some(Json::String(path)) = parameters.get_mut(field.name) {
            *path = Path::new(path).file_name().unwrap_or_default().to_string_lossy().into_owned();
        }
    }
    parameters
}

impl Physics {
    pub(super) fn new(setup: &Setup, file: &ParameterFile) -> Physics {
        let counted = |(name, parameters): (&String, &Json)| {
            let thorn = Registration::find(name).filter(|thorn| shapes_the_solution(thorn, setup))?;
            Some((name.clone(), without_directories(thorn, parameters.clone())))
        };
        let active = setup.parameters.iter().filter(|(_, parameters)| **parameters != false);
        Physics { thorns: active.filter_map(counted).collect(), file: file.clone() }
    }

    /// The record of the physics that segments and checkpoints keep.
    pub fn record(&self) -> Json {
        json!({"thorns": self.thorns})
    }

    /// Whether a thorn's parameters are part of the physics.
    pub fn includes(&self, thorn: &str) -> bool {
        self.thorns.contains_key(thorn)
    }

    /// Refuses, by name, all that differs from the record of an earlier segment.
    pub fn check_against(&self, earlier: &Json) -> Result<()> {
        let gone = keys(&earlier["thorns"]).filter(|&name| !self.thorns.contains_key(name));
        let mut changes: Vec<(String, Option<&Location>)> = Vec::new();
        for (name, now) in &self.thorns {
            match earlier["thorns"].get(name) {
                None if Registration::find(name).is_some_and(|thorn| thorn.is_implied) => {}
                None => changes.push((format!("`{name}` is new"), self.place(name, None))),
                Some(before) => changes.extend(self.differences(name, before, now)),
            }
        }
        changes.extend(gone.map(|name| (format!("`{name}` is gone"), None)));
        let (what, places): (Vec<String>, Vec<Option<&Location>>) = changes.into_iter().unzip();
        if what.is_empty() {
            return Ok(());
        }
        let error = Error::input(format!("a resumed run must keep its grid and physics, but {}", what.join(", and ")));
        let error = places.into_iter().flatten().fold(error, Error::at);
        Err(error.with_help("the end, the output and the driver may change; anything else needs a new --output"))
    }

    fn differences(&self, thorn: &str, before: &Json, now: &Json) -> Vec<(String, Option<&Location>)> {
        let shown = |value: &Json| if value.is_null() { "not set".to_owned() } else { value.to_string() };
        let names = keys(now).chain(keys(before).filter(|&name| now[name].is_null()));
        let free = Registration::find(thorn).map_or(&[][..], |thorn| thorn.may_change);
        let names = names.filter(|name| !free.contains(name));
        // A parameter that the earlier version of the program did not have is left at its default.
        let is_newer = |name: &str| before[name].is_null() && self.place(thorn, Some(name)).is_none();
        let change = |name: &str| {
            let text = format!("`{thorn}.{name}` was {} and is {}", shown(&before[name]), shown(&now[name]));
            (text, self.place(thorn, Some(name)))
        };
        names.filter(|&name| !is_same(&before[name], &now[name]) && !is_newer(name)).map(change).collect()
    }

    /// Where the user lists a thorn, or gives one of its parameters.
    fn place(&self, thorn: &str, parameter: Option<&str>) -> Option<&Location> {
        let entry = self.file.thorns.iter().find(|entry| entry.key.eq_ignore_ascii_case(thorn))?;
        parameter.map_or(Some(&entry.at), |name| Some(&entry.value.entry(name)?.value.at))
    }
}

/// A number may have been typed as a formula, whose last bits can differ between systems and releases.
fn is_same(before: &Json, now: &Json) -> bool {
    match (before, now) {
        (Json::Array(before), Json::Array(now)) => {
            before.len() == now.len() && before.iter().zip(now).all(|(before, now)| is_same(before, now))
        }
        (Json::Object(own), Json::Object(other)) => {
            own.len() == other.len() && own.iter().all(|(name, value)| is_same(value, &now[name]))
        }
        _ => {
            let reals = before.as_f64().zip(now.as_f64()).filter(|_| before.is_f64() && now.is_f64());
            reals.map_or(before == now, |(before, now)| (before - now).abs() <= 8.0 * f64::EPSILON * before.abs())
        }
    }
}

fn keys(map: &Json) -> impl Iterator<Item = &str> {
    map.as_object().into_iter().flat_map(Map::keys).map(String::as_str)
}
