//! The library's errors as Python's.

use crate::interpreter::{call, reattach};
use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use strz::ErrorKind;

/// `strz.Error`. It is imported with this module, since nothing can be imported at shutdown.
pub fn import_class(py: Python<'_>) -> PyResult<&Bound<'_, PyAny>> {
    static CLASS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    CLASS.import(py, "strz._error", "Error")
}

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
        ErrorKind::WrongReference => "wrong-reference",
        _ => return PyRuntimeError::new_err(error.to_string()),
    };
    reattach(|py| {
        let arguments = (error.to_string(), kind, error.block(), error.offset());
        let instance = import_class(py).and_then(|class| call(class, arguments.into_pyobject(py)?));
        instance.map_or_else(|failure| failure, PyErr::from_value)
    })
}
