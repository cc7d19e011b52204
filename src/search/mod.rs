//! Finds the lines of a `.strz`, `.bz2` or plain file that match a pattern, in parallel and in order.
//!
//! A block is not decoded if its search index rules out the literals that the pattern needs. Any other `bwt` block is
//! decoded only as far as its column, unless that shows one of them.

mod backlog;
mod column;
mod lines;
mod literals;
mod next_stream;
mod pattern;
mod piece;
mod plain;
mod posix;
mod syntax;
mod trie;

pub use pattern::Pattern;
pub use plain::{Caveat, Naming};
pub use posix::{BACK_REFERENCES, TOO_LARGE};
pub use syntax::{Dialect, Extent, Syntax};

use crate::base::{input::Input, memory};
use crate::codec::Codec;
use crate::error::{Error, ErrorKind, Result, catching};
use crate::format::Format;
use crate::options::DecodeOptions;
use crate::pipeline::{Pipeline, needs};
use crate::read::{Bytes, Consumer, Engine, InOrder, TrailingData};
use lines::Lines;
use piece::{Piece, Searcher};
use std::io::Read;
use std::sync::{Arc, atomic::Ordering::Relaxed};

/// Plain input is searched in pieces of about this length.
const CHUNK_LEN: usize = 1 << 20;

/// Which lines are wanted.
#[derive(Debug)]
pub struct Query {
    /// What they match.
    pub pattern: Pattern,
    /// Whether it is the others instead.
    pub inverts: bool,
    /// How many are selected at most.
    pub max_count: u64,
    /// How many lines before each are shown with it.
    pub before: u64,
    /// How many after it.
    pub after: u64,
}

impl Query {
    /// All the lines that match, and no others.
    pub fn new(pattern: Pattern) -> Self {
        Self { pattern, inverts: false, max_count: u64::MAX, before: 0, after: 0 }
    }
}

/// What a search tells its caller.
#[derive(Clone, Copy, Debug)]
pub enum Event<'a> {
    /// The next line to show.
    Line(Line<'a>),
    /// The reader gave `WouldBlock`, and all before that is searched. It is tried again next.
    Starved,
    /// The search goes on past this fault. If that has cut a stream short, the next starts at this offset of the input.
    /// Otherwise only a search index is damaged, and no line is lost.
    Damage(&'a Error, Option<u64>),
}

/// A selected line, or one of context.
#[derive(Clone, Copy, Debug)]
pub struct Line<'a> {
    /// Its number, from 1.
    pub number: u64,
    /// Where it starts in the decompressed data.
    pub offset: u64,
    /// Its bytes, without the line break.
    pub bytes: &'a [u8],
    /// Whether it is selected.
    pub is_selected: bool,
    /// Whether a line break follows it. Only the last line of the input can lack one.
    pub is_ended: bool,
}

/// Hands the lines to show to `sink`, until that returns false or no more can come.
pub fn search(
    reader: impl Read,
    naming: Naming,
    query: &Arc<Query>,
    options: &DecodeOptions,
    sink: impl FnMut(Event) -> bool,
) -> Result<Option<Caveat>> {
    let (mut input, mut watch) = (Input::new(reader), None);
    let mut scanner =
        Scanner { query, lines: Lines::new(query, sink), pipeline: Pipeline::new(options.resources) };
    let scanned = catching(|| {
        let scanned = match detect(&mut input, &mut scanner.lines)? {
            Some(format) => scanner.scan_streams(&mut input, format, options),
            None => scanner.scan_plain(&mut input, watch.insert(plain::Watch::new(naming))),
        };
        scanner.drain().and(scanned)
    });
    let lines = &mut scanner.lines;
    if !lines.is_wanted() {
        return Ok(None);
    }
    // What there is of a line that damage cuts short is searched too.
    if scanned.as_ref().err().is_none_or(|error| error.kind() != ErrorKind::MemoryLimit) {
        catching(|| lines.finish()).map_err(|error| lines.explain(error))?;
    }
    scanned.map_err(|error| lines.explain(error))?;
    watch.map_or(Ok(None), |watch| watch.verdict())
}

/// Reads only as far as the input could still be compressed, since more may be long in coming.
fn detect(
    input: &mut Input<impl Read>,
    lines: &mut Lines<impl FnMut(Event) -> bool>,
) -> Result<Option<Format>> {
    let is_open = |start: &[u8]| {
        start.len() < Format::MAGIC_LEN
            && (start.is_empty() || Format::Strz.may_begin(start) || Format::Bz2.may_begin(start))
    };
    while lines.is_wanted() && is_open(input.buffered()) {
        match input.read_more().map_err(Error::from) {
            Err(error) if error.is_transient() => lines.report(Event::Starved),
            Ok(false) => break,
            read => _ = read?,
        }
    }
    Ok(Format::detect(input.buffered()))
}

struct Scanner<'a, Sink> {
    query: &'a Arc<Query>,
    lines: Lines<'a, Sink>,
    /// Searches plain input, and the chunks that the engine's workers have not searched.
    pipeline: Pipeline<Piece>,
}

