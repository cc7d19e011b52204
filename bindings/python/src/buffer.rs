//! The bytes of any object that has the buffer protocol.

use crate::interpreter::reattach;
use pyo3::exceptions::PyTypeError;
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::PyMemoryView;

/// An exported buffer, which its owner can neither free nor resize. As in CPython's own modules, it is asked for plain
/// bytes, since some objects cannot describe their items.
pub struct Buffer(Box<ffi::Py_buffer>);

// SAFETY: the export is not tied to a thread, and is released with the GIL.
unsafe impl Send for Buffer {}

impl Buffer {
    fn export(object: &Bound<PyAny>, flags: std::ffi::c_int) -> PyResult<Self> {
        let mut view = Box::new(ffi::Py_buffer::new());
        // SAFETY: the GIL is held, and the view stays where it is until it is released.
        match unsafe { ffi::PyObject_GetBuffer(object.as_ptr(), &mut *view, flags) } {
            0 => Ok(Self(view)),
            _ => Err(PyErr::fetch(object.py())),
        }
    }

    /// Only an object that is not contiguous is copied.
    pub fn of(object: &Bound<PyAny>) -> PyResult<Self> {
        Self::export(object, ffi::PyBUF_SIMPLE).or_else(|_| {
            Self::export(&PyMemoryView::from(object)?.call_method0("tobytes")?, ffi::PyBUF_SIMPLE)
        })
    }

    pub fn len(&self) -> usize {
        self.0.len as usize
    }

    /// The bytes, without a copy.
    ///
    /// # Safety
    ///
    /// Unless the object is immutable, another thread may write to it meanwhile, which Rust forbids for a slice.
    /// The caller must only copy from the slice, and judge by its copy. The worst that such a race can then do is to
    /// give a mix of old and new bytes, as it does in CPython's own modules. Copying first would race just the same.
    pub unsafe fn bytes(&self) -> &[u8] {
        match self.len() {
            0 => &[],
            // SAFETY: the export keeps this many bytes alive and in place.
            len => unsafe { std::slice::from_raw_parts(self.0.buf.cast(), len) },
        }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        // SAFETY: the view was exported, and the GIL is held.
        reattach(|_| unsafe { ffi::PyBuffer_Release(&mut *self.0) });
    }
}

/// A buffer that can be written to.
pub struct OutputBuffer(Buffer);

impl OutputBuffer {
    pub fn of(object: &Bound<PyAny>) -> PyResult<Self> {
        let buffer = Buffer::export(object, ffi::PyBUF_WRITABLE);
        buffer.map(Self).map_err(|_| PyTypeError::new_err("a writable, contiguous buffer is required"))
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The bytes, without a copy.
    ///
    /// # Safety
    ///
    /// Another thread may use the object meanwhile. The caller must only copy to and from the slice, for the reasons
    /// that [`Buffer::bytes`] gives.
    pub unsafe fn bytes(&mut self) -> &mut [u8] {
        match self.0.0.len {
            0 => &mut [],
            // SAFETY: the export keeps this many bytes alive, and allows writing them.
            len => unsafe { std::slice::from_raw_parts_mut(self.0.0.buf.cast(), len as usize) },
        }
    }
}
