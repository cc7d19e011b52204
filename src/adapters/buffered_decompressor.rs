//! A [`Decompressor`] with buffers on both sides, for the adapters that are handed their input.

use super::decompressor::Decompressor;
use super::progress::Status;
use crate::base::memory;
use crate::error::{Fuse, Result, catching};
use crate::options::DecodeOptions;
use std::ops::Range;

/// The output buffer starts this small and grows, so that a small stream touches little memory.
const FIRST_OUTPUT_LEN: usize = 4 << 10;
const MAX_OUTPUT_LEN: usize = 1 << 20;

pub struct BufferedDecompressor {
    decompressor: Decompressor,
    /// The input, and how much of it is taken.
    input: Vec<u8>,
    taken: usize,
    pub is_at_end: bool,
    output: Vec<u8>,
    unsent: Range<usize>,
    pub status: Status,
    /// It is checked only once the output before the failure is gone.
    pub fuse: Fuse,
}

impl BufferedDecompressor {
    pub fn new(options: &DecodeOptions) -> Self {
        Self {
            decompressor: Decompressor::new(options),
            input: Vec::new(),
            taken: 0,
            is_at_end: false,
            output: Vec::new(),
            unsent: 0..0,
            status: Status::NeedsInput,
            fuse: Fuse::default(),
        }
    }

    /// Adds `bytes` to the input.
    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        self.input.drain(..std::mem::take(&mut self.taken));
        catching(|| {
            memory::extend(&mut self.input, bytes);
            Ok(())
        })
    }

    /// Whether [`Self::step`] has anything to do.
    pub fn has_work(&self) -> bool {
        match self.status {
            Status::NeedsInput => self.is_at_end || self.taken < self.input.len(),
            Status::NeedsOutput => true,
            Status::Done => false,
        }
    }

    /// Decodes until the input runs out or the buffer is full. The output so far is all gone.
    pub fn step(&mut self) {
        let total_before = self.decompressor.total_out();
        let status = catching(|| {
            let output = memory::at_least(
                &mut self.output,
                (4 * self.unsent.end).clamp(FIRST_OUTPUT_LEN, MAX_OUTPUT_LEN),
            );
            let progress = match &self.input[self.taken..] {
                [] if self.is_at_end => self.decompressor.finish(output)?,
                input => self.decompressor.decompress(input, output)?,
            };
            self.taken += progress.read();
            Ok(progress.status())
        });
        self.unsent = 0..(self.decompressor.total_out() - total_before) as usize;
        self.status = self.fuse.watch(status).unwrap_or(Status::Done);
    }

    /// The output that is not gone yet.
    pub fn output(&self) -> &[u8] {
        &self.output[self.unsent.clone()]
    }

    /// Passes over up to `len` bytes of the output, and returns how many.
    pub fn consume(&mut self, len: usize) -> u64 {
        let len = len.min(self.unsent.len());
        self.unsent.start += len;
        len as u64
    }

    /// How much of the input is decoded.
    pub fn total_in(&self) -> u64 {
        self.decompressor.total_in()
    }
}
