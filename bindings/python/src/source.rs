//! A compressed file, by path or as a Python file object, for the library to read without the GIL.

use crate::bridge::Pulse;
use crate::error::to_python;
use pyo3::exceptions::{PyBlockingIOError, PyOSError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};
use strz::Fingerprint;

enum Origin {
    /// Read by position, so that a forked child does not move its parent's offset.
    File(File),
    /// A file object, the name of the method that reads it, and where it stood if it can seek.
    Object(Py<PyAny>, &'static str, Option<u64>),
}

/// A Python exception that is on its way through the library. Meanwhile reads give `WouldBlock`, which
/// leaves a decoder able to go on once the exception is handled.
#[derive(Clone, Default)]
pub struct Pending(Arc<Mutex<Option<PyErr>>>);

impl Pending {
    fn slot(&self) -> std::sync::MutexGuard<'_, Option<PyErr>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs Python code for a read, a write or a seek.
    pub fn call<T>(&self, call: impl FnOnce() -> PyResult<T>) -> io::Result<T> {
        if self.slot().is_some() {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        call().map_err(|exception| {
            *self.slot() = Some(exception);
            io::ErrorKind::WouldBlock.into()
        })
    }

    /// The result of a call of the library, unless an exception was raised during it.
    pub fn settle<T>(&self, result: Result<T, impl Into<strz::Error>>) -> PyResult<T> {
        let raised = self.slot().take();
        raised.map_or_else(|| result.map_err(to_python), Err)
    }
}

#[pyclass(frozen, module = "strz._native")]
#[derive(Clone)]
pub struct Source {
    origin: Arc<Origin>,
    pub pending: Pending,
}

#[pymethods]
impl Source {
    /// `file` is open for reading. With `is_own`, it is a regular file that nothing else uses.
    #[new]
    fn new(file: Bound<PyAny>, is_own: bool) -> PyResult<Self> {
        let origin = match is_own {
            #[cfg(unix)]
            true => {
                // SAFETY: `file` keeps its descriptor open during this call.
                let descriptor =
                    unsafe { std::os::fd::BorrowedFd::borrow_raw(file.call_method0("fileno")?.extract()?) };
                Origin::File(descriptor.try_clone_to_owned()?.into())
            }
            _ => {
                let can_seek = file.hasattr("seekable")? && file.call_method0("seekable")?.is_truthy()?;
                let start = if can_seek { Some(file.call_method0("tell")?.extract()?) } else { None };
                // On a pipe, `read` would wait until it had all that was asked for.
                let method = if !can_seek && file.hasattr("read1")? { "read1" } else { "read" };
                Origin::Object(file.unbind(), method, start)
            }
        };
        Ok(Self { origin: Arc::new(origin), pending: Pending::default() })
    }

    #[getter]
    pub fn seekable(&self) -> bool {
        !matches!(*self.origin, Origin::Object(_, _, None))
    }
}

impl Source {
    /// A reader from the start.
    pub fn cursor(&self) -> Cursor {
        Cursor { source: self.clone(), position: 0, pulse: Pulse::default() }
    }

    pub fn fingerprint(&self) -> strz::Result<Fingerprint> {
        let modified = match &*self.origin {
            Origin::File(file) => file.metadata()?.modified().ok(),
            Origin::Object(..) => None,
        };
        Fingerprint::new(self.cursor(), modified)
    }
}

/// A place in a source.
pub struct Cursor {
    source: Source,
    position: u64,
    pulse: Pulse,
}

fn read_object(
    file: &Bound<PyAny>,
    method: &str,
    position: Option<u64>,
    buffer: &mut [u8],
) -> PyResult<usize> {
    if let Some(position) = position {
        file.call_method1("seek", (position,))?;
    }
    let bytes: Option<PyBackedBytes> = file.call_method1(method, (buffer.len(),))?.extract()?;
    let bytes = bytes.ok_or_else(|| PyBlockingIOError::new_err("the file has no data yet"))?;
    let room = buffer
        .get_mut(..bytes.len())
        .ok_or_else(|| PyOSError::new_err("read() gave more than was asked for"))?;
    room.copy_from_slice(&bytes);
    Ok(bytes.len())
}

impl Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let pending = &self.source.pending;
        pending.call(|| self.pulse.check())?;
        let len = match &*self.source.origin {
            #[cfg(unix)]
            Origin::File(file) => std::os::unix::fs::FileExt::read_at(file, buffer, self.position)?,
            #[cfg(not(unix))]
            Origin::File(_) => unreachable!("only Unix has this origin"),
            Origin::Object(file, method, start) => {
                let position = start.map(|start| start + self.position);
                pending.call(|| Python::attach(|py| read_object(file.bind(py), method, position, buffer)))?
            }
        };
        self.position += len as u64;
        Ok(len)
    }
}

impl Seek for Cursor {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match (to, &*self.source.origin) {
            (_, Origin::Object(_, _, None)) => {
                return Err(io::Error::new(io::ErrorKind::Unsupported, "the file cannot seek"));
            }
            (SeekFrom::Start(position), _) => Some(position),
            (SeekFrom::Current(delta), _) => self.position.checked_add_signed(delta),
            (SeekFrom::End(delta), Origin::File(file)) => file.metadata()?.len().checked_add_signed(delta),
            (SeekFrom::End(delta), Origin::Object(file, _, Some(start))) => {
                let find_end = |py: Python| {
                    file.call_method1(py, "seek", (0, 2))?;
                    file.call_method0(py, "tell")?.extract::<u64>(py)
                };
                self.source
                    .pending
                    .call(|| Python::attach(find_end))?
                    .saturating_sub(*start)
                    .checked_add_signed(delta)
            }
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
