//! Compressing into a file object. Data that a call has accepted reaches the file, or some call raises.

use crate::buffer::Buffer;
use crate::collected::{Collected, to_bytes};
use crate::compressing::{self, Compressing, Task};
use crate::interpreter::call;
use crate::lock::{Guard, Lock, Position, fork_depth};
use crate::options;
use pyo3::exceptions::{PyBlockingIOError, PyOSError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Small writes gather to this length, without giving up the GIL.
const GATHERED_LEN: usize = 64 << 10;

/// Each call is given the file, so that this object keeps none alive.
#[pyclass(frozen, module = "strz._native")]
pub struct Writer {
    state: Lock<Compressing>,
    position: Position,
    /// It is set before `close` waits for the lock, which a thread that keeps writing would otherwise always have.
    is_closed: AtomicBool,
    fork_depth: usize,
}

/// A file object, and whether it is raw: such a file may take only some of what it is given.
#[derive(FromPyObject)]
struct File<'py>(Bound<'py, PyAny>, bool);

impl File<'_> {
    fn write_all(&self, output: &mut Collected) -> PyResult<()> {
        let (Self(file, is_raw), py) = (self, self.0.py());
        let mut bytes = output.take(py, usize::MAX)?;
        while !bytes.as_bytes().is_empty() {
            let written = call(&file.getattr("write")?, (&bytes,).into_pyobject(py)?)?;
            if !is_raw {
                break;
            }
            let len = written
                .extract()
                .map_err(|_| PyBlockingIOError::new_err("the file is not ready for writing"))?;
            bytes = to_bytes(py, bytes.as_bytes().get(len..).unwrap_or_default())?;
        }
        Ok(())
    }
}

impl Writer {
    fn acquire_open(&self, py: Python) -> PyResult<Guard<'_, Compressing>> {
        let require_open = || match self.is_closed.load(Relaxed) {
            true => Err(PyValueError::new_err("I/O operation on closed file")),
            false => Ok(()),
        };
        require_open()?;
        if self.fork_depth != fork_depth() {
            return Err(PyOSError::new_err(
                "the file was opened for writing by the process that forked this one",
            ));
        }
        let state = self.state.acquire(py)?;
        require_open().and(state.require_unbroken()).map(|()| state)
    }

    fn run(&self, state: Guard<Compressing>, task: Task, file: &File) -> PyResult<()> {
        compressing::run(file.0.py(), &self.state, state, task, Some(&|output| file.write_all(output)))
            .map(drop)
    }
}

#[pymethods]
impl Writer {
    #[new]
    fn new(options: &Bound<PyDict>) -> PyResult<Self> {
        let state = Lock::new(Compressing::new(&options::for_compressing(options)?)?);
        Ok(Self {
            state,
            position: Position::default(),
            is_closed: AtomicBool::new(false),
            fork_depth: fork_depth(),
        })
    }

    fn write(&self, py: Python, file: File, data: &Bound<PyAny>) -> PyResult<usize> {
        let buffer = Buffer::of(data)?;
        let (mut state, len) = (self.acquire_open(py)?, buffer.len());
        self.position.set(self.position.get() + len as u64);
        if state.has_tasks() || state.gathered.len() + len > GATHERED_LEN {
            self.run(state, Task::Take(buffer, 0), &file)?;
        } else {
            // SAFETY: the bytes are only copied.
            state.gathered.extend_from_slice(unsafe { buffer.bytes() });
        }
        Ok(len)
    }

    fn flush_block(&self, py: Python, file: File) -> PyResult<()> {
        self.run(self.acquire_open(py)?, Task::Flush, &file)
    }

    /// Whether this process began the stream, and has not closed it.
    #[getter]
    fn is_own_and_open(&self) -> bool {
        self.fork_depth == fork_depth() && !self.closed()
    }

    /// Completes the stream, unless a write has failed or another process began it.
    fn close(&self, py: Python, file: File) -> PyResult<()> {
        self.state.refuse_reentry()?;
        self.is_closed.store(true, Relaxed);
        if self.fork_depth != fork_depth() {
            return Ok(());
        }
        let state = self.state.acquire(py)?;
        if state.is_broken { Ok(()) } else { self.run(state, Task::Finish, &file) }
    }

    /// Raises if the stream could not be completed.
    fn check(&self, py: Python) -> PyResult<()> {
        if self.fork_depth == fork_depth() { self.state.acquire(py)?.require_unbroken() } else { Ok(()) }
    }

    #[getter]
    fn closed(&self) -> bool {
        self.is_closed.load(Relaxed)
    }

    fn tell(&self) -> u64 {
        self.position.get()
    }
}
