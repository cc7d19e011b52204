//! Output that is collected without the GIL, and waits for Python to take it.

use crate::error::to_python;
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use std::collections::VecDeque;
use strz::Progress;

/// A longer copy is made without the GIL.
const LONG_COPY: usize = 1 << 20;
/// Short pieces are joined up to this length.
const MAX_JOINED_LEN: usize = 64 << 10;
/// The most that one step of the library writes.
const MAX_STEP_LEN: usize = 256 << 10;

/// A queue of bytes. It grows by pieces, so that no byte is moved twice.
#[derive(Default)]
pub struct Collected {
    pieces: VecDeque<Vec<u8>>,
    /// How much of the first piece is gone.
    start: usize,
    len: usize,
    /// Where the library writes. It starts small, so that a small stream touches little memory.
    step_buffer: Vec<u8>,
}

fn copy_of(bytes: &[u8]) -> PyResult<Vec<u8>> {
    let mut piece = Vec::new();
    piece
        .try_reserve_exact(bytes.len())
        .map_err(|_| PyMemoryError::new_err("the output does not fit in memory"))?;
    piece.extend_from_slice(bytes);
    Ok(piece)
}

impl Collected {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn extend(&mut self, bytes: &[u8]) -> PyResult<()> {
        match self.pieces.back_mut() {
            // With a piece for each tiny block, looking for the end of a long line would take quadratic time.
            Some(last) if last.len() + bytes.len() <= MAX_JOINED_LEN => {
                last.extend_from_slice(bytes);
                self.len += bytes.len();
            }
            _ => self.push(copy_of(bytes)?),
        }
        Ok(())
    }

    fn push(&mut self, piece: Vec<u8>) {
        self.len += piece.len();
        self.pieces.extend((!piece.is_empty()).then_some(piece));
    }

    /// Adds up to `max_len` bytes that `step` writes.
    pub fn fill(
        &mut self,
        max_len: usize,
        step: impl FnOnce(&mut [u8]) -> strz::Result<Progress>,
    ) -> PyResult<Progress> {
        let len = self.step_buffer.len().max(8 << 10);
        self.step_buffer.resize(len, 0);
        let progress = step(&mut self.step_buffer[..len.min(max_len)]).map_err(to_python)?;
        self.push(copy_of(&self.step_buffer[..progress.written()])?);
        if progress.written() == len {
            self.step_buffer.resize(MAX_STEP_LEN.min(4 * len), 0);
        }
        Ok(progress)
    }

    /// The length up to and with the first line break at or after `from`.
    pub fn line_len(&self, from: usize) -> Option<usize> {
        let (from, mut end) = (self.start + from, 0);
        self.pieces.iter().find_map(|piece| {
            end += piece.len();
            let unseen = &piece[piece.len() - end.saturating_sub(from).min(piece.len())..];
            memchr::memchr(b'\n', unseen).map(|at| end - unseen.len() + at + 1 - self.start)
        })
    }

    /// The first bytes, as far as they lie together.
    pub fn front(&self) -> &[u8] {
        let starts = std::iter::once(self.start).chain(std::iter::repeat(0));
        let mut rests = self.pieces.iter().zip(starts).map(|(piece, start)| &piece[start..]);
        rests.find(|rest| !rest.is_empty()).unwrap_or_default()
    }

    /// Passes over `len` bytes. The last piece that this touches stays, for [`Self::rewind`].
    pub fn discard(&mut self, len: usize) {
        self.len -= len;
        self.start += len;
        while let Some(first_len) =
            self.pieces.front().map(Vec::len).filter(|&first_len| first_len < self.start)
        {
            self.pieces.pop_front();
            self.start -= first_len;
        }
    }

    /// Takes back the last `len` bytes that were passed over, if they are still there.
    pub fn rewind(&mut self, len: usize) -> bool {
        let is_there = len <= self.start;
        if is_there {
            self.start -= len;
            self.len += len;
        }
        is_there
    }

    /// Takes back `bytes`, which were the last to be taken.
    pub fn untake(&mut self, bytes: &[u8]) -> PyResult<()> {
        if !self.rewind(bytes.len()) {
            let gone = copy_of(&bytes[..bytes.len() - self.start])?;
            self.pieces.push_front(gone);
            self.start = 0;
            self.len += bytes.len();
        }
        Ok(())
    }

    /// Fills `output`. Each piece is freed once it is copied, so that the bytes are never held twice.
    pub fn take_into(&mut self, py: Python, mut output: &mut [u8]) {
        assert!(output.len() <= self.len);
        let is_long = output.len() > LONG_COPY;
        let mut copy = || {
            while !output.is_empty() {
                let len = self.front().len().min(output.len());
                output
                    .split_off_mut(..len)
                    .expect("the length is clamped to the slice")
                    .copy_from_slice(&self.front()[..len]);
                self.discard(len);
            }
        };
        if is_long { py.detach(copy) } else { copy() }
    }

    /// The first `len` bytes, or all if there are fewer.
    pub fn take<'py>(&mut self, py: Python<'py>, len: usize) -> PyResult<Bound<'py, PyBytes>> {
        PyBytes::new_with(py, len.min(self.len), |output| {
            self.take_into(py, output);
            Ok(())
        })
    }
}

/// [`PyBytes::new`], but with an exception and no panic if there is no memory.
pub fn to_bytes<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
    PyBytes::new_with(py, bytes.len(), |output| {
        output.copy_from_slice(bytes);
        Ok(())
    })
}
