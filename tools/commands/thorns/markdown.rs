//! The manual's reference of all thorns.

use cereus_core::host::Registration;

use super::entry::{capabilities, components, first_sentence, parameters, type_and_range, without_default};

/// Keeps text from being read as markup. What is in backticks is code already.
fn escape(text: &str) -> String {
    let prose = |part: &str| part.replace('<', "&lt;").replace('*', "\\*").replace('_', "\\_");
    let parts = text.split('`').enumerate().map(|(n, part)| if n % 2 == 0 { prose(part) } else { part.to_owned() });
    parts.collect::<Vec<_>>().join("`").replace('|', "\\|")
}

fn table<const N: usize>(heading: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    let rows: String = rows.map(|row| format!("| {} |\n", row.map(|cell| escape(&cell)).join(" | "))).collect();
    if rows.is_empty() { rows } else { format!("\n| {} |\n|{}\n{rows}", heading.join(" | "), "---|".repeat(N)) }
}

pub(super) fn reference(thorns: &[&Registration]) -> String {
    let index =
        thorns.iter().map(|thorn| format!("| [`{0}`](#{0}) | {1} |\n", thorn.name, escape(&first_sentence(thorn))));
    let mut text =
        "# Thorns\n\nThis page is the output of `cereus thorns --markdown`, which makes it from the thorns' own \
                    declarations.\n`cereus thorns NAME` prints one entry.\n\n| thorn | what it is |\n|---|---|\n"
            .to_owned();
    text.extend(index);
    for thorn in thorns {
        text += &format!("\n## {}\n\n{}\n", thorn.name, escape(&thorn.help()));
        let capabilities: Vec<String> =
            capabilities(thorn).iter().map(|(verb, it)| format!("{verb} `{}`", it.name)).collect();
        if !capabilities.is_empty() {
            text += &format!("\nCapabilities: {}.\n", capabilities.join("; "));
        }
        let parameters = parameters(&thorn.fields(), "").into_iter().map(|(name, field)| {
            let default = field.default.map_or(without_default(&field).to_owned(), |default| format!("`{default}`"));
            [format!("`{name}`"), type_and_range(&field), default, field.help()]
        });
        text += &table(["parameter", "type", "default", "meaning"], parameters);
        let variables = thorn.variables.iter().map(|&variable| {
            let components: Vec<String> = components(variable).iter().map(|name| format!("`{name}`")).collect();
            [format!("`{}`", variable.name()), components.join(" "), variable.help()]
        });
        text += &table(["variable", "components", "meaning"], variables);
    }
    text
}
