//! Reads concatenated streams from front to back, and checks all but the blocks' bodies.

use super::header::{self, Layout};
use super::index::{Tally, WRONG_END};
use super::record::{Header, INDEX, PARITY, parse_error};
use crate::base::input::Input;
use crate::base::require;
use crate::base::varint::TOO_SHORT;
use crate::error::{Error, Result};
use crc32fast::Hasher;
use std::io::Read;

/// Where a block lies in the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    /// Its number, over all streams.
    pub number: u64,
    /// The offset of its header.
    pub offset: u64,
    /// What its stream's header says.
    pub layout: Layout,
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

/// A body that is verified and not kept.
#[derive(Debug)]
struct Passage {
    left: u64,
    crc: Hasher,
}

impl Passage {
    fn new(header: &Header) -> Self {
        Self { left: header.body_len, crc: Hasher::new() }
    }

    /// Reads the rest, and returns the checksum of all. After an error it can be called again.
    fn finish(&mut self, input: &mut Input<impl Read>, what: &str) -> Result<u32> {
        while self.left > 0 {
            let taken = self.left.min(input.peek(1)?.len() as u64) as usize;
            if taken == 0 {
                return Err(Error::truncated(what));
            }
            self.crc.update(&input.buffered()[..taken]);
            input.consume(taken);
            self.left -= taken as u64;
        }
        Ok(self.crc.clone().finalize())
    }
}

/// What comes next within a stream.
#[derive(Debug, Default)]
enum Next {
    #[default]
    RecordHeader,
    /// The body of this record.
    Body(Passage, Place, Header),
    /// The body of the index at this offset, and then the end record.
    Trailer(Passage, u64),
}

/// The state between steps. A step that fails because the reader is not ready can be repeated.
#[derive(Debug, Default)]
pub struct Reader {
    /// `None` between streams.
    stream: Option<(Layout, Tally)>,
    next: Next,
    blocks: u64,
    streams: u64,
    entry: Vec<u8>,
    /// The length of the parity records so far.
    pub parity_len: u64,
    /// The chain of the last stream that has ended.
    pub chain: u32,
}

const WRONG_INDEX: &str = "the index does not match the blocks";

impl Reader {
    /// Reads a stream header, a record header, a body that is not wanted, or an index and an end record.
    pub fn step(&mut self, input: &mut Input<impl Read>) -> Result<Step> {
        let Some((layout, tally)) = &mut self.stream else {
            if !input.skip_zeros()? {
                return Ok(Step::End);
            }
            self.stream = Some(open_stream(input).map_err(|error| error.at(None, input.offset()))?);
            self.streams += 1;
            return Ok(Step::Passed);
        };
        match &mut self.next {
            Next::RecordHeader => {
                let place = Place { number: self.blocks, offset: input.offset(), layout: *layout };
                let (header, header_len) = read_header(input).map_err(|error| place.blame(error))?;
                if header.kind == INDEX {
                    require(header == tally.index_header(), WRONG_INDEX)
                        .map_err(|fault| Error::from(fault).at(None, place.offset))?;
                    self.next = Next::Trailer(Passage::new(&header), place.offset);
                    return Ok(Step::Passed);
                }
                self.entry.clear();
                tally.add(&header, header_len, &mut self.entry).map_err(|fault| place.blame(fault.into()))?;
                if header.is_block() {
                    self.blocks += 1;
                    return Ok(Step::Block(place, header));
                }
                self.parity_len += u64::from(header.kind == PARITY) * (header_len as u64 + header.body_len);
                self.pass_over(place, &header);
            }
            Next::Body(body, place, header) => {
                let verified = body.finish(input, "a record").and_then(|crc| Ok(header.verify_body(crc)?));
                verified
                    .map_err(|error| error.at(header.is_block().then_some(place.number), place.offset))?;
                self.next = Next::RecordHeader;
            }
            Next::Trailer(index, offset) => {
                close_stream(input, index, tally).map_err(|error| error.at(None, *offset))?;
                self.next = Next::RecordHeader;
                self.chain = tally.chain();
                self.stream = None;
            }
        }
        Ok(Step::Passed)
    }

    /// Makes the next step verify and pass over the body that follows `header`.
    pub fn pass_over(&mut self, place: Place, header: &Header) {
        self.next = Next::Body(Passage::new(header), place, *header);
    }

    /// How many streams were opened.
    pub fn streams(&self) -> u64 {
        self.streams
    }

    /// Whether a stream has just ended.
    pub fn is_between_streams(&self) -> bool {
        self.stream.is_none() && self.streams > 0
    }
}

fn open_stream(input: &mut Input<impl Read>) -> Result<(Layout, Tally)> {
    let bytes = input.peek(header::LEN)?;
    if !header::MAGIC.starts_with(&bytes[..bytes.len().min(4)]) {
        return Err(Error::damaged("other data follows the end of the stream"));
    }
    let layout = header::read(bytes)?;
    input.consume(header::LEN);
    Ok((layout, Tally::new(layout.block_size())))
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

fn close_stream(input: &mut Input<impl Read>, index: &mut Passage, tally: &Tally) -> Result<()> {
    require(index.finish(input, "the index")? == tally.index_crc(), WRONG_INDEX)?;
    let (expected, offset) = (tally.end_record(), input.offset());
    match input.peek(expected.len())?.get(..expected.len()) {
        None => return Err(Error::truncated("the end record").at(None, offset)),
        Some(found) if found != expected => {
            return Err(Error::damaged(WRONG_END).at(None, offset));
        }
        Some(_) => input.consume(expected.len()),
    }
    Ok(())
}
