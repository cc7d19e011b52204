//! Finds the lines of a file's contents that match a pattern, in parallel and in order.
//!
//! A block is not decoded if its search index rules out the literals that the pattern needs. Any other `bwt` block is
//! decoded only as far as its column, unless that shows one of them, through the codes if it has fields.

mod backlog;
mod codes;
mod column;
mod lines;
mod literals;
mod pattern;
mod piece;
mod posix;
mod syntax;
mod trie;

pub use pattern::Pattern;
pub use posix::{BACK_REFERENCES, TOO_LARGE};
pub use syntax::{Dialect, Extent, Syntax};

use crate::base::{input::Input, memory};
use crate::codec::Codec;
use crate::contents::{self, CHUNK_LEN, Source, Stop, Visitor};
use crate::error::{Error, ErrorKind, Result, catching};
use crate::options::DecodeOptions;
use crate::pipeline::{Pipeline, needs};
use crate::read::{Bytes, Consumer, Engine, InOrder, TrailingData};
use lines::Lines;
use piece::{Piece, Searcher};
use std::io::Read;
use std::sync::{Arc, atomic::Ordering::Relaxed};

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

/// Hands the lines to show to `sink`, until that returns false or no more can come. Returns the bytes that follow the
/// contents, if it has come so far.
pub fn search(
    reader: impl Read,
    source: Source,
    query: &Arc<Query>,
    sink: impl FnMut(Event) -> bool,
) -> Result<Option<TrailingData>> {
    let (lines, options) = (Lines::new(query, sink), source.options);
    let mut scanner = Scanner { query, options, lines, pipeline: Pipeline::new(options.resources) };
    let scanned = catching(|| {
        let scanned = contents::visit(&mut Input::new(reader), source, &mut scanner);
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
    let trailing = scanned.map_err(|error| lines.explain(error))?;
    lines.require_unpacked().map(|()| trailing)
}

struct Scanner<'a, Sink> {
    query: &'a Arc<Query>,
    options: &'a DecodeOptions,
    lines: Lines<'a, Sink>,
    /// Searches plain input, and the chunks that the engine's workers have not searched.
    pipeline: Pipeline<Piece>,
}

impl<Sink: FnMut(Event) -> bool> Visitor for Scanner<'_, Sink> {
    fn is_wanted(&self) -> bool {
        self.lines.is_wanted()
    }

    fn needs_all_unpacked(&self) -> bool {
        true
    }

    fn take_streams(&mut self, input: &mut Input<impl Read>, locator: &mut InOrder) -> Result<(), Stop> {
        let (mut options, searcher) = (self.options.clone(), Searcher::new(self.query));
        if matches!(locator, InOrder::Bz2(_)) {
            options.resources.beside += 4 * CHUNK_LEN as u64;
        }
        let mut engine = Engine::new(Arc::clone(&searcher), &options);
        let scanned = self.drain().and_then(|()| self.scan_blocks(input, locator, &mut engine, &searcher));
        if let Some(fault) = locator.take_passed_fault() {
            self.lines.report(Event::Damage(&fault, None));
        }
        scanned.map_err(|fault| Stop { fault, has_read_ahead: engine.has_read_ahead() })
    }

    /// Has a worker search `chunk`, and waits until there is a slot for the next.
    fn take_bytes(&mut self, chunk: Vec<u8>) -> Result<()> {
        let load = needs::Load { held: 2 * chunk.capacity(), ..Default::default() };
        self.pipeline.admit(Searcher::load(load, Codec::Store, chunk.len()))?;
        let query = Arc::clone(self.query);
        self.pipeline.push(move |_| Ok(Piece::of_bytes(chunk, &query)));
        self.collect(Pipeline::pop_or_slot)
    }

    fn drain(&mut self) -> Result<()> {
        self.collect(Pipeline::pop)
    }

    fn await_input(&mut self) -> Result<()> {
        self.drain().map(|()| self.lines.report(Event::Starved))
    }

    fn note_cut(&mut self, fault: &Error, next: u64) -> Result<()> {
        self.lines.cut(fault, next)
    }
}

impl<Sink: FnMut(Event) -> bool> Scanner<'_, Sink> {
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
                    self.take_bytes(std::mem::take(&mut chunks.chunk))?;
                    while self.lines.is_wanted() && chunks.advance()? {
                        self.take_bytes(std::mem::take(&mut chunks.chunk))?;
                    }
                }
                Err(error) if error.is_transient() => self.await_input()?,
                ending => return ending.map(drop),
            }
        }
        Ok(())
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
