//! Reads concatenated streams from front to back, and checks all but the blocks' bodies.

use super::block::Block;
use super::header;
use super::index::Tally;
use super::record::{Header, INDEX, WRONG_BODY, parse_error};
use crate::base::input::Input;
use crate::base::require;
use crate::base::varint::TOO_SHORT;
use crate::error::{Error, Result};
use std::io::Read;

/// Where a block lies in the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    /// Its number, over all streams.
    pub number: u64,
    /// The offset of its header.
    pub offset: u64,
}

impl Place {
    /// Says that `error` is about this block.
    pub fn blame(self, error: Error) -> Error {
        error.at(Some(self.number), self.offset)
    }
}

/// What reading on has come to.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    /// A block's header. Its body must be read next.
    Block(Place, Header),
    /// Anything else. It is a step of its own because the input may pause after it.
    Passed,
    /// The end of the input.
    End,
}

/// The state between records.
#[derive(Debug, Default)]
pub struct Reader {
    /// `None` between streams.
    tally: Option<Tally>,
    blocks: u64,
    streams: u64,
    entry: Vec<u8>,
}

impl Reader {
    /// Reads a stream header, a block's header, a skippable record, or an index and an end record.
    pub fn step(&mut self, input: &mut Input<impl Read>) -> Result<Step> {
        let Some(tally) = &mut self.tally else {
            if !input.skip_zeros()? {
                return Ok(Step::End);
            }
            self.tally = Some(open_stream(input).map_err(|error| error.at(None, input.offset()))?);
            self.streams += 1;
            return Ok(Step::Passed);
        };
        let place = Place { number: self.blocks, offset: input.offset() };
        let (header, header_len) = read_header(input).map_err(|error| place.blame(error))?;
        if header.kind == INDEX {
            close_stream(input, &header, tally).map_err(|error| error.at(None, place.offset))?;
            self.tally = None;
            return Ok(Step::Passed);
        }
        self.entry.clear();
        tally.add(&header, header_len, &mut self.entry).map_err(|fault| place.blame(fault.into()))?;
        if header.is_block() {
            self.blocks += 1;
            return Ok(Step::Block(place, header));
        }
        skip_body(input, &header).map(|()| Step::Passed).map_err(|error| error.at(None, place.offset))
    }

    /// How many streams were opened.
    pub fn streams(&self) -> u64 {
        self.streams
    }
}

fn open_stream(input: &mut Input<impl Read>) -> Result<Tally> {
    let bytes = input.peek(header::LEN)?;
    if !header::MAGIC.starts_with(&bytes[..bytes.len().min(4)]) {
        return Err(Error::damaged("other data follows the end of the stream"));
    }
    let block_size = header::read(bytes)?;
    input.consume(header::LEN);
    Ok(Tally::new(block_size))
}

/// Reads a record header, and waits for no byte beyond it.
pub fn read_header(input: &mut Input<impl Read>) -> Result<(Header, usize)> {
    loop {
        match Header::parse(input.buffered()) {
            Err(TOO_SHORT) if input.read_more()? => {}
            Err(fault) => return Err(parse_error(fault, "a record header")),
            Ok((header, len)) => {
                input.consume(len);
                return Ok((header, len));
            }
        }
    }
}

/// Reads the body that follows `header` into `body`.
pub fn read_body(input: &mut Input<impl Read>, header: Header, mut body: Vec<u8>) -> Result<Block> {
    if !input.read_into(header.body_len as usize, &mut body)? {
        return Err(Error::truncated("a block"));
    }
    Ok(Block { header, body })
}

/// Passes over the body that follows `header`, and verifies it.
pub fn skip_body(input: &mut Input<impl Read>, header: &Header) -> Result<()> {
    Ok(require(checksum(input, header.body_len, "a record")? == header.body_crc, WRONG_BODY)?)
}

fn checksum(input: &mut Input<impl Read>, mut len: u64, what: &str) -> Result<u32> {
    let mut crc = crc32fast::Hasher::new();
    while len > 0 {
        let taken = len.min(input.peek(1)?.len() as u64) as usize;
        if taken == 0 {
            return Err(Error::truncated(what));
        }
        crc.update(&input.buffered()[..taken]);
        input.consume(taken);
        len -= taken as u64;
    }
    Ok(crc.finalize())
}

fn close_stream(input: &mut Input<impl Read>, index: &Header, tally: &Tally) -> Result<()> {
    const WRONG_INDEX: &str = "the index does not match the blocks";
    require(*index == tally.index_header(), WRONG_INDEX)?;
    require(checksum(input, index.body_len, "the index")? == tally.index_crc(), WRONG_INDEX)?;
    let (expected, offset) = (tally.end_record(), input.offset());
    match input.peek(expected.len())?.get(..expected.len()) {
        None => return Err(Error::truncated("the end record").at(None, offset)),
        Some(found) if found != expected => {
            return Err(Error::damaged("the end record does not match the blocks").at(None, offset));
        }
        Some(_) => input.consume(expected.len()),
    }
    Ok(())
}
