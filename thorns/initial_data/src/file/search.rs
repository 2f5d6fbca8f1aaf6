//! Finds the states that a run has left in its output and its checkpoints.

use std::fs;
use std::path::{Path, PathBuf};

use cereus_checkpoint::{Reader, is_checkpoint};
use cereus_core::host::Directory;
use cereus_framework::{Component, UPKEEP};
use tracing::warn;

use super::fault::{Fault, open, unreadable};
use super::state::State;
use super::{checkpoint, output};

/// The end of the name of a file of three-dimensional output.
const VOLUME: &str = ".xyz.h5";

/// The paths in a folder, in order. A file has none.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> =
        fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

fn is_segment(folder: &Path) -> bool {
    folder.file_name().is_some_and(|name| name.to_string_lossy().starts_with("output-"))
}

/// The states at a path, or `None` if it is a file of plain arrays. Only the output of `components` is looked at.
pub(super) fn states(path: &Path, components: &[Component]) -> Result<Option<Vec<State>>, Fault> {
    let volumes = |folder: &Path| {
        let files = components.iter().map(|component| folder.join(format!("{}{VOLUME}", component.name())));
        files.filter(|file| file.exists()).collect::<Vec<_>>()
    };
    if !path.is_dir() {
        let file = open(path)?;
        if Reader::recognises(&file) {
            return Ok(Some(vec![checkpoint::state(path)?]));
        }
        if !file.member_names().map_err(unreadable)?.iter().any(|name| output::parse(name).is_some()) {
            return Ok(None);
        }
        let folder = path.parent().unwrap_or(path);
        let others = if path.to_string_lossy().ends_with(VOLUME) { volumes(folder) } else { Vec::new() };
        return output::states(folder, &[others, vec![path.to_owned()]].concat()).map(Some);
    }
    let in_segments = Directory::segments(path).into_iter().flat_map(|(_, segment)| entries(&segment));
    let mut states = Vec::new();
    for folder in [path.to_owned()].into_iter().chain(entries(path)).chain(in_segments) {
        // A folder of other runs is not a run.
        if !folder.is_dir() || folder != path && !folder.parent().is_some_and(is_segment) {
            continue;
        }
        states.extend(output::states(&folder, &volumes(&folder))?);
        for file in entries(&folder).into_iter().filter(|file| is_checkpoint(file)) {
            match checkpoint::state(&file) {
                Ok(state) => states.push(state),
                Err(fault) => warn!(target: UPKEEP, "file_data passes over {}: {}", file.display(), fault.cause),
            }
        }
    }
    Ok(Some(states))
}
