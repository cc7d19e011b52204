//! The input buffer of the encoders that read for themselves.

use super::compressor::Compressor;
use crate::base::{input::read_some, memory};
use crate::error::{Result, catching};
use std::io::Read;
use std::ops::Range;

/// Reads start this small and double, so that a small input touches little memory.
const FIRST_READ: usize = 4 << 10;
const LONGEST_READ: usize = 128 << 10;

/// What was read for a compressor, and which of that it has not taken yet.
#[derive(Default)]
pub struct Intake {
    buffer: Vec<u8>,
    unread: Range<usize>,
}

impl Intake {
    pub fn len(&self) -> usize {
        self.unread.len()
    }

    /// Reads once, and returns how much. All that came before is taken. A failure to read fails `compressor` too.
    pub fn refill(&mut self, reader: &mut impl Read, compressor: &mut Compressor) -> Result<usize> {
        let len = (2 * self.unread.end).max(self.buffer.len()).clamp(FIRST_READ, LONGEST_READ);
        let read = catching(|| Ok(read_some(reader, memory::at_least(&mut self.buffer, len))?));
        self.unread = 0..compressor.fuse.watch(read)?;
        Ok(self.len())
    }

    /// Gives some to `compressor`, which has reached `Goal::Ready`.
    pub fn feed(&mut self, compressor: &mut Compressor) -> Result<()> {
        compressor.take(&self.buffer[self.unread.clone()]).map(|len| self.unread.start += len)
    }
}
