//! Reading a file's contents: from its start, from anywhere, or one part of it.
//!
//! A read that raises takes nothing: what it had decoded stays for the next. `io.BufferedReader` would drop that.

use crate::buffer::OutputBuffer;
use crate::collected::{Collected, to_bytes};
use crate::interpreter::{Pulse, detach};
use crate::lock::{Guard, Lock, Position};
use crate::options;
use crate::source::{Cursor, Pending, Source};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use pyo3::{PyTraverseError, PyVisit};
use std::io::{BufRead, Seek, SeekFrom};
use strz::{Decoder, Index, PartDecoder, SeekableDecoder};

/// Small reads are served from pieces of this length.
const PIECE_LEN: usize = 256 << 10;

enum Kind {
    Sequential(Decoder<Cursor>),
    Indexed(SeekableDecoder<Cursor>),
    Part(PartDecoder<Cursor>),
}

struct Reading {
    kind: Box<Kind>,
    decoded: Collected,
}

impl Reading {
    /// Decodes one piece more, and goes on until `wanted` bytes are at hand or it is time to look for signals.
    /// Returns false at the end.
    fn decode(&mut self, wanted: usize, pending: &Pending) -> PyResult<bool> {
        let decoder: &mut dyn BufRead = match &mut *self.kind {
            Kind::Sequential(decoder) => decoder,
            Kind::Indexed(decoder) => decoder,
            Kind::Part(decoder) => decoder,
        };
        let pulse = Pulse::default();
        loop {
            let chunk = pending.settle(decoder.fill_buf())?;
            let len = chunk.len().min(PIECE_LEN);
            self.decoded.extend(&chunk[..len])?;
            decoder.consume(len);
            if len == 0 || self.decoded.len() >= wanted || pulse.is_due() {
                return Ok(len > 0);
            }
        }
    }
}

#[pyclass(frozen, module = "strz._native")]
pub struct Reader {
    state: Lock<Reading>,
    position: Position,
    source: Py<Source>,
}

impl Reader {
    fn open(
        source: Bound<Source>,
        open: impl FnOnce(&Source) -> strz::Result<Kind> + Send,
    ) -> PyResult<Self> {
        let file = source.get();
        let kind = detach(source.py(), || file.pending.settle(open(file).map(Box::new)))?;
        let state = Lock::new(Reading { kind, decoded: Collected::default() });
        Ok(Self { state, position: Position::default(), source: source.unbind() })
    }

    /// Decodes until `measure` gives the length of the result, or the data ends. `wanted` bytes are sure to be needed.
    fn decode_until(
        &self,
        py: Python,
        wanted: usize,
        mut measure: impl FnMut(&mut Collected) -> Option<usize>,
    ) -> PyResult<(Guard<'_, Reading>, usize)> {
        let mut is_at_end = false;
        loop {
            let mut guard = self.state.acquire(py)?;
            let state = &mut *guard;
            if let Some(len) = measure(&mut state.decoded).or(is_at_end.then(|| state.decoded.len())) {
                return Ok((guard, len));
            }
            let pending = &self.source.get().pending;
            is_at_end = !detach(py, || state.decode(wanted, pending))?;
            drop(guard);
            py.check_signals()?;
        }
    }

    /// Moves past `bytes`, which were just taken. A signal that came meanwhile would raise once the call has
    /// returned, and its result would be lost: so that is done here, where the bytes can go back.
    fn commit(&self, py: Python, state: Guard<Reading>, bytes: &[u8]) -> PyResult<()> {
        let end = self.position.get() + bytes.len() as u64;
        self.position.set(end);
        drop(state);
        py.check_signals().or_else(|error| {
            let mut state = self.state.acquire(py)?;
            if self.position.get() == end {
                state.decoded.untake(bytes)?;
                self.position.set(end - bytes.len() as u64);
            }
            Err(error)
        })
    }

    fn take<'py>(
        &self,
        py: Python<'py>,
        (mut state, len): (Guard<Reading>, usize),
    ) -> PyResult<Bound<'py, PyBytes>> {
        let bytes = state.decoded.take(py, len)?;
        self.commit(py, state, bytes.as_bytes()).map(|()| bytes)
    }

    fn decode_exactly(&self, py: Python, len: usize) -> PyResult<(Guard<'_, Reading>, usize)> {
        self.decode_until(py, len, |decoded| (decoded.len() >= len).then_some(len))
    }

    /// Moves to `target` if the bytes up to it are at hand.
    fn move_within(&self, decoded: &mut Collected, target: u64) -> bool {
        let position = self.position.get();
        let distance = target.abs_diff(position).try_into().unwrap_or(usize::MAX);
        let is_ahead = target >= position && distance <= decoded.len();
        if is_ahead {
            decoded.discard(distance);
        }
        let has_moved = is_ahead || (target < position && decoded.rewind(distance));
        if has_moved {
            self.position.set(target);
        }
        has_moved
    }
}

