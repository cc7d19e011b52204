//! Leaving the interpreter and calling back into it, at any time in its life: also while it shuts down.

use pyo3::exceptions::PyRuntimeError;
use pyo3::ffi::{self, PyObject};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

/// Taking the GIL may mean waiting for another thread, so signals are looked for only this often.
pub const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// Runs `work` without the GIL. A panic, which would be a bug, becomes an ordinary exception.
pub fn detach<T: Send>(py: Python, work: impl FnOnce() -> PyResult<T> + Send) -> PyResult<T> {
    py.detach(|| {
        catch_unwind(AssertUnwindSafe(work))
            .unwrap_or_else(|_| Err(PyRuntimeError::new_err("internal error in strz")))
    })
}

/// Takes the GIL again within [`detach`]. Unlike [`Python::attach`], it works in finalizers that run at shutdown.
pub fn reattach<T>(work: impl for<'py> FnOnce(Python<'py>) -> T) -> T {
    // SAFETY: the interpreter has called this thread's current function, so the thread has a state in it. If another
    // thread is shutting the interpreter down, PyO3 lets this one sleep for ever.
    unsafe { Python::attach_unchecked(work) }
}

/// Whether the interpreter is shutting down, so that no other thread will run Python code again.
pub fn is_shutting_down() -> bool {
    // SAFETY: it only reads a flag, and may be called at any time.
    unsafe { ffi::Py_IsInitialized() == 0 }
}

/// Calls `function`, which may give up the GIL.
///
/// At shutdown, CPython up to 3.13 ends a daemon thread that wants the GIL back by unwinding it, and unwinding through
/// this module would end the process. So the thread sleeps for ever instead, as it does in later versions.
pub fn call<'py>(
    function: &Bound<'py, PyAny>,
    arguments: Bound<'py, PyTuple>,
) -> PyResult<Bound<'py, PyAny>> {
    type Call = unsafe extern "C" fn(*mut PyObject, *mut PyObject) -> *mut PyObject;
    type UnwindingCall = unsafe extern "C-unwind" fn(*mut PyObject, *mut PyObject) -> *mut PyObject;
    struct SleepOnUnwind;
    impl Drop for SleepOnUnwind {
        fn drop(&mut self) {
            loop {
                std::thread::park();
            }
        }
    }

    // SAFETY: the two conventions differ only in whether they may unwind. The GIL is held, both objects are alive,
    // and the result is a new reference or null.
    unsafe {
        let call = std::hint::black_box(std::mem::transmute::<Call, UnwindingCall>(ffi::PyObject_CallObject));
        let guard = SleepOnUnwind;
        let result = call(function.as_ptr(), arguments.as_ptr());
        std::mem::forget(guard);
        Bound::from_owned_ptr_or_err(function.py(), result)
    }
}

/// Lets Python's signal handlers run during long work without the GIL.
pub struct Pulse(Instant);

impl Default for Pulse {
    fn default() -> Self {
        Self(Instant::now())
    }
}

impl Pulse {
    pub fn is_due(&self) -> bool {
        self.0.elapsed() >= SIGNAL_INTERVAL
    }

    pub fn check(&mut self) -> PyResult<()> {
        if !self.is_due() {
            return Ok(());
        }
        self.0 = Instant::now();
        reattach(|py| py.check_signals())
    }
}
