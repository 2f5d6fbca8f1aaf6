//! `cereus thorns`.

mod entry;
mod markdown;

use cereus_core::host::Registration;
use cereus_core::{Error, Result};
use clap::Args;

use self::entry::{capabilities, components, first_sentence, parameters, type_and_range, without_default};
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
