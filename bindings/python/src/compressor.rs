//! Compressing buffers into buffers.

use crate::buffer::Buffer;
use crate::compressing::{self, Compressing, Task};
use crate::lock::Lock;
use crate::options;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

#[pyclass(frozen, module = "strz._native")]
pub struct Compressor(Lock<Compressing>);

#[pymethods]
impl Compressor {
    #[new]
    fn new(options: &Bound<PyDict>) -> PyResult<Self> {
        Ok(Self(Lock::new(Compressing::new(&options::for_compressing(options)?)?)))
    }

    fn compress<'py>(&self, py: Python<'py>, data: &Bound<PyAny>) -> PyResult<Bound<'py, PyBytes>> {
        let task = Task::Take(Buffer::of(data)?, 0);
        compressing::run(py, &self.0, self.0.acquire(py)?, task, None)?.output.take(py, usize::MAX)
    }

    fn finish<'py>(&self, py: Python<'py>, data: &Bound<PyAny>) -> PyResult<Bound<'py, PyBytes>> {
        let task = Task::Take(Buffer::of(data)?, 0);
        let state = compressing::run(py, &self.0, self.0.acquire(py)?, task, None)?;
        compressing::run(py, &self.0, state, Task::Finish, None)?.output.take(py, usize::MAX)
    }
}
