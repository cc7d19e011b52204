//! The workers' part: rules a block out, or decodes it and finds its lines.

use super::Query;
use super::codes::{Codes, Outline};
use super::column::Column;
use super::literals::{Kind, Literals};
use crate::base::memory::{at_least, zeroed};
use crate::base::varint::ByteReader;
use crate::codec::bwt::{self, Tokens};
use crate::codec::{self, Codec, Workspace, fields::Parts};
use crate::container::block::Block;
use crate::container::header::Layout;
use crate::container::search_index::{EDGE_LEN, SearchIndex};
use crate::error::Result;
use crate::filter::fields::{Edition, Table};
use crate::packing::meaning_of;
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
    let block = Block {
        header: block.header,
        body: std::mem::take(&mut block.body),
        reference: block.reference.take(),
    };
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
        let is_wanted = !inverts && len > EDGE_LEN && !self.uses_folded.load(Relaxed);
        let literals = pattern.literals(Kind::Exact).filter(|_| is_wanted && !header.is_delta());
        let finding = match (literals, meaning_of(header.kind, Layout::Unknown)) {
            (Some(literals), (Codec::Bwt, None)) => {
                ask_plain(work, block.payload()?, len, literals, pattern.terminator())?
            }
            (Some(literals), (Codec::Bwt, Some(edition))) => {
                ask_filtered(work, edition, block.payload()?, len, literals, pattern.terminator())?
            }
            _ => Finding::Unasked,
        };
        match finding {
            Finding::RuledOut(Outline { newlines, head, tail }) => {
                return Ok(Some(skipped(block, Kind::Exact, newlines, head, tail)));
            }
            Finding::Decoded(decoded) => {
                header.verify(crc32fast::hash(&decoded))?;
                bytes = decoded;
            }
            Finding::Unasked => _ = block.decode(work, &mut bytes)?,
        }
        Ok(Some(Piece::of_bytes(bytes, &self.query)))
    }
}

/// What came of asking a block's column.
enum Finding {
    RuledOut(Outline),
    /// It may hold a literal, so these are its bytes, which are not verified yet.
    Decoded(Vec<u8>),
    /// It has no column that could be asked.
    Unasked,
}

/// Asks the payload of a `bwt` block of `len` bytes for `literals`.
fn ask_plain(
    work: &mut Workspace,
    payload: &[u8],
    len: usize,
    literals: &Literals,
    terminator: u8,
) -> Result<Finding> {
    // The first RLE changes the text, and makes the block cheap to decode anyway.
    if !Tokens::is_without_rle(payload) {
        return Ok(Finding::Unasked);
    }
    work.switch_to(Codec::Bwt);
    let tokens = Tokens::read(work.cpu, payload, len, |count| at_least(&mut work.tokens, count))?;
    let column = Column::new(&tokens, &mut work.runs)?;
    if literals.iter().all(|literal| column.rows_of(literal).is_empty()) {
        let (head, tail) = (column.head(EDGE_LEN), column.tail(EDGE_LEN));
        return Ok(Finding::RuledOut(Outline { newlines: column.count(terminator).into(), head, tail }));
    }
    let mut bytes = zeroed(len);
    bwt::restore(work.cpu, &mut work.arena, column.runs, &tokens.starts, &mut bytes)?;
    Ok(Finding::Decoded(bytes))
}

/// Asks the payload of a `bwt` block with fields. That takes a text which is a piece of its own.
fn ask_filtered(
    work: &mut Workspace,
    edition: Edition,
    payload: &[u8],
    len: usize,
    literals: &Literals,
    terminator: u8,
) -> Result<Finding> {
    let parts = Parts::read(payload, len)?;
    let [(head_len, head), (text_len, text)] = parts.pieces[..] else { return Ok(Finding::Unasked) };
    if !Tokens::is_without_rle(text) || text_len <= 2 * EDGE_LEN + 1 {
        return Ok(Finding::Unasked);
    }
    let mut bytes = zeroed(head_len);
    codec::decode(work, Codec::Bwt, head, &mut bytes)?;
    let mut after_table = ByteReader(&bytes);
    let table = Table::read(&mut after_table, edition).ok();
    let table = table
        .filter(|table| table.residual_bytes() == after_table.0.len() as u64 && Codes::can_follow(table));
    if let Some(table) = table {
        let tokens = Tokens::read(work.cpu, text, text_len, |count| at_least(&mut work.tokens, count))?;
        let column = Column::new(&tokens, &mut work.runs)?;
        if let Some(outline) = Codes::new(&table, &column).rule_out(literals, terminator) {
            return Ok(Finding::RuledOut(outline));
        }
        let text = &mut at_least(&mut bytes, len)[head_len..][..text_len];
        bwt::restore(work.cpu, &mut work.arena, column.runs, &tokens.starts, text)?;
    } else {
        codec::decode(work, Codec::Bwt, text, &mut at_least(&mut bytes, len)[head_len..][..text_len])?;
    }
    parts.expand(work, edition, &mut bytes)?;
    Ok(Finding::Decoded(bytes))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::{Method, fields};
    use crate::samples;

    #[test]
    fn a_filtered_block_is_ruled_out_only_by_what_it_lacks() {
        let mut with_escapes = samples::prose(1, 400_000);
        for (place, byte) in with_escapes.iter_mut().step_by(997).zip(samples::noise(1, 400)) {
            *place = byte | 128;
        }
        for (text, has_columns) in [(with_escapes, false), (samples::log(1, 400_000), true)] {
            let mut work = Workspace::default();
            let filtered = fields::encode(&mut work, Method::default(), &mut text.clone()).ok().unwrap();
            assert_eq!(filtered.table.columns.is_empty(), !has_columns);
            let mut ask = |literal: &[u8]| {
                let literals = Literals::exact(&regex_syntax::hir::Hir::literal(literal)).unwrap();
                ask_filtered(
                    &mut work,
                    filtered.table.edition(),
                    &filtered.payload,
                    text.len(),
                    &literals,
                    b'\n',
                )
                .unwrap()
            };
            for absent in [&b"quetzal"[..], b"GET /logout", b"te te te te te te te te te"] {
                let Finding::RuledOut(outline) = ask(absent) else { panic!("{}", absent.escape_ascii()) };
                assert_eq!(outline.newlines, memchr_iter(b'\n', &text).count() as u64);
                assert!(has_columns || (text.starts_with(&outline.head) && text.ends_with(&outline.tail)));
            }
            for (start, len) in (990..1000).flat_map(|start| [1, 2, 9, 30].map(|len| (start, len))) {
                assert!(matches!(ask(&text[start..][..len]), Finding::Decoded(bytes) if bytes == text));
            }
        }
    }
}
