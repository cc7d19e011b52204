//! Compressing and decompressing buffers.

use crate::bridge::{Collected, Guarded, Pulse, bytes_of};
use crate::error::to_python;
use crate::options;
use crate::reader::{Trailing, trailing_of};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyEOFError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use std::io::BufRead;
use strz::{Progress, Status};

/// Input and output move in steps of this length, between which Ctrl-C is looked for.
const STEP_LEN: usize = 256 << 10;

/// A buffer for one step's output. It starts small, so that a small stream touches little memory.
struct Room(Vec<u8>);

impl Room {
    fn new() -> Self {
        Self(vec![0; 8 << 10])
    }

    /// Lets `step` write up to `max_len` bytes, and adds them to `out`.
    fn fill(
        &mut self,
        max_len: usize,
        out: &mut Collected,
        step: impl FnOnce(&mut [u8]) -> strz::Result<Progress>,
    ) -> PyResult<Progress> {
        let len = self.0.len();
        let progress = step(&mut self.0[..len.min(max_len)]).map_err(to_python)?;
        out.extend(&self.0[..progress.written()])?;
        if progress.written() == len {
            self.0.resize(STEP_LEN.min(4 * len), 0);
        }
        Ok(progress)
    }
}

struct Compressing {
    /// `None` once the stream is finished.
    compressor: Option<strz::Compressor>,
    room: Room,
    /// It outlasts a call that is interrupted, so that no piece of the stream is lost.
    out: Collected,
}

/// What follows a call's input.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Then {
    More,
    Flush,
    Finish,
}

impl Compressing {
    fn run(&mut self, mut input: &[u8], then: Then) -> PyResult<Collected> {
        let compressor =
            self.compressor.as_mut().ok_or_else(|| PyValueError::new_err("the stream is finished"))?;
        let mut pulse = Pulse::default();
        loop {
            let progress = self.room.fill(usize::MAX, &mut self.out, |room| match (input, then) {
                ([], Then::Flush) => compressor.flush(room),
                ([], Then::Finish) => compressor.finish(room),
                _ => compressor.compress(&input[..input.len().min(STEP_LEN)], room),
            })?;
            input = &input[progress.read()..];
            match progress.status() {
                Status::Done => break,
                Status::NeedsInput if input.is_empty() && then == Then::More => break,
                _ => pulse.check()?,
            }
        }
        if then == Then::Finish {
            self.compressor = None;
        }
        Ok(std::mem::take(&mut self.out))
    }
}

#[pyclass(frozen, module = "strz._native")]
pub struct Compressor(Guarded<Compressing>);

impl Compressor {
    fn run<'py>(&self, py: Python<'py>, input: &[u8], then: Then) -> PyResult<Bound<'py, PyBytes>> {
        self.0.with(py, |state| state.run(input, then))?.into_bytes(py)
    }
}

#[pymethods]
impl Compressor {
    #[new]
    fn new(options: &Bound<PyDict>) -> PyResult<Self> {
        let compressor = strz::Compressor::new(&options::for_compressing(options)?).map_err(to_python)?;
        Ok(Self(Guarded::new(Compressing {
            compressor: Some(compressor),
            room: Room::new(),
            out: Collected::default(),
        })))
    }

    fn compress<'py>(&self, py: Python<'py>, data: PyBuffer<u8>) -> PyResult<Bound<'py, PyBytes>> {
        self.run(py, bytes_of(&data)?, Then::More)
    }

    fn flush<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        self.run(py, &[], Then::Flush)
    }

    fn finish<'py>(&self, py: Python<'py>, data: PyBuffer<u8>) -> PyResult<Bound<'py, PyBytes>> {
        self.run(py, bytes_of(&data)?, Then::Finish)
    }
}

