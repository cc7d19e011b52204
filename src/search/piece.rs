//! The workers' part: rules a block out, or decodes it and finds its lines.

use super::Query;
use super::column::Column;
use super::literals::Kind;
use crate::base::memory::{at_least, zeroed};
use crate::codec::bwt::{self, Tokens};
use crate::codec::{Codec, Workspace};
use crate::container::block::Block;
use crate::container::header::Layout;
use crate::container::search_index::{EDGE_LEN, SearchIndex};
use crate::error::Result;
use crate::pipeline::needs::Load;
use crate::read::Consumer;
use memchr::{memchr, memchr_iter, memrchr};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// A stretch of the input.
pub enum Piece {
    /// A block that holds no literal.
    Skipped(Skipped),
    /// Decoded bytes.
    Scanned(Scanned),
}

/// What is known of a block without decoding it.
pub struct Skipped {
    pub block: Block,
    /// The literals that it is known to lack.
    pub lacks: Kind,
    pub newlines: u64,
    pub head: Vec<u8>,
    pub tail: Vec<u8>,
}

/// Bytes, with the whole lines among them searched.
pub struct Scanned {
    pub bytes: Vec<u8>,
    pub newlines: u64,
    /// From after the first line break to after the last. `None` if there is none.
    pub whole_lines: Option<Range<usize>>,
    /// A bit for each byte, set where a selected line among those starts.
    pub selected: Vec<u64>,
}

/// Takes the blocks of one input.
pub struct Searcher {
    query: Arc<Query>,
    /// Whether blocks are ruled out by the folded literals. Their columns are then not asked for the exact ones, since a
    /// line that crosses two blocks is ruled out only if both lack the same set.
    pub uses_folded: AtomicBool,
}

impl Searcher {
    pub fn new(query: &Arc<Query>) -> Arc<Self> {
        Arc::new(Self { query: Arc::clone(query), uses_folded: AtomicBool::new(false) })
    }
}

fn skipped(block: &mut Block, lacks: Kind, newlines: u64, head: Vec<u8>, tail: Vec<u8>) -> Piece {
    let block = Block { header: block.header, body: std::mem::take(&mut block.body) };
    Piece::Skipped(Skipped { block, lacks, newlines, head, tail })
}

impl Consumer for Searcher {
    type Taken = Piece;
    const TAKES_BY_INDEX: bool = true;

    fn load(load: Load, codec: Codec, len: usize) -> Load {
        /// A line can be longer still, but the threads leave memory for one of this length.
        const LONG_LINE: u64 = 32 << 20;
        // A worker holds the runs of a column. A block at the edge of a line is decoded by the caller.
        let (runs, for_the_caller) =
            if codec.description().sorts { (5 * len, load.working + 2 * load.held) } else { (0, 0) };
        Load {
            working: load.working + runs,
            held: load.held + len / 7,
            shared: load.shared + for_the_caller as u64,
            shared_reserve: load.shared_reserve + LONG_LINE,
            ..load
        }
    }

    fn take_by_index(&self, block: &mut Block, mut record: Block, layout: Layout) -> Option<Piece> {
        let pattern = Some(&self.query.pattern).filter(|_| !self.query.inverts)?;
        let index = SearchIndex::read(record.payload().ok()?, &block.header, layout)?;
        let kind = if pattern.literals(Kind::Folded).is_some() { Kind::Folded } else { Kind::Exact };
        self.uses_folded.store(kind == Kind::Folded, Relaxed);
        let newlines = if pattern.terminator() == 0 { index.zeros } else { index.newlines };
        let is_ruled_out = !pattern.literals(kind)?.iter().any(|literal| index.may_hold(literal));
        is_ruled_out.then(|| skipped(block, kind, newlines, index.head.to_vec(), index.tail.to_vec()))
    }

    /// Skips `block` if its column shows that it holds no literal.
    fn take(
        &self,
        work: &mut Workspace,
        block: &mut Block,
        _: u64,
        _: &mut Vec<u8>,
    ) -> Result<Option<Piece>> {
        let (header, mut bytes) = (block.header, Vec::new());
        let len = header.len as usize;
        let Query { pattern, inverts, .. } = &*self.query;
        if let Some(literals) = pattern.literals(Kind::Exact).filter(|_| !inverts && len > EDGE_LEN)
            && !self.uses_folded.load(Relaxed)
            && header.kind == Codec::Bwt.id()
            // The first RLE changes the text, and makes the block cheap to decode anyway.
            && Tokens::is_without_rle(block.payload()?)
        {
            work.switch_to(Codec::Bwt);
            let tokens = Tokens::read(work.cpu, &block.body, len, |count| at_least(&mut work.tokens, count))?;
            let column = Column::new(&tokens, &mut work.runs)?;
            if literals.iter().all(|literal| column.rows_of(literal).is_empty()) {
                let newlines = column.count(pattern.terminator()).into();
                let (head, tail) = (column.head(EDGE_LEN), column.tail(EDGE_LEN));
                return Ok(Some(skipped(block, Kind::Exact, newlines, head, tail)));
            }
            bytes = zeroed(len);
            bwt::restore(work.cpu, &mut work.arena, column.runs, &tokens.starts, &mut bytes)?;
            header.verify(crc32fast::hash(&bytes))?;
        } else {
            block.decode(work, &mut bytes)?;
        }
        Ok(Some(Piece::of_bytes(bytes, &self.query)))
    }
}

impl Piece {
    /// Searches the whole lines of `bytes`.
    pub fn of_bytes(bytes: Vec<u8>, query: &Query) -> Self {
        let terminator = query.pattern.terminator();
        let whole_lines = memchr(terminator, &bytes)
            .zip(memrchr(terminator, &bytes))
            .map(|(first, last)| first + 1..last + 1);
        let mut selected = zeroed::<u64>(bytes.len().div_ceil(64));
        let mut select = |line: Range<usize>| selected[line.start / 64] |= 1 << (line.start % 64);
        let Range { mut start, end } = whole_lines.clone().unwrap_or_default();
        while start < end {
            let matching = query.pattern.find_line(&bytes[..end - 1], start);
            if query.inverts {
                let others = start..matching.as_ref().map_or(end, |line| line.start);
                memchr_iter(terminator, &bytes[others.clone()]).map(|at| others.start + at).fold(
                    start,
                    |line_start, line_end| {
                        select(line_start..line_end);
                        line_end + 1
                    },
                );
            }
            start = matching.as_ref().map_or(end, |line| line.end + 1);
            matching.into_iter().filter(|_| !query.inverts).for_each(&mut select);
        }
        let newlines = memchr_iter(terminator, &bytes).count() as u64;
        Self::Scanned(Scanned { bytes, newlines, whole_lines, selected })
    }
}
