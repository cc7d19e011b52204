//! The locator that goes through a file of either format from front to back.

use super::bz2::Bz2Streams;
use super::locator::{Frame, Located, Locator, Step};
use super::trailing::TrailingData;
use crate::base::input::Input;
use crate::container::reader::{self, Reader};
use crate::error::Result;
use crate::format::Format;
use crate::options::DecodeOptions;
use std::io::Read;
use std::ops::Range;

/// What follows the framing of each format.
pub enum Framing {
    /// Concatenated `.strz` streams.
    Strz(Reader),
    /// Concatenated `.bz2` streams.
    Bz2(Bz2Streams),
}

/// Yields the blocks that hold a range of the original. Earlier `.strz` blocks are verified, but not decoded.
pub struct InOrder {
    /// The state between blocks.
    pub framing: Framing,
    /// The bytes of the original that are wanted. At first all are.
    pub range: Range<u64>,
    is_single_stream: bool,
    /// The length of the blocks so far.
    position: u64,
}

impl InOrder {
    /// Tells the format of `input`, which is at its start.
    #[inline(never)]
    pub fn open(input: &mut Input<impl Read>, options: &DecodeOptions) -> Result<Box<Self>> {
        let framing = match Format::of(input, options.format)? {
            Format::Strz => Framing::Strz(Reader::default()),
            Format::Bz2 => Framing::Bz2(Bz2Streams::new()),
        };
        Ok(Box::new(Self {
            framing,
            range: 0..u64::MAX,
            is_single_stream: options.is_single_stream,
            position: 0,
        }))
    }

    /// Once all is read: the bytes after the last stream of a `.bz2` file.
    pub fn trailing_data(&self) -> Option<TrailingData> {
        if let Framing::Bz2(streams) = &self.framing { streams.trailing_data() } else { None }
    }

    /// The offset up to which `input` is known to be part of a stream.
    pub fn understood_len<R>(&self, input: &Input<R>) -> u64 {
        match &self.framing {
            Framing::Bz2(streams) => streams.position().div_ceil(8).max(input.offset()),
            Framing::Strz(_) => input.offset(),
        }
    }
}

impl<R: Read> Locator<R> for InOrder {
    fn step(&mut self, input: &mut Input<R>) -> Result<Step> {
        let has_ended_a_stream = match &self.framing {
            Framing::Strz(reader) => reader.is_between_streams(),
            Framing::Bz2(streams) => streams.is_between_streams(),
        };
        if self.position >= self.range.end || (self.is_single_stream && has_ended_a_stream) {
            return Ok(Step::End);
        }
        let reader = match &mut self.framing {
            Framing::Strz(reader) => reader,
            Framing::Bz2(streams) => return streams.step(input),
        };
        let (place, header) = match reader.step(input)? {
            reader::Step::Block(place, header) => (place, header),
            reader::Step::Passed => return Ok(Step::Passed),
            reader::Step::End => return Ok(Step::End),
        };
        let original = self.position..self.position + header.len;
        self.position = original.end;
        // A linked block is needed as long as a later block of its span may be.
        let span_end = |span: u64| original.start + (span - header.offset % span);
        if place.layout.span().map_or(original.end, span_end) <= self.range.start {
            reader.pass_over(place, &header);
            return Ok(Step::Passed);
        }
        Ok(Step::Block(Located { place, original, frame: Frame::Record(header) }))
    }

    fn follow(&mut self, end: u64, len: u64, crc: u32) {
        if let Framing::Bz2(streams) = &mut self.framing {
            Locator::<R>::follow(streams, end, len, crc);
            self.position += len;
        }
    }
}
