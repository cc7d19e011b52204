//! Follows concatenated `.bz2` streams, and accepts a block only where the one before it ended.
//!
//! With threads, a block usually comes from a guess that was made ahead. Otherwise, and where a guess fails
//! or the block's end is not in hand yet, it is parsed here as the input arrives.

use super::bz2_ahead::{Lookahead, buffered_bit};
use super::trailing::TrailingData;
use crate::base::bits::{BitReader, top_bits, window};
use crate::base::{cpu::Cpu, input::Input, require, scratch::Scratch};
use crate::bz2::decode::{self, Decoded, Unexpanded};
use crate::bz2::parse::{Parser, TOO_LONG};
use crate::bz2::{self, BLOCK_MAGIC, CUT_SHORT, END_MAGIC, HEADER_LEN, MAGIC_BITS, scan};
use crate::error::{Error, Result};
use crate::pipeline::{Resources, needs};
use std::io::{Read, Seek};
use std::ops::Range;

/// An input shorter than this is probably one small block, which does not pay for asking about threads.
const SMALL_INPUT: u64 = 4 << 10;
/// A text up to this long needs only the memory for its own length, and not for its level.
const SMALL_TEXT: usize = 100_000;
/// In recovery, parsing past the next magic may take this many bytes, and four more for each byte of input.
const RETRY_ALLOWANCE: u64 = 16 << 20;
/// What each such try costs beside its bytes.
const RETRY_COST: u64 = 16 << 10;

/// How far to read, and what to believe.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Scope {
    AllStreams,
    SingleStream,
    /// Headers are not believed, and trailing data is an error like any other.
    Recovery,
}

enum State {
    BetweenStreams,
    /// A magic comes next.
    BetweenBlocks,
    InBlock(Box<Parser>),
    InTrailingData(TrailingData),
    Ended(Option<TrailingData>),
}

/// The state between calls. A call that fails because the reader is not ready can be repeated.
pub struct Bz2Blocks {
    scope: Scope,
    state: State,
    lookahead: Lookahead,
    /// Whether guessing ahead pays, once that is known.
    has_threads: Option<bool>,
    /// The next bit to be understood, and where the current block starts.
    position: u64,
    block_start: u64,
    /// The current stream's longest text, and its checksum so far: `None` once a block was lost.
    max_text_len: usize,
    stream_crc: Option<u32>,
    blocks: u64,
    /// Whether all the blocks before were counted.
    is_from_start: bool,
    /// The memory of the blocks that are parsed here.
    arena: Scratch<u32>,
    rest: Unexpanded,
    /// The bytes that were parsed after a guess had failed.
    retried: u64,
    /// How many streams were opened.
    pub streams: u64,
}

impl Bz2Blocks {
    /// For input that starts with a stream header.
    pub fn new(resources: Resources) -> Self {
        Self {
            scope: Scope::AllStreams,
            state: State::BetweenStreams,
            lookahead: Lookahead::new(resources),
            has_threads: None,
            position: 0,
            block_start: 0,
            max_text_len: bz2::MAX_TEXT_LEN,
            stream_crc: None,
            blocks: 0,
            is_from_start: true,
            arena: Scratch::default(),
            rest: Unexpanded::default(),
            retried: 0,
            streams: 0,
        }
    }

    /// The same, but it ends with the first stream.
    pub fn for_single_stream(resources: Resources) -> Self {
        Self { scope: Scope::SingleStream, ..Self::new(resources) }
    }

    /// For damaged input.
    pub fn for_recovery(resources: Resources) -> Self {
        Self { scope: Scope::Recovery, has_threads: Some(true), ..Self::new(resources) }
    }

    /// How many bits of the input are understood.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Once the input has ended: the bytes after its last stream.
    pub fn trailing_data(&self) -> Option<TrailingData> {
        if let State::Ended(trailing) = self.state { trailing } else { None }
    }