struct Decompressing {
    /// `None` once the stream has ended.
    decompressor: Option<strz::Decompressor>,
    room: Room,
    /// Input that an earlier call left, and how much of that is taken since.
    backlog: Vec<u8>,
    taken: usize,
    needs_input: bool,
    /// What an interrupted call had decoded.
    out: Collected,
}

impl Decompressing {
    fn run(&mut self, data: &[u8], max_len: usize) -> PyResult<Collected> {
        let decompressor =
            self.decompressor.as_mut().ok_or_else(|| PyEOFError::new_err("End of stream already reached"))?;
        // Moving the backlog down only when that frees half of it keeps the cost linear.
        if 2 * self.taken >= self.backlog.len() {
            self.backlog.drain(..std::mem::take(&mut self.taken));
        }
        self.backlog
            .try_reserve(data.len())
            .map_err(|error| pyo3::exceptions::PyMemoryError::new_err(error.to_string()))?;
        self.backlog.extend_from_slice(data);
        let mut pulse = Pulse::default();
        let status = loop {
            let (input, left) = (&self.backlog[self.taken..], max_len.saturating_sub(self.out.len()));
            let progress =
                self.room.fill(left, &mut self.out, |room| decompressor.decompress(input, room))?;
            self.taken += progress.read();
            if progress.status() != Status::NeedsOutput || self.out.len() >= max_len {
                break progress.status();
            }
            pulse.check()?;
        };
        self.needs_input = status == Status::NeedsInput;
        if status == Status::Done {
            self.decompressor = None;
        }
        Ok(std::mem::take(&mut self.out))
    }
}

/// For one stream.
#[pyclass(frozen, module = "strz._native")]
pub struct Decompressor(Guarded<Decompressing>);

#[pymethods]
impl Decompressor {
    #[new]
    fn new(options: &Bound<PyDict>) -> PyResult<Self> {
        let decompressor =
            Some(strz::Decompressor::new(&options::for_decompressing(options)?.single_stream()));
        let (backlog, out) = Default::default();
        Ok(Self(Guarded::new(Decompressing {
            decompressor,
            room: Room::new(),
            backlog,
            taken: 0,
            needs_input: true,
            out,
        })))
    }

    fn decompress<'py>(
        &self,
        py: Python<'py>,
        data: PyBuffer<u8>,
        max_length: isize,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let (data, max_len) = (bytes_of(&data)?, max_length.try_into().unwrap_or(usize::MAX));
        self.0.with(py, |state| state.run(data, max_len))?.into_bytes(py)
    }

    #[getter]
    fn eof(&self, py: Python) -> PyResult<bool> {
        self.0.with(py, |state| Ok(state.decompressor.is_none()))
    }

    #[getter]
    fn needs_input(&self, py: Python) -> PyResult<bool> {
        self.0.with(py, |state| Ok(state.needs_input))
    }

    #[getter]
    fn unused_data(&self, py: Python) -> PyResult<Vec<u8>> {
        self.0.with(py, |state| {
            Ok(if state.decompressor.is_none() { state.backlog[state.taken..].to_vec() } else { Vec::new() })
        })
    }
}

/// All the streams of `data`, and what follows them.
#[pyfunction]
pub fn decompress<'py>(
    py: Python<'py>,
    data: PyBuffer<u8>,
    options: &Bound<PyDict>,
) -> PyResult<(Bound<'py, PyBytes>, Trailing)> {
    let (data, options) = (bytes_of(&data)?, options::for_decompressing(options)?);
    let (out, trailing) = py.detach(|| {
        let (mut decoder, mut out, mut pulse) =
            (strz::Decoder::with_options(data, &options), Collected::default(), Pulse::default());
        while let chunk @ [_, ..] = decoder.fill_buf().map_err(to_python)? {
            let len = chunk.len();
            out.extend(chunk)?;
            decoder.consume(len);
            pulse.check()?;
        }
        PyResult::Ok((out, trailing_of(decoder.trailing_data())))
    })?;
    Ok((out.into_bytes(py)?, trailing))
}
