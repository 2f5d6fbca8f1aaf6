//! What the Python package and the tests need of this crate, beyond its stable interface.

use std::path::Path;

pub use cereus_framework::host::{BoxValues, Reading};
use cereus_framework::host::{ParameterFile, Simulation};
use cereus_framework::{Error, Result};
pub use cereus_gpu::look_for_nvrtc_in;

pub use crate::commands::EXAMPLES;
use crate::commands::{Reader, Results};
use crate::journal::{Audience, Journal};
pub use crate::journal::{Message, Weight};
pub use crate::program::started_as;
pub use crate::run::Position;
use crate::runner::Runner;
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

/// The same for the text of such a file.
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
