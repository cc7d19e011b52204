//! Finds the lines of a `.strz`, `.bz2` or plain file that match a pattern, in parallel and in order.
//!
//! A `bwt` block is decoded only as far as its column, unless that shows a literal that the pattern needs.

mod backlog;
mod column;
mod lines;
mod pattern;
mod piece;
mod plain;
mod posix;
mod syntax;

pub use pattern::Pattern;
pub use plain::{Caveat, Naming};
pub use syntax::{Dialect, Extent, Syntax};

use crate::base::{input::Input, memory};
use crate::codec::Workspace;
use crate::error::{Error, ErrorKind, Result, catching};
use crate::format::Format;
use crate::pipeline::{Pipeline, Resources, needs};
use crate::stream::{Bz2Blocks, StrzBlocks, Within};
use lines::Lines;
use piece::Piece;
use std::io::Read;
use std::sync::Arc;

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
}

/// Hands the lines to show to `sink`, until that returns false or no more can come.
pub fn search(
    reader: impl Read,
    naming: Naming,
    query: &Arc<Query>,
    sink: impl FnMut(Event) -> bool,
) -> Result<Option<Caveat>> {
    let (mut lines, mut watch) = (Lines::new(query, sink), None);
    let scanned = catching(|| scan(&mut Input::new(reader), naming, query, &mut lines, &mut watch));
    if !lines.is_wanted() {
        return Ok(None);
    }
    // What there is of a line that damage cuts short is searched too.
    if scanned.as_ref().err().is_none_or(|error| error.kind() != ErrorKind::MemoryLimit) {
        catching(|| lines.finish())?;
    }
    scanned?;
    watch.map_or(Ok(None), |watch| watch.verdict())
}

fn scan(
    input: &mut Input<impl Read>,
    naming: Naming,
    query: &Arc<Query>,
    lines: &mut Lines<impl FnMut(Event) -> bool>,
    watch: &mut Option<plain::Watch>,
) -> Result<()> {
    let resources = Resources::default();
    match detect(input, lines)? {
        Some(Format::Strz) => {
            let mut blocks = StrzBlocks::new(Within::new(0..u64::MAX), resources);
            blocks.load_of = needs::searching;
            let make_job = || {
                let query = Arc::clone(query);
                move |work: &mut Workspace, place, block| Piece::of_block(work, place, block, &query)
            };
            while lines.is_wanted() {
                match blocks.next(input, make_job) {
                    Ok(Some(piece)) => lines.push(piece)?,
                    Err(error) if error.is_transient() => lines.starve(),
                    ending => return ending.map(drop),
                }
            }
            Ok(())
        }
        Some(Format::Bz2) => {
            let mut blocks = Bz2Blocks::new(Resources { beside: 4 * CHUNK_LEN as u64, ..resources });
            scan_chunks(query, lines, |chunk| blocks.next_chunk(input, chunk).map(|()| false))?;
            blocks.trailing_data().map_or(Ok(()), |trailing| trailing.refuse_blocks())
        }
        None => scan_chunks(query, lines, |chunk| {
            while chunk.len() < CHUNK_LEN && (chunk.is_empty() || !input.may_block()) {
                match input.peek(1) {
                    Ok([]) => break,
                    Ok(_) => memory::extend(chunk, input.buffered()),
                    Err(error) if chunk.is_empty() => return Err(error.into()),
                    Err(_) => break,
                }
                input.consume(input.buffered().len());
            }
            watch.get_or_insert_with(|| plain::Watch::new(naming)).observe(chunk);
            Ok(input.may_block())
        }),
    }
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
            Err(error) if error.is_transient() => lines.starve(),
            Ok(false) => break,
            read => _ = read?,
        }
    }
    Ok(Format::detect(input.buffered()))
}

/// `fill` gives the next bytes, none at the end, and tells whether more may be long in coming.
fn scan_chunks(
    query: &Arc<Query>,
    lines: &mut Lines<impl FnMut(Event) -> bool>,
    mut fill: impl FnMut(&mut Vec<u8>) -> Result<bool>,
) -> Result<()> {
    let mut pipeline = Pipeline::new(Resources::default());
    while lines.is_wanted() {
        let mut chunk = Vec::new();
        let filled = fill(&mut chunk);
        let has_bytes = filled.is_ok() && !chunk.is_empty();
        if has_bytes {
            pipeline.admit(needs::searching(
                needs::Load { held: 2 * chunk.capacity(), ..Default::default() },
                chunk.len(),
            ))?;
            let query = Arc::clone(query);
            pipeline.push(move |_| Ok(Piece::of_bytes(chunk, &query)));
        }
        let drains = !has_bytes || matches!(filled, Ok(true));
        while lines.is_wanted()
            && let Some(piece) = if drains { pipeline.pop() } else { pipeline.pop_or_room() }
        {
            lines.push(piece?)?;
        }
        match filled {
            Err(error) if error.is_transient() => lines.starve(),
            ending if !has_bytes => return ending.map(drop),
            _ => {}
        }
    }
    Ok(())
}
