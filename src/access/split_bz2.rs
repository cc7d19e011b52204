//! Finds the `.bz2` blocks that begin in a range of the file, without an index.
//!
//! The first is at the first magic in the range whose block decodes and has the right checksum. From there the
//! blocks are followed as in any stream, up to and including the first one past the range.

use crate::base::input::Input;
use crate::error::{Error, Result};
use crate::options::DecodeOptions;
use crate::read::{Bz2Streams, Cursor, Scope};
use std::io::{Read, Seek};
use std::ops::Range;

/// False magics may lead the parser through this many bytes, and four more for each byte that is searched.
const FALSE_START_ALLOWANCE: u64 = 64 << 20;

/// How far the search for the first block has got.
#[derive(Clone, Copy)]
enum Start {
    /// The search goes on from this bit.
    Searching(u64),
    /// The magic at this bit is being tried.
    Trying(u64),
    Found,
}

pub struct SplitBz2<R> {
    input: Input<R>,
    streams: Box<Bz2Streams>,
    cursor: Cursor,
    bits: Range<u64>,
    start: Start,
    wasted: u64,
    /// How many bytes of the blocks were consumed.
    pub position: u64,
}

impl<R: Read + Seek> SplitBz2<R> {
    /// `reader` stands at the file's start.
    pub fn new(reader: R, bytes: Range<u64>, options: &DecodeOptions) -> Self {
        let bits = bytes.start.saturating_mul(8)..bytes.end.saturating_mul(8);
        // The part that has the file's first byte checks the headers, and so needs no search.
        let start = if bits.contains(&0) { Start::Found } else { Start::Searching(bits.start) };
        let (mut streams, cursor) = (Bz2Streams::new(Scope::ALL), Cursor::new(options));
        streams.next.horizon = bits.end;
        Self { input: Input::new(reader), streams, cursor, bits, start, wasted: 0, position: 0 }
    }

    fn is_in_range(&self) -> bool {
        self.streams.last_block.0.start < self.bits.end
    }

    /// The next bytes, and whether they are of a block in the range. Others come only if it `reads_on`.
    pub fn fill(&mut self, reads_on: bool) -> Result<(&[u8], bool)> {
        if !self.cursor.held.contains(&self.position) && (self.is_in_range() || reads_on) {
            self.next_block()?;
        }
        let is_own = self.is_in_range();
        Ok((if is_own || reads_on { self.cursor.bytes_at(self.position)? } else { &[] }, is_own))
    }

    fn next_block(&mut self) -> Result<()> {
        loop {
            if let Start::Searching(from) = self.start {
                if from >= self.bits.end || !self.streams.scan(&mut self.input, from..self.bits.end)? {
                    self.start = Start::Searching(self.bits.end);
                    return Ok(());
                }
                self.start = Start::Trying(self.streams.next.bit);
            }
            match (self.cursor.next_block(&mut self.input, &mut *self.streams), self.start) {
                (Err(error), Start::Trying(magic)) if error.is_bad_input() => {
                    self.wasted += self.input.offset().saturating_sub(magic / 8);
                    if self.wasted > FALSE_START_ALLOWANCE + (magic - self.bits.start) / 2 {
                        return Err(Error::damaged("it is full of false block magics").at(None, magic / 8));
                    }
                    self.start = Start::Searching(magic + 1);
                }
                (result, _) => {
                    result?;
                    self.start = Start::Found;
                    return Ok(());
                }
            }
        }
    }
}
