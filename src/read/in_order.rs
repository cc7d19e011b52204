//! The locator that goes through a file of either format from front to back.

use super::locator::{Locator, Scope, Step};
use super::{Bz2Streams, StrzStreams, TrailingData};
use crate::base::input::Input;
use crate::error::Result;
use crate::format::Format;
use crate::options::DecodeOptions;
use std::io::Read;
use std::ops::Range;

pub enum InOrder {
    Strz(Box<StrzStreams>),
    Bz2(Box<Bz2Streams>),
}

impl InOrder {
    /// For the blocks that hold `range` of the original. It tells the format of `input`, which is at its start.
    #[inline(never)]
    pub fn open(input: &mut Input<impl Read>, range: Range<u64>, options: &DecodeOptions) -> Result<Self> {
        let scope = Scope { range, is_single_stream: options.is_single_stream };
        Ok(match Format::of(input, options.format)? {
            Format::Strz => Self::Strz(StrzStreams::new(scope)),
            Format::Bz2 => Self::Bz2(Bz2Streams::new(scope)),
        })
    }

    /// The same for a search, from the stream that starts at `offset`. After a fault, the next stream is then still in the input.
    pub fn searching_from(mut self, offset: u64) -> Self {
        match &mut self {
            Self::Strz(streams) => streams.is_searching = true,
            Self::Bz2(streams) => (streams.next.bit, streams.next.is_kept) = (8 * offset, true),
        }
        self
    }

    /// Whether the last stream has ended, and no other has begun.
    pub fn is_between_streams(&self) -> bool {
        match self {
            Self::Strz(streams) => streams.is_between_streams(),
            Self::Bz2(streams) => streams.is_between_streams(),
        }
    }

    /// Damage that a search was not stopped by.
    pub fn take_passed_fault(&mut self) -> Option<crate::Error> {
        if let Self::Strz(streams) = self { streams.passed_fault.take() } else { None }
    }

    /// Once all is read: the bytes after the last stream of a `.bz2` file.
    pub fn trailing_data(&self) -> Option<TrailingData> {
        if let Self::Bz2(streams) = self { streams.trailing_data() } else { None }
    }

    /// The offset up to which `input` is known to be part of a stream.
    pub fn understood_len<R>(&self, input: &Input<R>) -> u64 {
        input.offset().max(if let Self::Bz2(streams) = self { streams.next.bit.div_ceil(8) } else { 0 })
    }
}

impl<R: Read> Locator<R> for InOrder {
    fn step(&mut self, input: &mut Input<R>) -> Result<Step> {
        match self {
            Self::Strz(streams) => streams.step(input),
            Self::Bz2(streams) => streams.step(input),
        }
    }

    fn keeps_faults(&self) -> bool {
        matches!(self, Self::Strz(streams) if streams.is_searching)
    }

    fn follow(&mut self, end: u64, len: u64, crc: u32) {
        if let Self::Bz2(streams) = self {
            Locator::<R>::follow(&mut **streams, end, len, crc);
        }
    }
}
