//! Which of the names under a thorn's `define` its formulas use. To change any other changes nothing.

use cereus_core::host::{ParameterFile, nearest};
use cereus_core::{Error, Result};
use serde_json::Value as Json;

const DEFINE: &str = "define";

/// Adds the words of all text in a value.
fn collect_words<'a>(value: &'a Json, words: &mut Vec<&'a str>) {
    match value {
        Json::String(text) => words.extend(text.split(|c: char| !c.is_alphanumeric() && c != '_')),
        Json::Array(items) => items.iter().for_each(|item| collect_words(item, words)),
        Json::Object(entries) => entries.values().for_each(|item| collect_words(item, words)),
        _ => {}
    }
}

/// The entry that `--set` means by a key.
fn entry<'a>(map: &'a Json, key: &str) -> Option<(&'a String, &'a Json)> {
    let map = map.as_object()?;
    map.get_key_value(key).or_else(|| map.iter().find(|(name, _)| name.eq_ignore_ascii_case(key)))
}

/// The defined names that a thorn's other parameters use, themselves or through other definitions.
fn used(parameters: &Json) -> Vec<&str> {
    let Some((key, Json::Object(definitions))) = entry(parameters, DEFINE) else { return Vec::new() };
    let mut words = Vec::new();
    let mut used = Vec::new();
    let others = parameters.as_object().into_iter().flatten().filter(|(name, _)| *name != key);
    others.for_each(|(_, value)| collect_words(value, &mut words));
    while let Some(word) = words.pop() {
        if let Some(formula) = definitions.get(word).filter(|_| !used.contains(&word)) {
            used.push(word);
            collect_words(formula, &mut words);
        }
    }
    used
}

/// Refuses a `key`, such as `profile.define.mu`, that has set a name of the file which nothing uses.
pub(crate) fn check_used(file: &ParameterFile, key: &str) -> Result<()> {
    let [thorn, parameter, name] = key.split('.').map(str::trim).collect::<Vec<_>>()[..] else { return Ok(()) };
    let thorns = file.to_json();
    let Some((thorn, parameters)) = entry(&thorns, thorn).filter(|_| parameter.eq_ignore_ascii_case(DEFINE)) else {
        return Ok(());
    };
    let used = used(parameters);
    let found = entry(parameters, DEFINE).and_then(|(_, all)| entry(all, name));
    if found.is_none_or(|(name, _)| used.contains(&name.as_str())) {
        return Ok(());
    }
    let error = Error::input(format!("{} changes nothing, since no formula of `{thorn}` uses `{name}`", key.trim()));
    Err(match nearest(name, used) {
        Some(meant) => error.with_help(format!("did you mean `{meant}`?")),
        None => error,
    })
}

/// The thorns of a run with their parameters, but for the definitions that nothing uses.
pub(crate) fn without_unused(mut thorns: Json) -> Json {
    for parameters in thorns.as_object_mut().into_iter().flat_map(|thorns| thorns.values_mut()) {
        let used: Vec<String> = used(parameters).into_iter().map(str::to_owned).collect();
        if let Some(Json::Object(definitions)) = parameters.get_mut(DEFINE) {
            definitions.retain(|name, _| used.contains(name));
        }
    }
    thorns
}
