//! Finds the `.bz2` blocks that begin in a range of the file, without an index.
//!
//! The first is the first magic in the range whose block decodes and has the right checksum. From there the
//! blocks are followed as in any stream, up to and including the first one past the range.

use crate::base::input::Input;
use crate::bz2::decode::{Decoded, Unexpanded};
use crate::bz2::scan;
use crate::error::{Error, Result};
use crate::pipeline::Resources;
use crate::stream::Bz2Blocks;
use std::io::{Read, Seek};
use std::ops::Range;

/// False magics may lead the parser through this many bytes, and four more for each byte that is searched.
const FALSE_START_ALLOWANCE: u64 = 64 << 20;

/// How the first block is found.
#[derive(Clone, Copy)]
enum Start {
    /// The search goes on from this bit.
    Searching(u64),
    /// The magic at this bit is being tried.
    Trying(u64),
    Found,
    /// The range holds none.
    Absent,
}

pub struct SplitBz2<R> {
    input: Input<R>,
    blocks: Bz2Blocks,
    bits: Range<u64>,
    start: Start,
    wasted: u64,
    chunk: Vec<u8>,
    consumed: usize,
    rest: Unexpanded,
    is_own: bool,
}

impl<R: Read + Seek> SplitBz2<R> {
    /// `reader` stands at the file's start.
    pub fn new(reader: R, bytes: Range<u64>, resources: Resources) -> Self {
        let bits = bytes.start.saturating_mul(8)..bytes.end.saturating_mul(8);
        let mut blocks = Bz2Blocks::new(resources);
        blocks.guess_no_further_than(bits.end);
        // The part that has the file's first byte checks the headers, and so needs no search.
        let start = if bits.contains(&0) { Start::Found } else { Start::Searching(bits.start) };
        let (chunk, rest) = Default::default();
        Self {
            input: Input::new(reader),
            blocks,
            bits,
            start,
            wasted: 0,
            chunk,
            consumed: 0,
            rest,
            is_own: true,
        }
    }

    /// The next bytes, and whether they are of a block in the range. Others come only if it `reads_on`.
    pub fn fill(&mut self, reads_on: bool) -> Result<(&[u8], bool)> {
        if self.consumed == self.chunk.len() && (self.is_own || reads_on) {
            self.consumed = 0;
            if !self.rest.expand(&mut self.chunk)? {
                self.blocks.recycle(std::mem::take(&mut self.chunk));
                if let Some((bits, block)) = self.next_block()? {
                    self.is_own = bits.start < self.bits.end;
                    self.chunk = block.chunk;
                    self.rest = block.rest;
                }
            }
        }
        Ok((if self.is_own || reads_on { &self.chunk[self.consumed..] } else { &[] }, self.is_own))
    }

    pub fn consume(&mut self, len: usize) {
        self.consumed = self.chunk.len().min(self.consumed + len);
    }

    fn next_block(&mut self) -> Result<Option<(Range<u64>, Decoded)>> {
        loop {
            self.start = match self.start {
                Start::Absent => return Ok(None),
                Start::Found => {
                    let block = self.blocks.next_block(&mut self.input)?;
                    self.blocks.trailing_data().map_or(Ok(()), |trailing| trailing.refuse_blocks())?;
                    return Ok(block);
                }
                Start::Searching(from) if from >= self.bits.end => Start::Absent,
                Start::Searching(from) => {
                    self.input.seek(from / 8)?;
                    let magic = scan::next_block(&mut self.input, from, self.bits.end)?;
                    magic.inspect(|&magic| self.blocks.start_at(magic)).map_or(Start::Absent, Start::Trying)
                }
                Start::Trying(magic) => match self.blocks.next_block(&mut self.input) {
                    Err(error) if error.is_bad_input() => {
                        self.wasted += (self.blocks.position() - magic) / 8;
                        if self.wasted > FALSE_START_ALLOWANCE + (magic - self.bits.start) / 2 {
                            return Err(
                                Error::damaged("it is full of false block magics").at(None, magic / 8)
                            );
                        }
                        Start::Searching(magic + 1)
                    }
                    block => {
                        let block = block?;
                        self.start = Start::Found;
                        return Ok(block);
                    }
                },
            };
        }
    }
}
