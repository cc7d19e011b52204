//! Finds the lines of a `.strz`, `.bz2` or plain file that match a pattern, in parallel and in order.
//!
//! A `bwt` block is decoded only as far as its column, unless that shows a literal that the pattern needs.

mod column;
mod lines;
mod pattern;
mod piece;

mod plain;

pub use pattern::{Pattern, Syntax};
pub use plain::{Caveat, Naming};

use crate::base::{input::Input, memory};
use crate::codec::Workspace;
use crate::error::{Result, catching};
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
pub fn search(
    reader: impl Read,
    naming: Naming,
    query: &Arc<Query>,
    sink: impl FnMut(Line) -> bool,
) -> Result<Option<Caveat>> {
    catching(|| {
        let (mut input, mut lines, resources) =
            (Input::new(reader), Lines::new(query, sink), Resources::default());
        let mut watch = None;
        match Format::detect(input.peek(Format::MAGIC_LEN)?) {
            Some(Format::Strz) => {
                let mut blocks = StrzBlocks::new(Within::new(0..u64::MAX), resources);
                blocks.load_of = needs::searching;
                let make_job = || {
                    let query = Arc::clone(query);
                    move |work: &mut Workspace, place, block| Piece::of_block(work, place, block, &query)
                };
                while lines.is_wanted
                    && let Some(piece) = blocks.next(&mut input, make_job)?
                {
                    lines.push(piece)?;
                }
            }
            Some(Format::Bz2) => {
                let mut blocks = Bz2Blocks::new(Resources { beside: 4 * CHUNK_LEN as u64, ..resources });
                scan_chunks(query, &mut lines, |chunk| blocks.next_chunk(&mut input, chunk).map(|()| false))?;
                blocks.trailing_data().map_or(Ok(()), |trailing| trailing.refuse_blocks())?;
            }
            None => scan_chunks(query, &mut lines, |chunk| {
                while chunk.len() < CHUNK_LEN
                    && (chunk.is_empty() || !input.may_block())
                    && !input.peek(1)?.is_empty()
                {
                    memory::extend(chunk, input.buffered());
                    input.consume(input.buffered().len());
                }
                watch.get_or_insert_with(plain::Watch::default).observe(chunk);
                Ok(input.may_block())
            })?,
        }
        if !lines.is_wanted {
            return Ok(None);
        }
        lines.finish()?;
        watch.map_or(Ok(None), |watch| watch.verdict(naming))
    })
}

/// `fill` gives the next bytes, none at the end, and tells whether more may be long in coming.
fn scan_chunks(
    query: &Arc<Query>,
    lines: &mut Lines<impl FnMut(Line) -> bool>,
    mut fill: impl FnMut(&mut Vec<u8>) -> Result<bool>,
) -> Result<()> {
    let mut pipeline = Pipeline::new(Resources::default());
    while lines.is_wanted {
        let mut chunk = Vec::new();
        let filled = fill(&mut chunk);
        let is_over = filled.is_err() || chunk.is_empty();
        if !is_over {
            pipeline.admit(needs::searching(
                needs::Load { held: 2 * chunk.capacity(), ..Default::default() },
                chunk.len(),
            ))?;
            let query = Arc::clone(query);
            pipeline.push(move |_| Ok(Piece::of_bytes(chunk, &query)));
        }
        let drains = is_over || matches!(filled, Ok(true));
        while lines.is_wanted
            && let Some(piece) = if drains { pipeline.pop() } else { pipeline.pop_or_room() }
        {
            lines.push(piece?)?;
        }
        if is_over && lines.is_wanted {
            return filled.map(drop);
        }
    }
    Ok(())
}
