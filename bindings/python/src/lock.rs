//! A lock that raises where waiting would never end: in its holder's thread, after a fork, and at shutdown.

use crate::interpreter::is_shutting_down;
use pyo3::exceptions::{PyOSError, PyRuntimeError};
use pyo3::prelude::*;
use pyo3::sync::MutexExt;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

static FORKS: AtomicUsize = AtomicUsize::new(0);

/// Runs in the child of every fork.
#[pyfunction]
pub fn note_fork() {
    FORKS.fetch_add(1, Relaxed);
}

/// A number that differs between a process and its forked descendants. Unlike the process ID, it takes no system call.
pub fn fork_depth() -> usize {
    FORKS.load(Relaxed)
}

fn current_thread() -> usize {
    thread_local!(static ANCHOR: u8 = const { 0 });
    ANCHOR.with(|anchor| std::ptr::from_ref(anchor).addr())
}

/// State that one call at a time works on.
pub struct Lock<T> {
    state: Mutex<T>,
    /// The thread that holds it, or 0, and the process that took it last.
    holder: AtomicUsize,
    fork_depth: AtomicUsize,
}

pub struct Guard<'a, T> {
    state: MutexGuard<'a, T>,
    holder: &'a AtomicUsize,
}

impl<T> Lock<T> {
    pub fn new(state: T) -> Self {
        Self {
            state: Mutex::new(state),
            holder: AtomicUsize::new(0),
            fork_depth: AtomicUsize::new(fork_depth()),
        }
    }

    /// Fails if this thread holds it: a signal handler or a file object has called back.
    pub fn refuse_reentry(&self) -> PyResult<()> {
        match self.holder.load(Relaxed) == current_thread() {
            true => Err(PyRuntimeError::new_err("reentrant call: the object is in use by this thread")),
            false => Ok(()),
        }
    }

    /// It waits without the GIL.
    pub fn acquire(&self, py: Python) -> PyResult<Guard<'_, T>> {
        let state = match self.state.try_lock() {
            Ok(state) => state,
            Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
            Err(TryLockError::WouldBlock) => {
                self.refuse_reentry()?;
                if self.fork_depth.load(Relaxed) != fork_depth() {
                    return Err(PyOSError::new_err(
                        "the process was forked while another thread used this object",
                    ));
                }
                if is_shutting_down() {
                    return Err(PyOSError::new_err(
                        "the interpreter has stopped a thread that used this object",
                    ));
                }
                self.state.lock_py_attached(py).unwrap_or_else(PoisonError::into_inner)
            }
        };
        self.holder.store(current_thread(), Relaxed);
        self.fork_depth.store(fork_depth(), Relaxed);
        Ok(Guard { state, holder: &self.holder })
    }
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.state
    }
}

impl<T> DerefMut for Guard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.state
    }
}

impl<T> Drop for Guard<'_, T> {
    fn drop(&mut self) {
        self.holder.store(0, Relaxed);
    }
}

/// A file's position, which can be read while the file's lock is held. It is only ever touched with the GIL.
#[derive(Default)]
pub struct Position(Mutex<u64>);

impl Position {
    pub fn get(&self) -> u64 {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn set(&self, position: u64) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = position;
    }
}
