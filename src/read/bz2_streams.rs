//! The locator that follows concatenated `.bz2` streams. It accepts a block only where the one before it ended.

use super::locator::{Locator, Magic, Scope, Step};
use super::trailing::TrailingData;
use crate::base::bits::{top_bits, window};
use crate::base::{input::Input, require};
use crate::bz2::{self, BLOCK_MAGIC, END_MAGIC, HEADER_LEN, MAGIC_BITS, scan};
use crate::error::{Error, Result};
use std::io::{Read, Seek};
use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    BetweenStreams,
    /// A magic comes next.
    BetweenBlocks,
    InTrailingData(TrailingData),
    Ended(Option<TrailingData>),
}

/// The state between blocks.
pub struct Bz2Streams {
    scope: Scope,
    state: State,
    /// What is known of the next block. Its `bit` is the next one to be understood. If it is doubtful, as in recovery,
    /// no stream header is believed, and trailing data is an error like any other.
    pub next: Magic,
    /// The current stream's checksum so far; `None` if its start was not seen.
    stream_crc: Option<u32>,
    /// How many streams were opened.
    pub count: u64,
    /// The bits and the checksum of the last block.
    pub last_block: (Range<u64>, u32),
}

impl Bz2Streams {
    /// For input that starts with a stream header.
    pub fn new(scope: Scope) -> Box<Self> {
        let (max_text_len, horizon) = (bz2::MAX_TEXT_LEN, u64::MAX);
        let next = Magic {
            bit: 0,
            number: Some(0),
            start: 0,
            max_text_len,
            horizon,
            is_doubtful: false,
            is_kept: false,
        };
        Box::new(Self {
            scope,
            state: State::BetweenStreams,
            next,
            stream_crc: None,
            count: 0,
            last_block: (0..0, 0),
        })
    }

    /// Once the input has ended: the bytes after its last stream.
    pub fn trailing_data(&self) -> Option<TrailingData> {
        if let State::Ended(trailing) = self.state { trailing } else { None }
    }

    /// Whether the last stream has ended, and no other has begun.
    pub fn is_between_streams(&self) -> bool {
        self.state != State::BetweenBlocks
    }

    /// After an error, moves on to the next block magic. Returns false if there is none.
    pub fn skip_fault(&mut self, input: &mut Input<impl Read + Seek>) -> Result<bool> {
        self.scan(input, self.next.bit + u64::from(self.state != State::BetweenStreams)..u64::MAX)
    }

    /// Goes on from the first block magic in `bits`, in a stream of which nothing is known. Returns false if there is none.
    pub fn scan(&mut self, input: &mut Input<impl Read + Seek>, bits: Range<u64>) -> Result<bool> {
        input.seek(bits.start / 8)?;
        let Some(bit) = scan::next_block(input, bits.start, bits.end)? else { return Ok(false) };
        self.next = Magic { bit, number: None, max_text_len: bz2::MAX_TEXT_LEN, ..self.next };
        (self.state, self.stream_crc) = (State::BetweenBlocks, None);
        Ok(true)
    }

    fn open_stream(&mut self, input: &mut Input<impl Read>) -> Result<()> {
        let is_recovering = self.next.is_doubtful;
        if input.peek(1)?.is_empty() {
            self.state = State::Ended(None);
            return Ok(());
        }
        let mut level = bz2::level_of(input.peek(HEADER_LEN)?);
        if level.is_none() || is_recovering {
            let bytes = input.peek(HEADER_LEN + 6)?;
            let has_body = matches!(scan::magic_at(bytes, 8 * HEADER_LEN), Some(BLOCK_MAGIC | END_MAGIC));
            if is_recovering {
                level = has_body.then_some(9);
            } else if bz2::SIGNATURE.starts_with(bytes) {
                return Err(Error::truncated("a stream header"));
            } else if has_body {
                return Err(Error::damaged("a stream header is wrong"));
            }
        }
        if let Some(level) = level {
            (self.state, self.stream_crc) = (State::BetweenBlocks, Some(0));
            self.next.max_text_len = level * bz2::LEVEL_BYTES;
            self.next.bit += 8 * HEADER_LEN as u64;
            self.count += 1;
        } else if is_recovering {
            require(self.count > 0 && !input.skip_zeros()?, "a stream header is missing")?;
            self.next.bit = 8 * input.offset();
        } else {
            self.state = State::InTrailingData(TrailingData::new(input.offset(), 0));
        }
        Ok(())
    }

    fn read_magic(&self, input: &mut Input<impl Read>) -> Result<u64> {
        let bit = self.next.bit as usize % 8;
        loop {
            require(
                scan::may_be_magic(input.buffered(), bit),
                "neither a block nor the stream's end comes next",
            )?;
            match scan::magic_at(input.buffered(), bit) {
                Some(magic) => return Ok(magic),
                None if input.read_more()? => {}
                None => return Err(Error::truncated("a block")),
            }
        }
    }

    fn close_stream(&mut self, input: &mut Input<impl Read>) -> Result<()> {
        let crc_bit = self.next.bit as usize % 8 + MAGIC_BITS as usize;
        let len = (crc_bit + 32).div_ceil(8);
        let bytes = input.peek(len)?.get(..len).ok_or_else(|| Error::truncated("a stream's checksum"))?;
        let stored = top_bits(window(bytes, crc_bit), 32) as u32;
        require(self.stream_crc.is_none_or(|crc| crc == stored), "the stream's checksum is wrong")?;
        self.state = State::BetweenStreams;
        self.next.bit = 8 * (input.offset() + len as u64);
        Ok(())
    }
}

impl<R: Read> Locator<R> for Bz2Streams {
    fn step(&mut self, input: &mut Input<R>) -> Result<Step> {
        if self.scope.ends_at(self.next.start, self.state == State::BetweenStreams && self.count > 0) {
            return Ok(Step::End);
        }
        input.skip_to(self.next.bit / 8)?;
        let offset = input.offset();
        match &mut self.state {
            State::Ended(_) => return Ok(Step::End),
            State::InTrailingData(trailing) => {
                trailing.read_on(input)?;
                self.next.bit = 8 * input.offset();
                self.state = State::Ended(Some(*trailing));
            }
            State::BetweenStreams => self.open_stream(input).map_err(|error| error.at(None, offset))?,
            State::BetweenBlocks => {
                match self.read_magic(input).map_err(|error| error.at(self.next.number, offset))? {
                    END_MAGIC => self.close_stream(input).map_err(|error| error.at(None, offset))?,
                    _ => return Ok(Step::Magic(self.next)),
                }
            }
        }
        Ok(Step::Passed)
    }

    fn follow(&mut self, end: u64, len: u64, crc: u32) {
        self.last_block = (self.next.bit..end, crc);
        self.stream_crc = self.stream_crc.map(|stream_crc| bz2::chain(stream_crc, crc));
        let number = self.next.number.map(|number| number + 1);
        self.next = Magic { bit: end, number, start: self.next.start + len, ..self.next };
    }
}
