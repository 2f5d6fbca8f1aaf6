//! What users' scripts, parameter files and thorns may rely on. Nothing here is ever taken away.

mod api;

use std::collections::BTreeSet;

use cereus_core::host::Registration;
use serde_json::Value;

use crate::support::Sandbox;

/// The names under a node of the schema: `grid.boundary`, and `grid.boundary=exact`.
fn parameters(path: &str, schema: &Value, names: &mut BTreeSet<String>) {
    for (name, inner) in schema["properties"].as_object().into_iter().flatten() {
        names.insert(format!("{path}.{name}"));
        parameters(&format!("{path}.{name}"), inner, names);
    }
    let choices = schema["enum"].as_array().into_iter().flatten().filter_map(Value::as_str);
    names.extend(choices.map(|choice| format!("{path}={choice}")));
    let forms = schema["anyOf"].as_array().into_iter().flatten();
    for form in forms.chain(["items", "additionalProperties"].iter().filter_map(|key| schema.get(key))) {
        parameters(path, form, names);
    }
}

fn offered() -> BTreeSet<String> {
    let sandbox = Sandbox::new("");
    let out = |arguments: &[&str]| sandbox.cereus(arguments).succeeded().out;
    let entries = |help: String| -> Vec<String> {
        let lines = help.lines().filter(|line| line.starts_with("  ") && !line.starts_with("        "));
        lines
            .map(|line| line.trim_start_matches("  -h,").split_whitespace().next().unwrap_or_default().into())
            .collect()
    };
    let mut names = BTreeSet::new();
    for command in entries(out(&["--help"])).into_iter().filter(|word| !word.starts_with('-') && word != "help") {
        let flags = entries(out(&[&command, "--help"])).into_iter().filter(|word| word.starts_with("--"));
        names.extend(flags.map(|flag| format!("cereus {command} {flag}")));
    }
    let examples = out(&["example"]);
    names.extend(examples.lines().filter_map(|line| Some(format!("example {}", line.split_whitespace().next()?))));

    let schema: Value = serde_json::from_str(&out(&["schema"])).unwrap();
    let thorns = &schema["properties"]["thorns"];
    parameters("thorns", thorns, &mut names);
    for thorn in thorns["properties"].as_object().unwrap().keys() {
        for variable in Registration::find(thorn).unwrap().variables {
            let components = variable.all_components().into_iter().map(|component| component.name());
            names.extend(components.chain([variable.name()]).map(|name| format!("variable {thorn}::{name}")));
        }
    }
    names
}

#[test]
fn every_released_name_is_still_offered_and_every_new_one_is_on_record() {
    let recorded: BTreeSet<String> = include_str!("fixtures/released-names.txt").lines().map(Into::into).collect();
    let offered = offered();
    let listed = |a: &BTreeSet<String>, b| a.difference(b).map(|name| format!("{name}\n")).collect::<String>();
    let [gone, new] = [listed(&recorded, &offered), listed(&offered, &recorded)];
    assert!(gone.is_empty(), "these were released, and must keep working:\n{gone}");
    assert!(new.is_empty(), "if these are to stay, add them to tests/fixtures/released-names.txt:\n{new}");
}
