//! Finds the lines of a `.strz`, `.bz2` or plain file that match a pattern, in parallel and in order.
//!
//! A `bwt` block is decoded only as far as its column, unless that shows a literal that the pattern needs.

mod column;
mod lines;
mod pattern;
mod piece;

pub use pattern::{Pattern, Syntax};

use crate::base::input::Input;
use crate::base::scratch::Load;
use crate::bz2::{self, scan::magic_at};
use crate::codec::Workspace;
use crate::container::{header, record::MARKER};
use crate::error::{Error, Result};
use crate::format::Format;
use crate::pipeline::{Pipeline, Resources};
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
}

/// A selected line.
#[derive(Clone, Copy, Debug)]
pub struct Line<'a> {
    /// Its number, from 1.
    pub number: u64,
    /// Where it starts in the decompressed data.
    pub offset: u64,
    /// Its bytes, without the line break.
    pub bytes: &'a [u8],
}

/// Hands each selected line of `reader` to `sink`, until that returns false.
pub fn search(reader: impl Read, query: &Arc<Query>, sink: impl FnMut(Line) -> bool) -> Result<()> {
    let (mut input, mut lines, resources) =
        (Input::new(reader), Lines::new(query, sink), Resources::default());
    let start = input.peek(header::LEN + MARKER.len())?;
    let has_body = start.get(header::LEN..).is_some_and(|rest| rest.starts_with(&MARKER))
        || magic_at(start, 8 * bz2::HEADER_LEN) == Some(bz2::BLOCK_MAGIC);
    match Format::detect(start) {
        Some(Format::Strz) => {
            let mut blocks = StrzBlocks::new(Within::new(0..u64::MAX), resources);
            let make_job = || {
                let query = Arc::clone(query);
                move |work: &mut Workspace, block| Piece::of_block(work, block, &query)
            };
            while lines.is_wanted
                && let Some(piece) = blocks.next(&mut input, make_job)?
            {
                lines.push(piece)?;
            }
        }
        Some(Format::Bz2) => {
            let mut blocks = Bz2Blocks::new(resources);
            scan_chunks(query, &mut lines, |chunk| blocks.next_chunk(&mut input, chunk).map(|()| false))?;
            blocks.trailing.map_or(Ok(()), |trailing| trailing.refuse_blocks())?;
        }
        None if has_body => return Err(Error::damaged("a stream header is wrong").at(None, 0)),
        None => scan_chunks(query, &mut lines, |chunk| {
            while chunk.len() < CHUNK_LEN
                && (chunk.is_empty() || !input.may_block())
                && !input.peek(1)?.is_empty()
            {
                chunk.extend_from_slice(input.buffered());
                input.consume(input.buffered().len());
            }
            Ok(input.may_block())
        })?,
    }
    if lines.is_wanted { lines.finish() } else { Ok(()) }
}

/// `fill` gives the next bytes, none at the end, and tells whether more may be long in coming.
fn scan_chunks(
    query: &Arc<Query>,
    lines: &mut Lines<impl FnMut(Line) -> bool>,
    mut fill: impl FnMut(&mut Vec<u8>) -> Result<bool>,
) -> Result<()> {
    let mut pipeline = Pipeline::new(Resources::default());
    pipeline.admit(Load { working: 0, held: 2 * CHUNK_LEN })?;
    while lines.is_wanted {
        let mut chunk = Vec::new();
        let filled = fill(&mut chunk);
        let is_over = filled.is_err() || chunk.is_empty();
        if !is_over {
            let query = Arc::clone(query);
            pipeline.push(move |_| Ok(Piece::of_bytes(chunk, &query)));
        }
        let drains = is_over || matches!(filled, Ok(true));
        while lines.is_wanted
            && let Some(piece) = pipeline.next(drains)
        {
            lines.push(piece?)?;
        }
        if is_over && lines.is_wanted {
            return filled.map(drop);
        }
    }
    Ok(())
}
