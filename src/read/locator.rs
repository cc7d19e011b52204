//! How the engine learns where the next block is.

use super::shared_file::SharedFile;
use crate::base::input::Input;
use crate::container::{reader::Place, record::Header};
use crate::error::Result;
use std::ops::Range;

/// Says where the next block is, and checks the framing between blocks.
pub trait Locator<R> {
    /// Moves `input` on, at most to the next block. If the reader is not ready, the call can be repeated.
    fn step(&mut self, input: &mut Input<R>) -> Result<Step>;

    /// Learns that the block at the last [`Step::Magic`] ends at bit `end`, and has `len` bytes with this checksum.
    fn follow(&mut self, _end: u64, _len: u64, _crc: u32) {}
}

/// What a locator has come to.
pub enum Step {
    /// A block whose length is known, so that the engine can read on while it is decoded.
    Block(Located),
    /// A `.bz2` block whose end shows only when it is decoded.
    Magic(Magic),
    /// Anything else. It is a step of its own because the input may pause after it.
    Passed,
    /// No more blocks are wanted.
    End,
}

/// A block whose length is known.
pub struct Located {
    /// Where it lies in the input.
    pub place: Place,
    /// The bytes of the original that it holds.
    pub original: Range<u64>,
    /// Where its compressed bytes are.
    pub frame: Frame,
}

/// The compressed bytes of a block.
pub enum Frame {
    /// A `.strz` record, whose body comes next in the input.
    Record(Header),
    /// A `.strz` record, whose worker reads the body from this offset of the file.
    RecordAt(Header, SharedFile, u64),
    /// A `.bz2` block that comes next in the input, with the bits and the checksum that an index lists for it.
    Bz2(Range<u64>, u32),
}

/// The start of a `.bz2` block.
#[derive(Clone, Copy)]
pub struct Magic {
    /// Its position in the input.
    pub bit: u64,
    /// The block's number, if all the blocks before it were counted.
    pub number: Option<u64>,
    /// Where its bytes start in the original.
    pub start: u64,
    /// The longest text that its stream's level allows.
    pub max_text_len: usize,
    /// A later block from this bit on is decoded only once it is wanted.
    pub horizon: u64,
    /// Whether the magic may be false, as many are in a file that was made to stall recovery.
    pub is_doubtful: bool,
}