impl<Sink: FnMut(Event) -> bool> Scanner<'_, Sink> {
    fn scan_streams(
        &mut self,
        input: &mut Input<impl Read>,
        format: Format,
        options: &DecodeOptions,
    ) -> Result<()> {
        let mut options = options.clone();
        options.resources.beside += if format == Format::Bz2 { 4 * CHUNK_LEN as u64 } else { 0 };
        loop {
            let (start, searcher) = (input.offset(), Searcher::new(self.query));
            let mut engine = Engine::new(Arc::clone(&searcher), &options);
            let mut locator = InOrder::open(input, 0..u64::MAX, &options)?.searching_from(start);
            let scanned = self.scan_blocks(input, &mut locator, &mut engine, &searcher);
            if let Some(fault) = locator.take_passed_fault() {
                self.lines.report(Event::Damage(&fault, None));
            }
            let Err(fault) = scanned else { return Ok(()) };
            let is_damage = matches!(fault.kind(), ErrorKind::Damaged | ErrorKind::Truncated);
            // What the engine has read ahead would be left out without a word.
            if !is_damage || options.is_single_stream || engine.has_read_ahead() {
                return Err(fault);
            }
            drop(engine);
            self.drain()?;
            loop {
                match next_stream::find(input, format, fault.offset().unwrap_or(0).max(start + 1)) {
                    Ok(true) => break,
                    Err(error) if error.is_transient() && self.lines.is_wanted() => {
                        self.lines.report(Event::Starved)
                    }
                    _ => return Err(fault),
                }
            }
            self.lines.cut(&fault, input.offset())?;
        }
    }

    /// Searches up to the end of the input, or to a fault.
    fn scan_blocks(
        &mut self,
        input: &mut Input<impl Read>,
        locator: &mut InOrder,
        engine: &mut Engine<Searcher>,
        searcher: &Searcher,
    ) -> Result<()> {
        while self.lines.is_wanted() {
            let next = engine.next(input, locator);
            self.lines.uses_folded = searcher.uses_folded.load(Relaxed);
            match next.map(|block| block.map(|block| block.bytes)) {
                Ok(Some(Bytes::Taken(piece))) => self.lines.push(piece)?,
                Ok(Some(Bytes::InWindow(range))) => {
                    for bytes in engine.window.pieces(range) {
                        if self.lines.is_wanted() {
                            self.lines.push(Piece::of_bytes(memory::copy_of(bytes), self.query))?;
                        }
                    }
                }
                Ok(Some(Bytes::Chunks(mut chunks))) => {
                    self.submit(std::mem::take(&mut chunks.chunk))?;
                    while self.lines.is_wanted() && chunks.advance()? {
                        self.submit(std::mem::take(&mut chunks.chunk))?;
                    }
                }
                Err(error) if error.is_transient() => {
                    self.drain().map(|()| self.lines.report(Event::Starved))?
                }
                ending => return ending.and(TrailingData::refuse_blocks(locator.trailing_data())),
            }
        }
        Ok(())
    }

    fn scan_plain(&mut self, input: &mut Input<impl Read>, watch: &mut plain::Watch) -> Result<()> {
        while self.lines.is_wanted() {
            let mut chunk = Vec::new();
            match fill_chunk(input, &mut chunk) {
                Err(error) if error.is_transient() => {
                    self.drain().map(|()| self.lines.report(Event::Starved))?
                }
                filled => {
                    filled?;
                    watch.observe(&chunk);
                    if chunk.is_empty() {
                        break;
                    }
                    self.submit(chunk)?;
                    if input.may_block() {
                        self.drain()?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Has a worker search `chunk`, and waits until there is a slot for the next.
    fn submit(&mut self, chunk: Vec<u8>) -> Result<()> {
        let load = needs::Load { held: 2 * chunk.capacity(), ..Default::default() };
        self.pipeline.admit(Searcher::load(load, Codec::Store, chunk.len()))?;
        let query = Arc::clone(self.query);
        self.pipeline.push(move |_| Ok(Piece::of_bytes(chunk, &query)));
        self.collect(Pipeline::pop_or_slot)
    }

    /// Takes all the pieces that are in flight.
    fn drain(&mut self) -> Result<()> {
        self.collect(Pipeline::pop)
    }

    fn collect(&mut self, pop: fn(&mut Pipeline<Piece>) -> Option<Result<Piece>>) -> Result<()> {
        while self.lines.is_wanted()
            && let Some(piece) = pop(&mut self.pipeline)
        {
            // No line after a piece that has failed may be shown.
            piece.and_then(|piece| self.lines.push(piece)).inspect_err(|_| self.pipeline.clear())?;
        }
        Ok(())
    }
}

/// Gathers the next bytes of plain input, and stops early if more may be long in coming. There are none at the end.
fn fill_chunk(input: &mut Input<impl Read>, chunk: &mut Vec<u8>) -> Result<()> {
    while chunk.len() < CHUNK_LEN && (chunk.is_empty() || !input.may_block()) {
        match input.peek(1) {
            Err(error) if chunk.is_empty() => return Err(error.into()),
            Ok([]) | Err(_) => break,
            Ok(_) => memory::extend(chunk, input.buffered()),
        }
        input.consume(input.buffered().len());
    }
    Ok(())
}
