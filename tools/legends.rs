//! What the thorns declare of their variables for plots. A run records it, for a program that lacks those thorns.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use cereus_core::host::{Legend, Registration};
use cereus_core::{Component, Declaration, Setup};

use crate::messages::json_text;
use crate::segments::LEGENDS;

/// The legends of all components that declare anything, by their names.
#[derive(Clone, Default)]
pub(crate) struct Legends(pub BTreeMap<String, Legend>);

impl Legends {
    pub fn of(variables: &[&'static Declaration]) -> Legends {
        let components = variables.iter().flat_map(|variable| variable.all_components());
        let all = components.map(|component| (component.name().to_owned(), component.legend()));
        Legends(all.filter(|(_, legend)| *legend != Legend::default()).collect())
    }

    /// The legends that a run's segments have recorded in their `folders`. This program's thorns supply what the
    /// records of earlier releases lack.
    pub fn recorded(folders: &[PathBuf]) -> Legends {
        let variables = Registration::all().into_iter().flat_map(|thorn| thorn.variables);
        let built_in = Legends::of(&variables.copied().collect::<Vec<_>>());
        let read = |folder: &PathBuf| serde_json::from_slice(&fs::read(folder.join(LEGENDS)).ok()?).ok();
        let records: Vec<Option<BTreeMap<String, Legend>>> = folders.iter().map(read).collect();
        let mut legends = if records.contains(&None) { built_in.clone() } else { Legends::default() };
        for (name, mut legend) in records.into_iter().flatten().flatten() {
            if let Some(declared) = built_in.0.get(&name) {
                legend.shown_first |= declared.shown_first;
                legend.redshift_file = legend.redshift_file.or(declared.redshift_file.clone());
            }
            legends.0.insert(name, legend);
        }
        legends
    }

    /// The content of the file [`LEGENDS`].
    pub fn text(&self) -> String {
        json_text(&self.0)
    }

    /// The legend of the redshift, if the series `name` is the one that holds it at every iteration.
    pub fn of_redshift_file(&self, name: &str) -> Option<&Legend> {
        self.0.values().find(|legend| legend.redshift_file.as_deref() == Some(name))
    }

    /// The legend of a component, and an empty text. Thorns make a family of a variable that has a section by adding
    /// to its name, so for `Q_D_void` it is the legend of `Q_D`, and `void`.
    pub fn find<'a>(&self, name: &'a str) -> (Legend, &'a str) {
        let family = |(at, _)| Some((self.0.get(&name[..at]).filter(|it| it.section.is_some())?, &name[at + 1..]));
        let found = self.0.get(name).map(|legend| (legend, "")).or_else(|| name.match_indices('_').find_map(family));
        found.map(|(legend, member)| (legend.clone(), member)).unwrap_or_default()
    }
}

/// The run's components whose legends pass a test, in the order of a table of errors: constraints come last.
pub(crate) fn components_where(setup: &Setup, is_wanted: fn(Legend) -> bool) -> Vec<Component> {
    let all = setup.declarations().iter().flat_map(|variable| variable.all_components());
    let mut wanted: Vec<Component> = all.filter(|component| is_wanted(component.legend())).collect();
    wanted.sort_by_key(|component| (!component.legend().shown_first, component.legend().vanishes, component.name()));
    wanted.dedup();
    wanted
}
