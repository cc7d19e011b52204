//! How the engine learns where the next block is.

use super::job::Job;
use crate::base::input::Input;
use crate::error::Result;
use std::ops::Range;

/// Says where the next block is, and checks the framing between blocks.
pub trait Locator<R> {
    /// Moves `input` on, at most to the next block. If the reader is not ready, the call can be repeated.
    fn step(&mut self, input: &mut Input<R>) -> Result<Step>;

    /// Whether a faulty body is to stay in the input. A body that was cut short ends in the start of the next stream.
    fn keeps_faults(&self) -> bool {
        false
    }

    /// Learns that the block at the last [`Step::Magic`] ends at bit `end`, and has `len` bytes with this checksum.
    fn follow(&mut self, _end: u64, _len: u64, _crc: u32) {}
}

/// What a locator has come to.
pub enum Step {
    /// A block whose length is known, so that the engine can read on while it is decoded.
    Block(Box<Job>),
    /// A `.bz2` block whose end shows only when it is decoded.
    Magic(Magic),
    /// Anything else. It is a step of its own because the input may pause after it.
    Passed,
    /// No more blocks are wanted.
    End,
}

/// What is wanted of a file that is read in order.
pub struct Scope {
    /// These bytes of the original.
    pub range: Range<u64>,
    pub is_single_stream: bool,
}

impl Default for Scope {
    fn default() -> Self {
        Self::ALL
    }
}

impl Scope {
    pub const ALL: Self = Self { range: 0..u64::MAX, is_single_stream: false };

    /// Whether no more is wanted at this `position` of the original.
    pub fn ends_at(&self, position: u64, is_after_a_stream: bool) -> bool {
        position >= self.range.end || (self.is_single_stream && is_after_a_stream)
    }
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
    /// Whether the block is to stay in the input if it is faulty, as with [`Locator::keeps_faults`].
    pub is_kept: bool,
}
