//! A compressed file, by path or as a Python file object, for the library to read without the GIL.

use crate::buffer::Buffer;
use crate::error::to_python;
use crate::interpreter::{Pulse, call, reattach};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use pyo3::{PyTraverseError, PyVisit};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};
use strz::Fingerprint;

enum Origin {
    /// Read by position, so that a forked child does not move its parent's offset.
    File(File),
    /// An `ObjectReader` of `_source.py`, and whether it can seek.
    Object(Py<PyAny>, bool),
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
pub struct Source {
    /// Cursors share it. Whatever has one also keeps this object, through which the garbage collector sees the file.
    origin: Arc<Origin>,
    pub pending: Pending,
}

#[pymethods]
impl Source {
    #[new]
    fn new(reader: Py<PyAny>, can_seek: bool) -> Self {
        Self { origin: Arc::new(Origin::Object(reader, can_seek)), pending: Pending::default() }
    }

    /// A regular file, with a descriptor of its own.
    #[cfg(unix)]
    #[staticmethod]
    fn of_descriptor(descriptor: std::os::fd::RawFd) -> PyResult<Self> {
        // SAFETY: the caller keeps the descriptor open during this call.
        let descriptor = unsafe { std::os::fd::BorrowedFd::borrow_raw(descriptor) };
        let file = descriptor.try_clone_to_owned().map_err(to_python)?.into();
        Ok(Self { origin: Arc::new(Origin::File(file)), pending: Pending::default() })
    }

    /// The descriptor of its own, if it has one.
    #[getter]
    fn descriptor(&self) -> Option<std::ffi::c_int> {
        match &*self.origin {
            #[cfg(unix)]
            Origin::File(file) => Some(std::os::fd::AsRawFd::as_raw_fd(file)),
            _ => None,
        }
    }

    #[getter]
    pub fn seekable(&self) -> bool {
        !matches!(*self.origin, Origin::Object(_, false))
    }

    fn size(&self, py: Python) -> PyResult<u64> {
        crate::interpreter::detach(py, || self.pending.settle(self.cursor().seek(SeekFrom::End(0))))
    }

    fn __traverse__(&self, visit: PyVisit) -> Result<(), PyTraverseError> {
        match &*self.origin {
            Origin::Object(reader, _) => visit.call(reader),
            Origin::File(_) => Ok(()),
        }
    }
}

impl Source {
    /// A reader from the start.
    pub fn cursor(&self) -> Cursor {
        Cursor {
            origin: Arc::clone(&self.origin),
            pending: self.pending.clone(),
            position: 0,
            pulse: Pulse::default(),
        }
    }

    /// The regular file, if it is one.
    #[cfg(unix)]
    pub fn file(&self) -> Option<&File> {
        if let Origin::File(file) = &*self.origin { Some(file) } else { None }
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
    origin: Arc<Origin>,
    pending: Pending,
    position: u64,
    pulse: Pulse,
}

fn read_object(reader: &Bound<PyAny>, position: u64, buffer: &mut [u8]) -> PyResult<usize> {
    let read = Buffer::of(&call(
        &reader.getattr("read_at")?,
        (position, buffer.len()).into_pyobject(reader.py())?,
    )?)?;
    let output = buffer.get_mut(..read.len()).ok_or_else(|| PyOSError::new_err("too much was read"))?;
    // SAFETY: the bytes are only copied.
    output.copy_from_slice(unsafe { read.bytes() });
    Ok(output.len())
}

impl Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let pending = &self.pending;
        pending.call(|| self.pulse.check())?;
        let len = match &*self.origin {
            #[cfg(unix)]
            Origin::File(file) => std::os::unix::fs::FileExt::read_at(file, buffer, self.position)?,
            #[cfg(not(unix))]
            Origin::File(_) => unreachable!("only Unix has this origin"),
            Origin::Object(reader, _) => {
                pending.call(|| reattach(|py| read_object(reader.bind(py), self.position, buffer)))?
            }
        };
        self.position += len as u64;
        Ok(len)
    }
}

impl Seek for Cursor {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match (to, &*self.origin) {
            (_, Origin::Object(_, false)) => {
                return Err(io::Error::new(io::ErrorKind::Unsupported, "the file cannot seek"));
            }
            (SeekFrom::Start(position), _) => Some(position),
            (SeekFrom::Current(delta), _) => self.position.checked_add_signed(delta),
            (SeekFrom::End(delta), Origin::File(file)) => file.metadata()?.len().checked_add_signed(delta),
            (SeekFrom::End(delta), Origin::Object(reader, true)) => {
                let size = |py: Python| {
                    call(&reader.bind(py).getattr("size")?, PyTuple::empty(py))?.extract::<u64>()
                };
                self.pending.call(|| reattach(size))?.checked_add_signed(delta)
            }
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
