//! The ordered part: numbers the lines, and puts together those that cross from piece to piece.

use super::piece::{EDGE_LEN, Piece, Scanned, Skipped};
use super::{Line, Query};
use crate::base::{memory, set_bits};
use crate::codec::Workspace;
use crate::container::block::Block;
use crate::error::Result;
use memchr::{memchr, memchr_iter, memrchr};

/// Some of the open line.
enum Part {
    Bytes(Vec<u8>),
    /// Whatever follows the block's last line break. It is decoded only if the line may match.
    Block(Block),
}

/// Takes the pieces in order, and hands the selected lines to `sink` until that returns false.
pub struct Lines<'a, Sink> {
    query: &'a Query,
    sink: Sink,
    /// Whether `sink` wants more.
    pub is_wanted: bool,
    /// The line breaks and the bytes before the next piece.
    newlines: u64,
    offset: u64,
    /// The line that is not ended yet, and whether a literal is in it.
    open: Vec<Part>,
    may_match: bool,
    /// The last bytes before the next piece.
    edge: Vec<u8>,
    work: Workspace,
    window: crate::far::window::Window,
}

impl<'a, Sink: FnMut(Line) -> bool> Lines<'a, Sink> {
    /// At the start of the input.
    pub fn new(query: &'a Query, sink: Sink) -> Self {
        let (open, edge, work) = (Vec::new(), Vec::new(), Workspace::default());
        Self {
            query,
            sink,
            is_wanted: true,
            newlines: 0,
            offset: 0,
            open,
            may_match: false,
            edge,
            work,
            window: Default::default(),
        }
    }

    /// Takes the next piece.
    pub fn push(&mut self, piece: Piece) -> Result<()> {
        match piece {
            Piece::Linked(place, header, links, residue) => {
                let mut range =
                    header.link(&links, &residue, &mut self.window).map_err(|error| place.blame(error))?;
                while self.is_wanted && !range.is_empty() {
                    let bytes = memory::copy_of(self.window.start_of(range.clone()));
                    range.start += bytes.len();
                    self.push(Piece::of_bytes(bytes, self.query))?;
                }
            }
            Piece::Skipped(Skipped { mut block, newlines, head, tail }) => {
                self.cross_edge(&head, &tail);
                if newlines > 0 {
                    let mut bytes = Vec::new();
                    if self.may_match {
                        block.decode(&mut self.work, &mut bytes)?;
                    }
                    self.end_line(&bytes[..memchr(b'\n', &bytes).unwrap_or(0)], true)?;
                }
                (self.newlines, self.offset) = (self.newlines + newlines, self.offset + block.header.len);
                self.open.push(Part::Block(block));
            }
            Piece::Scanned(Scanned { bytes, newlines, whole_lines, selected }) => {
                self.cross_edge(
                    &bytes[..bytes.len().min(EDGE_LEN)],
                    &bytes[bytes.len().saturating_sub(EDGE_LEN)..],
                );
                if let Some(whole_lines) = &whole_lines {
                    let first = &bytes[..whole_lines.start - 1];
                    self.may_match |= self.query.pattern.has_literal_in(first);
                    self.end_line(first, true)?;
                }
                let (mut number, mut counted) = (self.newlines + 1, 0);
                for start in selected
                    .into_iter()
                    .enumerate()
                    .flat_map(|(word, bits)| set_bits(bits).map(move |bit| 64 * word + bit))
                {
                    number += memchr_iter(b'\n', &bytes[counted..start]).count() as u64;
                    counted = start;
                    let line = &bytes[start..][..memchr(b'\n', &bytes[start..]).unwrap_or(0)];
                    self.emit(Line { number, offset: self.offset + start as u64, bytes: line });
                }
                let last = &bytes[whole_lines.map_or(0, |lines| lines.end)..];
                self.may_match |= self.query.pattern.has_literal_in(last);
                self.open.push(Part::Bytes(memory::copy_of(last)));
                (self.newlines, self.offset) = (self.newlines + newlines, self.offset + bytes.len() as u64);
            }
        }
        Ok(())
    }

    /// Ends the input, and with it a last line that has no line break.
    pub fn finish(mut self) -> Result<()> {
        self.end_line(&[], false)
    }

    fn cross_edge(&mut self, head: &[u8], tail: &[u8]) {
        self.may_match |=
            self.query.inverts || self.query.pattern.has_literal_in(&[&self.edge, head].concat());
        self.edge.extend_from_slice(tail);
        self.edge.drain(..self.edge.len().saturating_sub(EDGE_LEN));
    }

    /// Ends the open line with `last`, the first bytes of the next piece.
    fn end_line(&mut self, last: &[u8], has_line_break: bool) -> Result<()> {
        let parts = std::mem::take(&mut self.open);
        if !std::mem::take(&mut self.may_match) && !self.query.inverts {
            return Ok(());
        }
        let mut line = Vec::new();
        for part in parts {
            match part {
                Part::Bytes(bytes) => memory::extend(&mut line, &bytes),
                Part::Block(mut block) => {
                    let mut bytes = Vec::new();
                    block.decode(&mut self.work, &mut bytes)?;
                    memory::extend(&mut line, &bytes[memrchr(b'\n', &bytes).map_or(0, |at| at + 1)..]);
                }
            }
        }
        let offset = self.offset.saturating_sub(line.len() as u64);
        memory::extend(&mut line, last);
        if (has_line_break || !line.is_empty())
            && self.query.pattern.find(&line, 0).is_some() != self.query.inverts
        {
            self.emit(Line { number: self.newlines + 1, offset, bytes: &line });
        }
        Ok(())
    }

    fn emit(&mut self, line: Line) {
        self.is_wanted = self.is_wanted && (self.sink)(line);
    }
}
