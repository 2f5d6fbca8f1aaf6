//! The parts of a thorn's entry, which the terminal and the manual both show.

use cereus_core::Declaration;
use cereus_core::host::{CapabilityName, Field, Kind, Registration};

pub(super) fn first_sentence(thorn: &Registration) -> String {
    thorn.help().split_inclusive(". ").next().unwrap_or_default().trim_end().to_owned()
}

/// Every parameter under its full name, those inside another one included.
pub(super) fn parameters(fields: &[Field], prefix: &str) -> Vec<(String, Field)> {
    let with_nested = |field: &Field| {
        let mut kind = &field.kind;
        while let Kind::List(inner) | Kind::Named(inner) = kind {
            kind = inner;
        }
        let name = format!("{prefix}{}", field.name);
        let nested = if let Kind::Table(fields) = kind { parameters(fields, &format!("{name}.")) } else { Vec::new() };
        [(name, field.clone())].into_iter().chain(nested)
    };
    fields.iter().flat_map(with_nested).collect()
}

pub(super) fn type_and_range(field: &Field) -> String {
    let range = field.limits.to_string();
    if range.is_empty() { field.kind.to_string() } else { format!("{}; {range}", field.kind) }
}

pub(super) fn without_default(field: &Field) -> &'static str {
    if field.optional { "optional" } else { "required" }
}

/// The names of a variable's components, if it has several.
pub(super) fn components(variable: &'static Declaration) -> Vec<&'static str> {
    let names: Vec<&str> = variable.all_components().iter().map(|component| component.name()).collect();
    if names.len() > 1 { names } else { Vec::new() }
}

pub(super) fn capabilities(thorn: &Registration) -> Vec<(&'static str, &'static CapabilityName)> {
    let lists = [
        ("provides", thorn.provides),
        ("provides, when alone,", thorn.provides_alone),
        ("requires", thorn.requires),
        ("uses, if present,", thorn.uses),
        ("transforms", thorn.transforms),
    ];
    lists.into_iter().flat_map(|(verb, list)| list.iter().map(move |capability| (verb, capability))).collect()
}
