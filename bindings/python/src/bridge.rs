//! Working without the GIL: buffers, locks and Ctrl-C.

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyBufferError, PyMemoryError, PyOSError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError, TryLockError};
use std::time::{Duration, Instant};

/// Taking the GIL may mean waiting for another thread, so signals are looked for only this often.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// The bytes of `buffer`. Its owner can neither free nor resize them while it is exported.
pub fn bytes_of(buffer: &PyBuffer<u8>) -> PyResult<&[u8]> {
    if !buffer.is_c_contiguous() {
        return Err(PyBufferError::new_err("the buffer is not contiguous"));
    }
    if buffer.len_bytes() == 0 {
        return Ok(&[]);
    }
    // SAFETY: the export keeps this many bytes alive. As in CPython's own modules, not changing them during
    // the call is up to the caller.
    Ok(unsafe { std::slice::from_raw_parts(buffer.buf_ptr().cast(), buffer.len_bytes()) })
}

/// Output that is collected without the GIL. It grows by pieces, so that no byte is moved twice.
#[derive(Default)]
pub struct Collected {
    pieces: Vec<Vec<u8>>,
    len: usize,
}

impl Collected {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn extend(&mut self, bytes: &[u8]) -> PyResult<()> {
        let mut piece = Vec::new();
        piece
            .try_reserve_exact(bytes.len())
            .map_err(|_| PyMemoryError::new_err("the output does not fit in memory"))?;
        piece.extend_from_slice(bytes);
        self.pieces.extend((!piece.is_empty()).then_some(piece));
        self.len += bytes.len();
        Ok(())
    }

    /// Frees each piece once it is copied, so that the output is never held twice.
    pub fn into_bytes(self, py: Python) -> PyResult<Bound<PyBytes>> {
        PyBytes::new_with(py, self.len, |mut room| {
            let copy = || {
                for piece in self.pieces {
                    room.split_off_mut(..piece.len()).expect("the lengths add up").copy_from_slice(&piece);
                }
            };
            if self.len > 1 << 20 {
                py.detach(copy)
            } else {
                copy()
            }
            Ok(())
        })
    }
}

/// Lets Python's signal handlers run during long work.
pub struct Pulse(Instant);

impl Default for Pulse {
    fn default() -> Self {
        Self(Instant::now())
    }
}

impl Pulse {
    pub fn check(&mut self) -> PyResult<()> {
        if self.0.elapsed() < SIGNAL_INTERVAL {
            return Ok(());
        }
        self.0 = Instant::now();
        Python::attach(|py| py.check_signals())
    }
}

/// State that one thread at a time works on, without the GIL.
pub struct Guarded<T> {
    state: Mutex<T>,
    /// The process that took the lock last. In a forked child, the thread that holds it does not exist.
    locked_by: AtomicU32,
}

impl<T: Send> Guarded<T> {
    pub fn new(state: T) -> Self {
        Self { state: Mutex::new(state), locked_by: AtomicU32::new(std::process::id()) }
    }

    pub fn with<R: Send>(&self, py: Python, work: impl FnOnce(&mut T) -> PyResult<R> + Send) -> PyResult<R> {
        py.detach(|| {
            let (process, last) = (std::process::id(), self.locked_by.load(Relaxed));
            let mut state = match self.state.try_lock() {
                Ok(state) => state,
                Err(TryLockError::WouldBlock) if last != process => {
                    return Err(PyOSError::new_err(
                        "the process was forked while another thread used this object",
                    ));
                }
                Err(_) => self.state.lock().unwrap_or_else(PoisonError::into_inner),
            };
            self.locked_by.store(process, Relaxed);
            work(&mut state)
        })
    }
}