    /// After an error, moves on to the next block magic. Returns false if there is none.
    pub fn skip_to_next_magic(&mut self, input: &mut Input<impl Read + Seek>) -> Result<bool> {
        let from = match self.state {
            State::BetweenStreams => self.position,
            State::InBlock(_) => self.block_start + 1,
            _ => self.position + 1,
        };
        input.seek(from / 8)?;
        Ok(scan::next_block(input, from, u64::MAX)?.map(|position| self.start_at(position)).is_some())
    }

    /// Goes on from the block magic at bit `position`, in a stream of which nothing is known.
    pub fn start_at(&mut self, position: u64) {
        self.state = State::BetweenBlocks;
        self.position = position;
        self.max_text_len = bz2::MAX_TEXT_LEN;
        self.stream_crc = None;
        self.is_from_start = false;
    }

    /// Reads no block ahead that starts at or after bit `position`.
    pub fn guess_no_further_than(&mut self, position: u64) {
        self.lookahead.horizon = position;
    }

    /// The guesses that are made ahead.
    #[cfg(feature = "cli")]
    pub(super) fn lookahead(&mut self) -> &mut Lookahead {
        &mut self.lookahead
    }

    /// Takes back a spent chunk.
    pub fn recycle(&mut self, chunk: Vec<u8>) {
        self.lookahead.chunks.give(chunk);
    }

    /// Makes `chunk` the next bytes, or empty at the end.
    #[inline(never)]
    pub fn next_chunk(&mut self, input: &mut Input<impl Read>, chunk: &mut Vec<u8>) -> Result<()> {
        if !self.rest.expand(chunk)? {
            self.recycle(std::mem::take(chunk));
            if let Some((_, block)) = self.next_block(input)? {
                *chunk = block.chunk;
                self.rest = block.rest;
            }
        }
        Ok(())
    }

    /// The next block, and the bits of the input that it takes.
    pub fn next_block(&mut self, input: &mut Input<impl Read>) -> Result<Option<(Range<u64>, Decoded)>> {
        loop {
            input.skip_to(self.position / 8)?;
            let (number, offset) = (self.is_from_start.then_some(self.blocks), input.offset());
            let block = match &mut self.state {
                State::Ended(_) => return Ok(None),
                State::InTrailingData(trailing) => {
                    trailing.read_on(input)?;
                    self.position = 8 * input.offset();
                    self.state = State::Ended(Some(*trailing));
                    None
                }
                State::BetweenStreams => {
                    self.open_stream(input).map(|()| None).map_err(|error| error.at(None, offset))?
                }
                State::BetweenBlocks => self.read_magic(input).map_err(|error| error.at(number, offset))?,
                State::InBlock(_) => {
                    self.parse(input).map(Some).map_err(|error| error.at(number, self.block_start / 8))?
                }
            };
            if let Some(block) = block {
                self.stream_crc = self.stream_crc.map(|crc| bz2::chain(crc, block.crc));
                self.blocks += 1;
                return Ok(Some((self.block_start..self.position, block)));
            }
        }
    }

    fn open_stream(&mut self, input: &mut Input<impl Read>) -> Result<()> {
        let is_recovering = self.scope == Scope::Recovery;
        if (self.scope == Scope::SingleStream && self.streams > 0) || input.peek(1)?.is_empty() {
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
            self.state = State::BetweenBlocks;
            self.max_text_len = level * bz2::LEVEL_BYTES;
            self.stream_crc = Some(0);
            self.streams += 1;
            self.position += 8 * HEADER_LEN as u64;
        } else if is_recovering {
            require(self.streams > 0 && !input.skip_zeros()?, "a stream header is missing")?;
            self.position = 8 * input.offset();
        } else {
            self.state = State::InTrailingData(TrailingData::new(input.offset(), 0, false));
        }
        Ok(())
    }

