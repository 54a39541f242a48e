//! The library's errors as Python's usual exceptions.

use matchmaker::ErrorKind;
use pyo3::PyErr;
use pyo3::exceptions::{PyFileNotFoundError, PyMemoryError, PyOSError, PyRuntimeError, PyTypeError, PyValueError};

pub fn exception(error: matchmaker::Error) -> PyErr {
    let message = error.to_string();
    if let Some(code) = error.raw_os_error() {
        // Python picks the subclass by the code.
        return PyOSError::new_err((code, message));
    }
    match error.kind() {
        ErrorKind::NotFound => PyFileNotFoundError::new_err(message),
        ErrorKind::Io => PyOSError::new_err(message),
        ErrorKind::OutOfMemory => PyMemoryError::new_err(message),
        ErrorKind::UnknownKey => PyTypeError::new_err(message),
        ErrorKind::Device => PyRuntimeError::new_err(message),
        _ => PyValueError::new_err(message),
    }
}
