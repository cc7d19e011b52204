//! The library's errors as Python's.

use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use strz::ErrorKind;

pub fn to_python(error: impl Into<strz::Error>) -> PyErr {
    let error = error.into();
    let kind = match error.kind() {
        ErrorKind::Io => {
            let error = std::io::Error::from(error);
            // Given its number, OSError picks the subclass.
            return match error.raw_os_error().filter(|_| cfg!(unix)) {
                Some(number) => pyo3::exceptions::PyOSError::new_err((number, error.to_string())),
                None => error.into(),
            };
        }
        ErrorKind::InvalidOptions => return PyValueError::new_err(error.to_string()),
        ErrorKind::MemoryLimit => return PyMemoryError::new_err(error.to_string()),
        ErrorKind::UnknownFormat => "unknown-format",
        ErrorKind::Unsupported => "unsupported",
        ErrorKind::Damaged => "damaged",
        ErrorKind::Truncated => "truncated",
        ErrorKind::OutputLimit => "output-limit",
        ErrorKind::StaleIndex => "stale-index",
        _ => return PyRuntimeError::new_err(error.to_string()),
    };
    Python::attach(|py| {
        let class = py.import("strz._error").and_then(|module| module.getattr("Error"));
        let instance =
            class.and_then(|class| class.call1((error.to_string(), kind, error.block(), error.offset())));
        instance.map_or_else(|failure| failure, PyErr::from_value)
    })
}
