//! Gives out the bytes of verified blocks by their position in the original.

use super::consumer::{Bytes, InCaller};
use super::engine::Engine;
use super::locator::Locator;
use crate::base::input::Input;
use crate::error::Result;
use crate::options::DecodeOptions;
use std::convert::Infallible;
use std::io::{self, BufRead, Read};
use std::ops::{Bound, Range, RangeBounds};
use std::sync::Arc;

/// An engine, and the block that it yielded last.
pub struct Cursor {
    /// Where the blocks come from.
    pub engine: Box<Engine<InCaller>>,
    /// The part of the original that `bytes` hold.
    pub held: Range<u64>,
    bytes: Bytes<Infallible>,
}

impl Cursor {
    /// Holds no block yet.
    pub fn new(options: &DecodeOptions) -> Self {
        Self { engine: Engine::new(Arc::new(InCaller), options), held: 0..0, bytes: Bytes::InWindow(0..0) }
    }

    /// Lets go of the block, and holds one that is in the engine's window already.
    pub fn hold_in_window(&mut self, original: Range<u64>, window: Range<usize>) {
        if let Bytes::Chunks(chunks) = std::mem::replace(&mut self.bytes, Bytes::InWindow(window)) {
            self.engine.outputs.give(chunks.chunk);
        }
        self.held = original;
    }

    /// Lets go of the block.
    pub fn clear(&mut self) {
        self.hold_in_window(0..0, 0..0);
    }

    /// Moves on to the next block of `locator`, or returns false if there is none.
    pub fn next_block<R: Read>(
        &mut self,
        input: &mut Input<R>,
        locator: &mut impl Locator<R>,
    ) -> Result<bool> {
        self.clear();
        let Some(block) = self.engine.next(input, locator)? else { return Ok(false) };
        (self.held, self.bytes) = (block.original, block.bytes);
        Ok(true)
    }

    /// Some of the block's bytes from `position` on, or none if it does not hold that position.
    pub fn bytes_at(&mut self, position: u64) -> Result<&[u8]> {
        if !self.held.contains(&position) {
            return Ok(&[]);
        }
        match &mut self.bytes {
            Bytes::InWindow(range) => Ok(self
                .engine
                .window
                .start_of(range.start + (position - self.held.start) as usize..range.end)),
            Bytes::Taken(never) => match *never {},
            Bytes::Chunks(chunks) => {
                while position - self.held.start >= chunks.chunk.len() as u64 {
                    self.held.start += chunks.chunk.len() as u64;
                    assert!(chunks.advance()?, "a block has as many bytes as were verified");
                }
                Ok(&chunks.chunk[(position - self.held.start) as usize..])
            }
        }
    }
}

/// `bounds` as a plain range.
pub fn to_range(bounds: &impl RangeBounds<u64>) -> Range<u64> {
    let start = match bounds.start_bound() {
        Bound::Included(&start) => start,
        Bound::Excluded(start) => start.saturating_add(1),
        Bound::Unbounded => 0,
    };
    let end = match bounds.end_bound() {
        Bound::Included(last) => last.saturating_add(1),
        Bound::Excluded(&end) => end,
        Bound::Unbounded => u64::MAX,
    };
    start..end
}

/// [`Read::read`] for a [`BufRead`].
pub fn read_buffered(reader: &mut impl BufRead, buffer: &mut [u8]) -> io::Result<usize> {
    if buffer.is_empty() {
        return Ok(0);
    }
    let len = reader.fill_buf()?.read(buffer)?;
    reader.consume(len);
    Ok(len)
}
