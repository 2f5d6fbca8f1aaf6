//! `cereus thorns`.

mod markdown;

use cereus_core::host::{CapabilityName, Field, Kind, Registration};
use cereus_core::{Declaration, Error, Result};
use clap::Args;

use crate::messages::{pairs, wrap};
use crate::terminal::print;

#[derive(Args)]
pub(crate) struct Options {
    /// The thorn to describe
    name: Option<String>,
    /// Prints the reference of all thorns, as Markdown
    #[arg(long, conflicts_with = "name")]
    markdown: bool,
}

impl Options {
    pub fn execute(self) -> Result<()> {
        let all = Registration::all();
        if self.markdown {
            return print(&markdown::reference(&all));
        }
        let Some(name) = self.name else {
            return print(&pairs(&all.iter().map(|thorn| (thorn.name, first_sentence(thorn))).collect::<Vec<_>>()));
        };
        let unknown = || Error::input(format!("unknown thorn `{name}`")).suggesting(&name, all.iter().map(|t| t.name));
        print(&describe(Registration::find(&name).ok_or_else(unknown)?))
    }
}

fn first_sentence(thorn: &Registration) -> String {
    thorn.help().split_inclusive(". ").next().unwrap_or_default().trim_end().to_owned()
}

/// Every parameter under its full name, those inside another one included.
fn parameters(fields: &[Field], prefix: &str) -> Vec<(String, Field)> {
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

fn type_and_range(field: &Field) -> String {
    let range = field.limits.to_string();
    if range.is_empty() { field.kind.to_string() } else { format!("{}; {range}", field.kind) }
}

fn without_default(field: &Field) -> &'static str {
    if field.optional { "optional" } else { "required" }
}

/// The names of a variable's components, if it has several.
fn components(variable: &'static Declaration) -> Vec<&'static str> {
    let names: Vec<&str> = variable.all_components().iter().map(|component| component.name()).collect();
    if names.len() > 1 { names } else { Vec::new() }
}

fn capabilities(thorn: &Registration) -> Vec<(&'static str, &'static CapabilityName)> {
    let lists = [
        ("provides", thorn.provides),
        ("provides, when alone,", thorn.provides_alone),
        ("requires", thorn.requires),
        ("uses, if present,", thorn.uses),
        ("transforms", thorn.transforms),
    ];
    lists.into_iter().flat_map(|(verb, list)| list.iter().map(move |capability| (verb, capability))).collect()
}

fn describe(thorn: &Registration) -> String {
    let section = |title: &str, body: String| if body.is_empty() { body } else { format!("\n{title}\n{body}") };
    let parameters = parameters(&thorn.fields(), "").into_iter().map(|(name, field)| {
        let presence = field.default.map_or(without_default(&field).to_owned(), |default| format!("default {default}"));
        format!("  {name}: {}; {presence}\n{}", type_and_range(&field), wrap(&field.help(), 6))
    });
    let variables = thorn.variables.iter().map(|&variable| {
        let line = format!("  {}: {}", variable.name(), components(variable).join(" "));
        format!("{}\n{}", line.trim_end_matches([':', ' ']), wrap(&variable.help(), 6))
    });
    let capabilities =
        capabilities(thorn).into_iter().map(|(verb, it)| format!("  {verb} {} ({})\n", it.name, it.help));
    format!("{}\n{}", thorn.name, wrap(&thorn.help(), 2))
        + &section("parameters", parameters.collect())
        + &section("variables", variables.collect())
        + &section("capabilities", capabilities.collect())
}
