//! `cereus._native`, which hands the library to Python. What users call is in `python/cereus`.

mod run;

use std::ffi::OsString;
use std::path::PathBuf;

use cereus::embedding;
use cereus::framework::Error;
use pyo3::prelude::*;

pyo3::import_exception!(cereus._errors, InputError);
pyo3::import_exception!(cereus._errors, RunError);

/// The exception for an error, with the text that the command line would print.
fn exception(error: Error) -> PyErr {
    let text = embedding::explanation(&error).trim_end().to_owned();
    if error.exit_status() == 2 { InputError::new_err(text) } else { RunError::new_err(text) }
}

/// Runs the command line, which the words of `program` would start again, and gives its exit status.
#[pyfunction]
fn main(py: Python<'_>, program: Vec<OsString>, arguments: Vec<OsString>) -> u8 {
    embedding::started_as(program);
    py.detach(|| cereus::main_with(["cereus".into()].into_iter().chain(arguments)))
}

#[pyfunction]
fn note_signal(number: i32) {
    embedding::note_signal(number);
}

#[pyfunction]
fn start_hdf5() {
    embedding::start_hdf5();
}

#[pyfunction]
fn look_for_nvrtc_in(directories: Vec<PathBuf>) {
    embedding::look_for_nvrtc_in(directories);
}

#[pyfunction]
fn examples() -> Vec<(&'static str, &'static str)> {
    embedding::EXAMPLES.to_vec()
}

#[pyfunction]
fn parameters_of_file(path: PathBuf) -> PyResult<String> {
    embedding::parameters_of_file(&path).map_err(exception)
}

#[pyfunction]
fn parameters_of_text(text: &str) -> PyResult<String> {
    embedding::parameters_of_text(text).map_err(exception)
}

#[pyfunction]
fn sweep_tables(py: Python<'_>, directory: PathBuf) -> PyResult<([String; 3], Vec<String>)> {
    py.detach(|| embedding::sweep_tables(&directory)).map_err(exception)
}

#[pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use super::{
        examples, look_for_nvrtc_in, main, note_signal, parameters_of_file, parameters_of_text, run::Run, start_hdf5,
        sweep_tables,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
