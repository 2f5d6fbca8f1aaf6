//! The states in another run's three-dimensional output.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs;
use std::path::{Path, PathBuf};

use cereus_interfaces::history::REDSHIFT_SERIES;
use hdf5::{File, Location};
use serde_json::Value as Json;

use super::fault::{Fault, open, unreadable};
use super::state::{State, recall};

fn real(object: &Location, name: &str) -> Option<f64> {
    object.attr(name).and_then(|attribute| attribute.read_scalar()).ok()
}

/// The variable and the iteration of a dataset of the output, if it is of the base level.
pub(super) fn parse(name: &str) -> Option<(&str, u64)> {
    let (variable, rest) = name.strip_prefix("CEREUS::")?.split_once(" it=")?;
    Some((variable, rest.strip_suffix(" tl=0 rl=0")?.parse().ok()?))
}

/// The iterations in some output files, which a segment has written to `folder`.
pub(super) fn states(folder: &Path, files: &[PathBuf]) -> Result<Vec<State>, Fault> {
    let text = |name: &str| fs::read_to_string(folder.join(name)).unwrap_or_default();
    let physics = text("physics.json").parse::<Json>().ok().filter(|_| !files.is_empty());
    let run = physics.as_ref().map(recall).transpose()?;
    let evolved = evolved(&text("schedule.txt"));
    let redshifts = redshifts(&text(REDSHIFT_SERIES));
    let mut states = BTreeMap::new();
    for path in files {
        let file: File = open(path).map_err(|fault| Fault::new(format!("{}: {}", path.display(), fault.cause)))?;
        for name in file.member_names().map_err(unreadable)? {
            let Some((variable, iteration)) = parse(&name) else { continue };
            let state = match states.entry(iteration) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => {
                    let dataset = file.dataset(&name).map_err(unreadable)?;
                    entry.insert(State {
                        iteration,
                        time: real(&dataset, "time").ok_or_else(|| Fault::new(format!("`{name}` has no time")))?,
                        redshift: real(&dataset, "redshift").or(redshifts.get(&iteration).copied()),
                        background_lapse: real(&dataset, "background_lapse"),
                        run: run.clone(),
                        evolved: evolved.clone(),
                        datasets: BTreeMap::new(),
                        is_checkpoint: false,
                    })
                }
            };
            state.datasets.insert(variable.to_owned(), (path.clone(), name.clone()));
        }
    }
    Ok(states.into_values().collect())
}

/// The evolved components, from a segment's schedule.
fn evolved(schedule: &str) -> Vec<String> {
    let storage = schedule.split_once("\nstorage\n").unwrap_or_default().1;
    let words =
        storage.split([' ', ',', ':', '\n']).filter(|word| !word.is_empty()).skip_while(|&word| word != "evolved");
    words.skip(1).take_while(|&word| word != "derived").map(str::to_owned).collect()
}

/// The redshift of each iteration, for output whose datasets do not have theirs.
fn redshifts(series: &str) -> BTreeMap<u64, f64> {
    let row = |line: &str| Some((line.split(' ').next()?.parse().ok()?, line.split(' ').nth(2)?.parse().ok()?));
    series.lines().filter_map(row).collect()
}
