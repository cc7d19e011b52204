//! The locator that follows concatenated `.strz` streams. It checks all but the bodies of the blocks that it yields.

use super::job::Job;
use super::locator::{Locator, Scope, Step};
use crate::base::{input::Input, memory, require, varint::TOO_SHORT};
use crate::container::block::{Block, Place};
use crate::container::header::{self, Layout};
use crate::container::index::{Tally, WRONG_END};
use crate::container::record::{Header, INDEX, PARITY, SEARCH_INDEX, parse_error};
use crate::error::{Error, Result};
use crc32fast::Hasher;
use std::io::Read;

const WRONG_INDEX: &str = "the index does not match the blocks";

/// A record whose body is verified and not kept.
struct SkippedRecord {
    place: Place,
    header: Header,
    left: u64,
    crc: Hasher,
}

impl SkippedRecord {
    /// Verifies the body, of which nothing is read yet, and leaves it in the input.
    fn check_ahead(&self, input: &mut Input<impl Read>, tally: &Tally) -> Result<()> {
        let len = self.left.try_into().unwrap_or(usize::MAX);
        let crc = crc32fast::hash(input.peek(len)?.get(..len).ok_or_else(|| Error::truncated("a record"))?);
        Ok(match self.header.kind {
            INDEX => require(crc == tally.index_crc(), WRONG_INDEX),
            _ => self.header.verify_body(crc),
        }?)
    }

    /// Reads the rest of the body, and returns the checksum of all. After an error it can be called again.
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

/// The state between steps.
#[derive(Default)]
pub struct StrzStreams {
    scope: Scope,
    /// `None` between streams.
    stream: Option<(Layout, Tally)>,
    skipped: Option<SkippedRecord>,
    /// The number and the length of the blocks so far.
    blocks: u64,
    position: u64,
    entry: Vec<u8>,
    /// How many streams have ended, and the chain of the last.
    pub count: u64,
    pub chain: u32,
    /// The total length of the parity records so far.
    pub parity_len: u64,
    /// The total length of the search indexes so far.
    pub search_index_len: u64,
    /// Whether it serves a search. It then [keeps faults](Locator::keeps_faults), and gives each block its search index.
    pub is_searching: bool,
    search_index: Option<Block>,
    /// The first damage to a search index. The search goes on without that index, and reports it in the end.
    pub passed_fault: Option<Error>,
}

impl StrzStreams {
    pub fn new(scope: Scope) -> Box<Self> {
        Box::new(Self { scope, ..Self::default() })
    }

    /// Whether the last stream has ended, and no other has begun.
    pub fn is_between_streams(&self) -> bool {
        self.stream.is_none()
    }

    /// Makes the next step verify and pass over the body that follows `header`.
    pub fn pass_over(&mut self, place: Place, header: Header) {
        self.skipped = Some(SkippedRecord { place, header, left: header.body_len, crc: Hasher::new() });
    }
}

impl<R: Read> Locator<R> for StrzStreams {
    /// Reads a stream header, a record header, a body that is not wanted, or an index and an end record.
    fn step(&mut self, input: &mut Input<R>) -> Result<Step> {
        if self.scope.ends_at(self.position, self.count > 0) {
            return Ok(Step::End);
        }
        let Some((layout, tally)) = &mut self.stream else {
            if !input.skip_zeros()? {
                return Ok(Step::End);
            }
            self.stream = Some(open_stream(input).map_err(|error| error.at(None, input.offset()))?);
            return Ok(Step::Passed);
        };
        if let Some(skipped) = &mut self.skipped {
            let SkippedRecord { place, header, .. } = *skipped;
            let blame = |error: Error| error.at(header.is_block().then_some(place.number), place.offset);
            let checked =
                if self.is_searching { skipped.check_ahead(input, tally).map_err(blame) } else { Ok(()) };
            let body = input.buffered().get(..header.body_len as usize);
            if let Some(body) = body.filter(|_| self.is_searching && header.kind == SEARCH_INDEX) {
                match checked {
                    Ok(()) => self.search_index = Some(Block::new(header, memory::copy_of(body))),
                    // This record was cut short, and the next stream starts within it.
                    Err(fault) if may_start_a_stream(body) => return Err(fault),
                    Err(fault) => _ = self.passed_fault.get_or_insert(fault),
                }
                input.consume(body.len());
            } else if header.kind == INDEX {
                checked?;
                close_stream(input, skipped, tally).map_err(blame)?;
                (self.count, self.chain) = (self.count + 1, tally.chain());
                self.stream = None;
            } else {
                checked?;
                skipped
                    .finish(input, "a record")
                    .and_then(|crc| Ok(header.verify_body(crc)?))
                    .map_err(blame)?;
            }
            self.skipped = None;
            return Ok(Step::Passed);
        }
        let place = Place { number: self.blocks, offset: input.offset(), layout: *layout };
        let (header, header_len) = read_header(input).map_err(|error| place.blame(error))?;
        self.entry.clear();
        if header.kind != INDEX {
            tally.add(&header, header_len, &mut self.entry).map_err(|fault| place.blame(fault.into()))?;
        } else if header != tally.index_header() {
            return Err(Error::damaged(WRONG_INDEX).at(None, place.offset));
        }
        match header.kind {
            PARITY => self.parity_len += header_len as u64 + header.body_len,
            SEARCH_INDEX => self.search_index_len += header_len as u64 + header.body_len,
            _ => {}
        }
        if header.is_block() {
            let start = self.position;
            (self.blocks, self.position) = (self.blocks + 1, start + header.len);
            // A linked block is needed as long as a later block of its span may be.
            let span_end = layout.span().map(|span| start + (span - header.offset % span));
            if span_end.unwrap_or(self.position) > self.scope.range.start {
                let mut job = Job::new(place, start, header);
                job.search_index = self.search_index.take();
                return Ok(Step::Block(job));
            }
        }
        self.pass_over(place, header);
        Ok(Step::Passed)
    }

    fn keeps_faults(&self) -> bool {
        self.is_searching
    }
}

fn may_start_a_stream(bytes: &[u8]) -> bool {
    let mut starts = memchr::memchr_iter(header::MAGIC[0], bytes);
    starts.any(|start| bytes[start..].iter().zip(&header::MAGIC).all(|(byte, expected)| byte == expected))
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

fn close_stream(input: &mut Input<impl Read>, index: &mut SkippedRecord, tally: &Tally) -> Result<()> {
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