    /// Ends the stream, or starts a block. Returns the block if a guess has decoded it already.
    fn read_magic(&mut self, input: &mut Input<impl Read>) -> Result<Option<Decoded>> {
        let bit = self.position as usize % 8;
        let magic = loop {
            require(
                scan::may_be_magic(input.buffered(), bit),
                "neither a block nor the stream's end comes next",
            )?;
            match scan::magic_at(input.buffered(), bit) {
                Some(magic) => break magic,
                None if input.read_more()? => {}
                None => return Err(Error::truncated("a block")),
            }
        };
        if magic == END_MAGIC {
            let offset = input.offset();
            return self.close_stream(input).map(|()| None).map_err(|error| error.at(None, offset));
        }
        self.block_start = self.position;
        let is_small = self.blocks == 0 && input.read_offset() < SMALL_INPUT && self.scope != Scope::Recovery;
        if !is_small && let Some(block) = self.guess(input)? {
            return Ok(Some(block));
        }
        self.lookahead.abandon();
        self.state = State::InBlock(Box::new(Parser::new(self.max_text_len)));
        Ok(None)
    }

    fn close_stream(&mut self, input: &mut Input<impl Read>) -> Result<()> {
        let crc_bit = self.position as usize % 8 + MAGIC_BITS as usize;
        let len = (crc_bit + 32).div_ceil(8);
        let bytes = input.peek(len)?.get(..len).ok_or_else(|| Error::truncated("a stream's checksum"))?;
        let stored = top_bits(window(bytes, crc_bit), 32) as u32;
        require(self.stream_crc.is_none_or(|crc| crc == stored), "the stream's checksum is wrong")?;
        self.state = State::BetweenStreams;
        self.position = 8 * (input.offset() + len as u64);
        Ok(())
    }

    fn guess(&mut self, input: &mut Input<impl Read>) -> Result<Option<Decoded>> {
        let pipeline = &mut self.lookahead.pipeline;
        pipeline.admit(needs::bz2_decoding(self.max_text_len))?;
        // A guess does not know its stream's level.
        let load = needs::bz2_decoding_ahead(bz2::MAX_TEXT_LEN);
        if !*self.has_threads.get_or_insert_with(|| pipeline.allows_threads(load)) {
            return Ok(None);
        }
        pipeline.admit(load)?;
        match self.lookahead.guess_at(input, self.position)? {
            // Each false magic could be parsed on through all that follows it, so they share an allowance.
            Some(Err(CUT_SHORT))
                if self.scope == Scope::Recovery && self.retried > RETRY_ALLOWANCE + self.position / 2 =>
            {
                Err(CUT_SHORT.into())
            }
            // The next magic was part of this block, or the input is cut.
            None | Some(Err(CUT_SHORT)) => {
                self.retried += RETRY_COST;
                Ok(None)
            }
            Some(guess) => {
                let (block, bits) = guess?;
                require(block.text_len <= self.max_text_len, TOO_LONG)?;
                self.position += bits;
                Ok(Some(block))
            }
        }
    }

    /// Goes on with the open block until it ends.
    fn parse(&mut self, input: &mut Input<impl Read>) -> Result<Decoded> {
        let State::InBlock(parser) = &mut self.state else { unreachable!("a block is open") };
        let parsed = loop {
            let mut reader = BitReader::at(input.buffered(), buffered_bit(input, self.position));
            let parsed = parser.advance(Cpu::default(), &mut reader, &mut self.arena);
            let (bit, byte) = (reader.position(), (reader.position() / 8).min(input.buffered().len()));
            self.position = 8 * input.offset() + bit as u64;
            self.retried += byte as u64;
            input.consume(byte);
            match parsed? {
                Some(parsed) => break parsed,
                None if input.read_more()? => {}
                None => return Err(Error::truncated("a block")),
            }
        };
        let (pipeline, chunk) = (&mut self.lookahead.pipeline, self.lookahead.chunks.take());
        let len = if parsed.text_len <= SMALL_TEXT { parsed.text_len } else { self.max_text_len };
        pipeline.admit(needs::bz2_decoding(len))?;
        let block =
            pipeline.run_here(|work| Ok(decode::restore(work.cpu, parsed, &mut self.arena, chunk)?))?;
        self.state = State::BetweenBlocks;
        Ok(block)
    }
}
