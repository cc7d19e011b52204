//! Follows concatenated `.bz2` streams, and accepts a block only where the one before it ended.

use super::bz2_ahead::{Lookahead, buffered_bit};
use crate::base::bits::{top_bits, window};
use crate::base::{input::Input, require};
use crate::bz2::decode::{Decoded, Unexpanded};
use crate::bz2::{self, BLOCK_MAGIC, END_MAGIC, HEADER_LEN, MAGIC_BITS, scan};
use crate::container::record::MARKER;
use crate::error::{Error, Result};
use crate::pipeline::Resources;
use std::io::Read;

/// Bytes after the last stream of a `.bz2` file. Like bzip2, strz ignores them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TrailingData {
    offset: u64,
    size: u64,
    holds_blocks: bool,
}

impl TrailingData {
    /// Where they start in the input.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// How many there are.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Whether compressed blocks seem to lie among them, which recovery could find.
    pub fn holds_blocks(&self) -> bool {
        self.holds_blocks
    }

    /// For callers that have no way to report them: ignoring blocks would lose data.
    pub(crate) fn refuse_blocks(&self) -> Result<()> {
        if self.holds_blocks {
            Err(Error::damaged("other data stands between two streams").at(None, self.offset))
        } else {
            Ok(())
        }
    }
}

struct Stream {
    level: usize,
    /// `None` once a block was lost.
    crc: Option<u32>,
}

/// The state between blocks.
pub struct Bz2Blocks {
    lookahead: Lookahead,
    /// The next bit to be understood.
    position: u64,
    stream: Option<Stream>,
    blocks: u64,
    rest: Unexpanded,
    is_recovering: bool,
    /// How many streams were opened.
    pub streams: u64,
    /// Set once the input has ended with such.
    pub trailing: Option<TrailingData>,
}

impl Bz2Blocks {
    /// For input that starts with a stream header.
    pub fn new(resources: Resources) -> Self {
        let (lookahead, rest) = (Lookahead::new(resources), Unexpanded::default());
        Self {
            lookahead,
            position: 0,
            stream: None,
            blocks: 0,
            rest,
            is_recovering: false,
            streams: 0,
            trailing: None,
        }
    }

    /// For damaged input: headers are not believed, and trailing data is an error like any other.
    pub fn for_recovery(resources: Resources) -> Self {
        Self { is_recovering: true, ..Self::new(resources) }
    }

    /// After an error, moves on to the next block magic. Returns false if there is none.
    pub fn skip_to_next_magic(&mut self, input: &mut Input<impl Read>) -> Result<bool> {
        let mut from =
            (self.position + u64::from(self.stream.is_some())).saturating_sub(8 * input.offset()) as usize;
        self.stream = Some(Stream { level: 9, crc: None });
        loop {
            if let Some(bit) = scan::find_block(input.buffered(), from) {
                self.position = 8 * input.offset() + bit as u64;
                return Ok(true);
            }
            from = from.max(scan::resume_at(input.buffered().len()));
            let passed = (from / 8).min(input.buffered().len());
            input.consume(passed);
            from -= 8 * passed;
            if !input.read_more()? {
                return Ok(false);
            }
        }
    }

    /// Makes `chunk` the next bytes, or empty at the end.
    pub fn next_chunk(&mut self, input: &mut Input<impl Read>, chunk: &mut Vec<u8>) -> Result<()> {
        if !self.rest.expand(chunk)? {
            self.lookahead.chunks.give(std::mem::take(chunk));
            if let Some((_, block)) = self.next_block(input)? {
                (*chunk, self.rest) = (block.chunk, block.rest);
            }
        }
        Ok(())
    }

    /// The next block, and the bit at which it starts.
    pub fn next_block(&mut self, input: &mut Input<impl Read>) -> Result<Option<(u64, Decoded)>> {
        while self.trailing.is_none() {
            input.consume(buffered_bit(input, self.position) / 8);
            let (start, bit, offset) = (self.position, self.position as usize % 8, input.offset());
            let Some(stream) = &mut self.stream else {
                if input.peek(1)?.is_empty() {
                    break;
                }
                self.open_stream(input).map_err(|error| error.at(None, offset))?;
                continue;
            };
            let bytes = input.peek((bit + MAGIC_BITS as usize + 32).div_ceil(8))?;
            let in_block = |error: Error| error.at(Some(self.blocks), offset);
            match scan::magic_at(bytes, bit) {
                Some(BLOCK_MAGIC) => {
                    let block =
                        self.lookahead.block_at(input, start, self.is_recovering).map_err(in_block)?;
                    let fits = block.text_len <= stream.level * bz2::LEVEL_BYTES;
                    require(fits, "a block is longer than the stream's level allows")
                        .map_err(|fault| in_block(fault.into()))?;
                    stream.crc = stream.crc.map(|crc| bz2::chain(crc, block.crc));
                    self.position += block.bits as u64;
                    self.blocks += 1;
                    return Ok(Some((start, block)));
                }
                Some(END_MAGIC) => {
                    let crc_bit = bit + MAGIC_BITS as usize;
                    if crc_bit + 32 > 8 * bytes.len() {
                        return Err(Error::truncated("a stream's checksum").at(None, offset));
                    }
                    if stream.crc.is_some_and(|crc| top_bits(window(bytes, crc_bit), 32) != u64::from(crc)) {
                        return Err(Error::damaged("the stream's checksum is wrong").at(None, offset));
                    }
                    (self.stream, self.position) =
                        (None, (start + u64::from(MAGIC_BITS) + 32).next_multiple_of(8));
                }
                Some(_) => {
                    return Err(in_block(Error::damaged("neither a block nor the stream's end comes next")));
                }
                None => return Err(in_block(Error::truncated("a block"))),
            }
        }
        Ok(None)
    }

    fn open_stream(&mut self, input: &mut Input<impl Read>) -> Result<()> {
        let bytes = input.peek(HEADER_LEN + 6)?;
        let has_body = matches!(scan::magic_at(bytes, 8 * HEADER_LEN), Some(BLOCK_MAGIC | END_MAGIC));
        if let Some(level) = if self.is_recovering { has_body.then_some(9) } else { bz2::level_of(bytes) } {
            self.stream = Some(Stream { level, crc: Some(0) });
            self.streams += 1;
            self.position += 8 * HEADER_LEN as u64;
        } else if self.is_recovering {
            require(self.streams > 0 && !input.skip_zeros()?, "a stream header is missing")?;
            self.position = 8 * input.offset();
        } else if bz2::SIGNATURE.starts_with(bytes) {
            return Err(Error::truncated("a stream header"));
        } else if has_body {
            return Err(Error::damaged("a stream header is wrong"));
        } else {
            self.trailing = Some(read_trailing(input)?);
        }
        Ok(())
    }
}

fn read_trailing(input: &mut Input<impl Read>) -> Result<TrailingData> {
    let (offset, mut holds_blocks) = (input.offset(), false);
    loop {
        let bytes = input.buffered();
        holds_blocks = holds_blocks
            || scan::find_block(bytes, 0).is_some()
            || memchr::memmem::find(bytes, &MARKER).is_some();
        input.consume(scan::resume_at(bytes.len()) / 8);
        if !input.read_more()? {
            input.consume(input.buffered().len());
            return Ok(TrailingData { offset, size: input.offset() - offset, holds_blocks });
        }
    }
}
