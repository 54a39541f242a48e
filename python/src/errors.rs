//! The library's errors as Python's usual exceptions.

use pyo3::PyErr;
use pyo3::exceptions::{PyFileNotFoundError, PyMemoryError, PyOSError, PyRuntimeError, PyTypeError, PyValueError};

/// An error has only its words, so they decide its class. The tests hold each kind against the library.
pub fn exception(error: matchmaker::Error) -> PyErr {
    let message = error.to_string();
    let os_code = message.rsplit_once("(os error ").and_then(|(_, rest)| rest.split_once(')')?.0.parse::<i32>().ok());
    match os_code {
        // Python picks the subclass by the code.
        Some(code) => PyOSError::new_err((code, message)),
        None if message.contains(": there is no such ") || message.ends_with("and that its folder exists") => {
            PyFileNotFoundError::new_err(message)
        }
        None if message.contains(": cannot create the output") => PyOSError::new_err(message),
        None if message.contains(": there is too little memory") => PyMemoryError::new_err(message),
        None if message.contains("` is not a key; ") => PyTypeError::new_err(message),
        None if message.ends_with("--backend cpu") => PyRuntimeError::new_err(message),
        None => PyValueError::new_err(message),
    }
}