/// Python's files take any negative size for no limit.
fn limit_of(size: isize) -> usize {
    size.try_into().unwrap_or(usize::MAX)
}

#[pymethods]
impl Reader {
    #[staticmethod]
    fn sequential(source: Bound<Source>, options: &Bound<PyDict>) -> PyResult<Self> {
        let options = options::for_decompressing(options)?;
        Self::open(source, |source| Ok(Kind::Sequential(Decoder::with_options(source.cursor(), &options))))
    }

    /// With a saved `index`, or else with the one that it reads or builds.
    #[staticmethod]
    fn indexed(source: Bound<Source>, index: Option<&[u8]>, options: &Bound<PyDict>) -> PyResult<Self> {
        let options = options::for_decompressing(options)?;
        Self::open(source, |source| {
            Ok(Kind::Indexed(match index {
                Some(saved) => SeekableDecoder::with_index(
                    source.cursor(),
                    Index::load(saved, &source.fingerprint()?)?,
                    &options,
                )?,
                None => SeekableDecoder::with_options(source.cursor(), &options)?,
            }))
        })
    }

    #[staticmethod]
    fn part(
        source: Bound<Source>,
        start: u64,
        end: u64,
        delimiter: Option<&[u8]>,
        options: &Bound<PyDict>,
    ) -> PyResult<Self> {
        let options = options::for_decompressing(options)?;
        Self::open(source, |source| {
            let part = match delimiter {
                Some(delimiter) => {
                    PartDecoder::whole_records(source.cursor(), start..end, delimiter, &options)
                }
                None => PartDecoder::new(source.cursor(), start..end, &options),
            };
            part.map(Kind::Part)
        })
    }

    fn read<'py>(&self, py: Python<'py>, size: isize) -> PyResult<Bound<'py, PyBytes>> {
        self.take(py, self.decode_exactly(py, limit_of(size))?)
    }

    /// It waits for no more than one byte.
    fn read1<'py>(&self, py: Python<'py>, size: isize) -> PyResult<Bound<'py, PyBytes>> {
        let (state, _) = self.decode_exactly(py, usize::from(size != 0))?;
        let len = state.decoded.len().min(limit_of(size));
        self.take(py, (state, len))
    }

    fn readinto(&self, py: Python, buffer: &Bound<PyAny>) -> PyResult<usize> {
        let mut buffer = OutputBuffer::of(buffer)?;
        let (mut state, len) = self.decode_exactly(py, buffer.len())?;
        // SAFETY: the bytes are only copied there, and back if the read is interrupted.
        let output = &mut unsafe { buffer.bytes() }[..len];
        state.decoded.take_into(py, output);
        self.commit(py, state, output).map(|()| len)
    }

    fn readline<'py>(&self, py: Python<'py>, size: isize) -> PyResult<Bound<'py, PyBytes>> {
        // What is searched counts from the file's start, since another thread may read meanwhile.
        let (limit, mut searched) = (limit_of(size), 0..0);
        let line_len = |decoded: &mut Collected| {
            let position = self.position.get();
            let from = if searched.contains(&position) { (searched.end - position) as usize } else { 0 };
            searched = position..position + decoded.len() as u64;
            decoded.line_len(from).or((decoded.len() >= limit).then_some(limit)).map(|len| len.min(limit))
        };
        self.take(py, self.decode_until(py, 0, line_len)?)
    }

    fn peek<'py>(&self, py: Python<'py>, size: usize) -> PyResult<Bound<'py, PyBytes>> {
        let (state, _) = self.decode_exactly(py, 1)?;
        let front = state.decoded.front();
        to_bytes(py, &front[..front.len().min(size)])
    }

    fn tell(&self) -> u64 {
        self.position.get()
    }

    /// Moves to `target` if that takes no decoding, and tells whether it has.
    fn seek_nearby(&self, py: Python, target: u64) -> PyResult<bool> {
        Ok(self.move_within(&mut self.state.acquire(py)?.decoded, target))
    }

    /// Moves to `target`, or to the end if that comes first. Only an indexed reader can go back.
    fn seek(&self, py: Python, target: u64) -> PyResult<()> {
        let mut state = self.state.acquire(py)?;
        if let Kind::Indexed(decoder) = &mut *state.kind {
            let target = target.min(decoder.index().original_size());
            self.position.set(self.source.get().pending.settle(decoder.seek(SeekFrom::Start(target)))?);
            state.decoded = Collected::default();
            return Ok(());
        }
        drop(state);
        if target < self.position.get() {
            return Err(PyValueError::new_err("the reader has no index"));
        }
        let advance = |decoded: &mut Collected| {
            self.move_within(decoded, target.min(self.position.get() + decoded.len() as u64));
            (self.position.get() >= target).then_some(0)
        };
        self.decode_until(py, 0, advance).map(drop)
    }

    fn __traverse__(&self, visit: PyVisit) -> Result<(), PyTraverseError> {
        visit.call(&self.source)
    }
}
