//! Decompressing buffers into buffers.

use crate::buffer::Buffer;
use crate::collected::{Collected, to_bytes};
use crate::error::to_python;
use crate::interpreter::{Pulse, detach};
use crate::lock::Lock;
use crate::options;
use pyo3::exceptions::{PyEOFError, PyMemoryError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use std::io::BufRead;
use strz::Status;

#[derive(Default)]
struct Decompressing {
    /// `None` once the stream has ended.
    decompressor: Option<strz::Decompressor>,
    /// The input, and how much of it is taken.
    backlog: Vec<u8>,
    taken: usize,
    needs_input: bool,
    /// It outlasts a call that is interrupted, for the next.
    output: Collected,
}

impl Decompressing {
    fn is_at_end(&self) -> bool {
        self.decompressor.is_none() && self.output.len() == 0
    }

    fn append(&mut self, data: &[u8]) -> PyResult<()> {
        // Moving the backlog down only when that frees half of it keeps the cost linear.
        if 2 * self.taken >= self.backlog.len() {
            self.backlog.drain(..std::mem::take(&mut self.taken));
        }
        self.backlog.try_reserve(data.len()).map_err(|error| PyMemoryError::new_err(error.to_string()))?;
        self.backlog.extend_from_slice(data);
        Ok(())
    }

    /// Decodes until it is time to look for signals. Returns whether the call's result is complete.
    fn step(&mut self, max_len: usize) -> PyResult<bool> {
        let pulse = Pulse::default();
        while let Some(decompressor) = &mut self.decompressor {
            let (input, left) = (&self.backlog[self.taken..], max_len.saturating_sub(self.output.len()));
            let progress = self.output.fill(left, |out| decompressor.decompress(input, out))?;
            self.taken += progress.read();
            self.needs_input = progress.status() == Status::NeedsInput;
            match progress.status() {
                Status::Done => self.decompressor = None,
                Status::NeedsOutput if self.output.len() < max_len && pulse.is_due() => return Ok(false),
                Status::NeedsOutput if self.output.len() < max_len => {}
                _ => break,
            }
        }
        Ok(true)
    }
}

/// For one stream. Signal handlers run between its steps, when it holds no lock.
#[pyclass(frozen, module = "strz._native")]
pub struct Decompressor(Lock<Decompressing>);

#[pymethods]
impl Decompressor {
    #[new]
    fn new(options: &Bound<PyDict>) -> PyResult<Self> {
        let decompressor =
            Some(strz::Decompressor::new(&options::for_decompressing(options)?.single_stream()));
        Ok(Self(Lock::new(Decompressing { decompressor, needs_input: true, ..Default::default() })))
    }

    fn decompress<'py>(
        &self,
        py: Python<'py>,
        data: &Bound<PyAny>,
        max_length: isize,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let (buffer, max_len) = (Buffer::of(data)?, max_length.try_into().unwrap_or(usize::MAX));
        // SAFETY: the bytes are only copied, to the backlog.
        let (mut unread, mut guard) = (unsafe { buffer.bytes() }, self.0.acquire(py)?);
        if guard.is_at_end() {
            return Err(PyEOFError::new_err("End of stream already reached"));
        }
        loop {
            let (state, data) = (&mut *guard, std::mem::take(&mut unread));
            if detach(py, || state.append(data).and_then(|()| state.step(max_len)))? {
                return state.output.take(py, max_len);
            }
            drop(guard);
            py.check_signals()?;
            guard = self.0.acquire(py)?;
        }
    }

    #[getter]
    fn eof(&self, py: Python) -> PyResult<bool> {
        Ok(self.0.acquire(py)?.is_at_end())
    }

    #[getter]
    fn needs_input(&self, py: Python) -> PyResult<bool> {
        let state = self.0.acquire(py)?;
        Ok(state.needs_input && state.output.len() == 0)
    }

    #[getter]
    fn unused_data<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let state = self.0.acquire(py)?;
        to_bytes(py, if state.is_at_end() { &state.backlog[state.taken..] } else { &[] })
    }
}

/// All the streams of `data`, and what follows them. With `may_be_empty`, no data at all is no error.
#[pyfunction]
pub fn decompress<'py>(
    py: Python<'py>,
    data: &Bound<PyAny>,
    may_be_empty: bool,
    options: &Bound<PyDict>,
) -> PyResult<Bound<'py, PyBytes>> {
    let (buffer, options) = (Buffer::of(data)?, options::for_decompressing(options)?);
    // SAFETY: a decoder only copies from its reader.
    let (data, mut output) = (unsafe { buffer.bytes() }, Collected::default());
    detach(py, || {
        if data.is_empty() && may_be_empty {
            return Ok(());
        }
        let (mut decoder, mut pulse) = (strz::Decoder::with_options(data, &options), Pulse::default());
        while let chunk @ [_, ..] = decoder.fill_buf().map_err(to_python)? {
            let len = chunk.len();
            output.extend(chunk)?;
            decoder.consume(len);
            pulse.check()?;
        }
        PyResult::Ok(())
    })?;
    output.take(py, usize::MAX)
}
