//! Errors and arrays as Python takes them.

use cereus::embedding;
use cereus::framework::Error;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

pyo3::import_exception!(cereus._errors, InputError);
pyo3::import_exception!(cereus._errors, RunError);

/// The exception for an error, with the text that the command line would print.
pub(crate) fn exception(error: Error) -> PyErr {
    let text = embedding::explanation(&error).trim_end().to_owned();
    if error.exit_status() == 2 { InputError::new_err(text) } else { RunError::new_err(text) }
}

/// Numbers as the bytes that `numpy.frombuffer` takes.
pub(crate) fn doubles<'py, 'a>(
    py: Python<'py>,
    values: impl ExactSizeIterator<Item = &'a f64>,
) -> PyResult<Bound<'py, PyByteArray>> {
    PyByteArray::new_with(py, values.len() * size_of::<f64>(), |bytes| {
        let places = bytes.chunks_exact_mut(size_of::<f64>());
        places.zip(values).for_each(|(place, value)| place.copy_from_slice(&value.to_ne_bytes()));
        Ok(())
    })
}
