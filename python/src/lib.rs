//! `cereus._native`, which hands the library to Python. What users call is in `python/cereus`.

mod convert;
mod run;

use std::ffi::OsString;
use std::path::PathBuf;

use cereus::embedding::{self, DatasetName, Table};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::convert::{doubles, exception};

/// The names of a table's columns with their positions, the number of its columns, and its rows as doubles.
type Columns<'py> = (Vec<(String, usize)>, usize, Bound<'py, PyByteArray>);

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

#[pyfunction]
fn segment_folders(directory: PathBuf) -> Vec<PathBuf> {
    embedding::segment_folders(&directory)
}

#[pyfunction]
fn redshift_files(folders: Vec<PathBuf>) -> Vec<String> {
    embedding::redshift_files(&folders)
}

#[pyfunction]
fn read_table(py: Python<'_>, files: Vec<PathBuf>) -> PyResult<Columns<'_>> {
    let Table { names, width, values } = py.detach(|| Table::read(&files)).map_err(exception)?;
    Ok((names, width, doubles(py, values.iter())?))
}

/// The position of the file, the name, the iteration and the level of each dataset that no later segment replaces.
#[pyfunction]
fn dataset_history(files: Vec<Vec<String>>) -> Vec<(usize, String, u64, u64)> {
    let plain = |DatasetName { file, name, iteration, level, .. }| (file, name, iteration, level);
    embedding::dataset_history(files).into_iter().map(plain).collect()
}

#[pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use super::{
        dataset_history, examples, look_for_nvrtc_in, main, note_signal, parameters_of_file, parameters_of_text,
        read_table, redshift_files, run::Run, segment_folders, start_hdf5, sweep_tables,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
