//! What the Python package needs of this crate in order to embed it in an interpreter.
//!
//! This module serves that package and changes with it, so unlike the rest of the crate it may change in any release.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use cereus_core::host::{ParameterFile, Simulation};
use cereus_core::{Error, Result};
pub use cereus_gpu::look_for_nvrtc_in;

pub use crate::commands::EXAMPLES;
use crate::commands::{Reader, Results};
use crate::journal::{Audience, Journal};
pub use crate::journal::{Message, Severity};
use crate::legends::Legends;
pub use crate::program::started_as;
pub use crate::run::Position;
use crate::run::{Run, RunOptions};
use crate::runner::{Runner, Until};
pub use crate::segments::datasets::{DatasetName, history as dataset_history};
use crate::segments::folders;
pub use crate::segments::text::Table;
pub use crate::signals::note_signal;
use crate::sweep::Sweep;
pub use crate::terminal::explanation;

/// Runs a simulation to its end on this thread, and keeps no output.
pub fn complete(simulation: Simulation) -> Result<()> {
    Runner::bare(simulation, &Journal::new(Audience::Nobody))?.complete()
}

/// The thorns in a parameter file with what it gives for them, unchecked, as JSON.
pub fn parameters_of_file(path: &Path) -> Result<String> {
    Ok(ParameterFile::read(path)?.to_json().to_string())
}

/// The thorns in the text of a parameter file with what it gives for them, unchecked, as JSON.
pub fn parameters_of_text(text: &str) -> Result<String> {
    Ok(ParameterFile::from_text("parameters", text)?.to_json().to_string())
}

/// Starts the HDF5 library, which reads its environment then.
pub fn start_hdf5() {
    hdf5::silence_errors(true);
}

/// The tables of a sweep as CSV, as its runs stand now, and what their reader must know.
pub fn sweep_tables(directory: &Path) -> Result<([String; 3], Vec<String>)> {
    let sweep =
        Sweep::read(directory)?.ok_or_else(|| Error::input(format!("{} holds no sweep", directory.display())))?;
    let results = Results::gather(&sweep);
    Ok((results.files(Reader::Program), results.remarks()))
}

/// The folder of each segment's files in a run's directory, oldest first.
pub fn segment_folders(directory: &Path) -> Vec<PathBuf> {
    folders(directory)
}

/// The names of the series that may hold the redshift of every iteration, by the records in some segments' `folders`.
pub fn redshift_files(folders: &[PathBuf]) -> Vec<String> {
    Legends::recorded(folders).0.into_values().filter_map(|legend| legend.redshift_file).collect()
}

/// Makes a run print nothing, and keep its messages for [`take_messages`].
pub fn keep_messages(mut options: RunOptions) -> RunOptions {
    options.keeps_messages = true;
    options
}

/// Makes a run free its expressions when it is dropped.
///
/// # Safety
/// No thorn in the program may keep an expression from one run to another. The built-in thorns do not.
#[allow(unsafe_code)]
pub unsafe fn free_expressions(mut options: RunOptions) -> RunOptions {
    options.frees_expressions = true;
    options
}

/// Takes steps as [`Run::evolve`] does, and calls `watch` on this thread many times a second. If that breaks, the run
/// stops as for Ctrl-C. Gives the reason if the run was stopped.
pub fn evolve_watched(
    run: &Run,
    until: Until,
    watch: impl FnMut(&Run) -> ControlFlow<()>,
) -> Result<Option<&'static str>> {
    run.evolve_watched(until, watch)
}

/// How far a run has come, even while it is taking steps.
pub fn position(run: &Run) -> Position {
    run.position()
}

/// What a run has said since the last call, if its options went through [`keep_messages`].
pub fn take_messages(run: &Run) -> Vec<Message> {
    run.take_messages()
}
