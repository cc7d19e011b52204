//! Decodes the block at a magic, and so finds its end.
//!
//! With threads, a block usually comes from a guess that was made ahead. Without them, or where a guess fails, the
//! calling thread parses the block as the input arrives.

use super::guesses::{Guesses, TakeOutput, buffered_bit};
use crate::base::{bits::BitReader, cpu::Cpu, input::Input, require, scratch::Scratch};
use crate::bz2::decode::{self, Decoded};
use crate::bz2::parse::{Parser, TOO_LONG};
use crate::bz2::{CUT_SHORT, MAX_TEXT_LEN};
use crate::error::{Error, Result};
use crate::pipeline::{Resources, needs};
use crate::read::{locator::Magic, shared_file::SharedFile};
use std::io::Read;

/// An input shorter than this is probably one small block, which does not pay for asking about threads.
const SMALL_INPUT: u64 = 4 << 10;
/// A text up to this long needs only the memory for its own length, and not for its level.
const SMALL_TEXT: usize = 100_000;
/// Doubtful blocks may be parsed past the next magic for this many bytes, and four more for each byte of input.
const RETRY_ALLOWANCE: u64 = 16 << 20;
/// What each such try costs beside its bytes.
const RETRY_COST: u64 = 16 << 10;
/// No compressor writes a block this long, so no more than this is kept.
const MAX_KEPT_LEN: usize = 1 << 20;

/// The state between calls. A call that fails because the reader is not ready can be repeated.
pub struct Bz2Decoder {
    /// The blocks that are decoded ahead.
    pub guesses: Guesses,
    /// Whether guessing ahead pays, once that is known.
    has_threads: Option<bool>,
    /// The block that the calling thread is parsing, and the bit that it has reached.
    parser: Option<(Box<Parser>, u64)>,
    arena: Scratch<u32>,
    /// The bytes that the calling thread has parsed.
    retried: u64,
}

impl Bz2Decoder {
    /// With a `file`, the workers read and search the input themselves.
    pub fn new(resources: Resources, file: Option<SharedFile>, take_output: TakeOutput) -> Box<Self> {
        let guesses = Guesses::new(resources, file, take_output);
        Box::new(Self { guesses, has_threads: None, parser: None, arena: Scratch::default(), retried: 0 })
    }

    /// Forgets the block that it is parsing.
    pub fn reset(&mut self) {
        (self.parser, self.retried) = (None, 0);
    }

    /// The block at `magic`, and the bit at which it ends.
    pub fn decode(&mut self, input: &mut Input<impl Read>, magic: Magic) -> Result<(Decoded, u64)> {
        if self.parser.is_none() {
            let is_small = magic.start == 0 && input.read_offset() < SMALL_INPUT && !magic.is_doubtful;
            if !is_small && let Some((block, bits)) = self.guess(input, magic)? {
                return Ok((block, magic.bit + bits));
            }
            self.guesses.abandon();
            self.parser = Some((Box::new(Parser::new(magic.max_text_len)), magic.bit));
        }
        let parsed = self.parse(input, magic);
        self.parser.take_if(|_| !parsed.as_ref().is_err_and(Error::is_transient));
        parsed
    }

    fn guess(&mut self, input: &mut Input<impl Read>, magic: Magic) -> Result<Option<(Decoded, u64)>> {
        let pipeline = &mut self.guesses.pipeline;
        pipeline.admit(needs::bz2_decoding(magic.max_text_len))?;
        // A guess does not know its stream's level.
        let load = needs::bz2_decoding_ahead(MAX_TEXT_LEN);
        if !*self.has_threads.get_or_insert_with(|| magic.is_doubtful || pipeline.allows_threads(load)) {
            return Ok(None);
        }
        pipeline.admit(load)?;
        // Each false magic could be parsed on through all that follows it, so they share an allowance.
        let may_retry = !magic.is_doubtful || self.retried <= RETRY_ALLOWANCE + magic.bit / 2;
        match self.guesses.guess_at(input, magic)? {
            Some(Err(CUT_SHORT)) if !may_retry => Err(CUT_SHORT.into()),
            // The next magic was part of this block, or the input is cut.
            None | Some(Err(CUT_SHORT)) => {
                self.retried += RETRY_COST;
                Ok(None)
            }
            Some(guess) => {
                let (block, bits) = guess?;
                require(block.text_len <= magic.max_text_len, TOO_LONG)?;
                Ok(Some((block, bits)))
            }
        }
    }

    /// Goes on with the open block until it ends.
    fn parse(&mut self, input: &mut Input<impl Read>, magic: Magic) -> Result<(Decoded, u64)> {
        let (parser, position) = self.parser.as_mut().expect("a block is open");
        let parsed = loop {
            let is_kept = magic.is_kept && input.buffered().len() < MAX_KEPT_LEN;
            input.skip_to(if is_kept { 0 } else { *position / 8 })?;
            let mut reader = BitReader::at(input.buffered(), buffered_bit(input, *position));
            let parsed = parser.advance(Cpu::default(), &mut reader, &mut self.arena);
            let (bit, byte) = (reader.position(), (reader.position() / 8).min(input.buffered().len()));
            *position = 8 * input.offset() + bit as u64;
            self.retried += byte as u64;
            input.consume(if is_kept { 0 } else { byte });
            match parsed? {
                Some(parsed) => break parsed,
                None if input.read_more()? => {}
                None => return Err(Error::truncated("a block")),
            }
        };
        let (chunk, pipeline) = ((self.guesses.take_output)(), &mut self.guesses.pipeline);
        let len = if parsed.text_len <= SMALL_TEXT { parsed.text_len } else { magic.max_text_len };
        pipeline.admit(needs::bz2_decoding(len))?;
        let block =
            pipeline.run_here(|work| Ok(decode::restore(work.cpu, parsed, &mut self.arena, chunk)?))?;
        Ok((block, *position))
    }
}
