//! The ordered part: numbers the lines, puts together those that cross from piece to piece, and adds context.

use super::backlog::{Backlog, start_of_last};
use super::literals::{Kind, Literals};
use super::piece::{Piece, Scanned};
use super::{Event, Line, Query};
use crate::base::{memory, set_bits};
use crate::container::search_index::EDGE_LEN;
use crate::error::{Error, ErrorKind, Result};
use crate::foreign::Foreign;
use crate::format::Format;
use memchr::{memchr, memchr_iter};

const KINDS: [Kind; 2] = [Kind::Exact, Kind::Folded];

/// Takes the pieces in order, and hands the lines to show to `sink` until that returns false.
pub struct Lines<'a, Sink> {
    query: &'a Query,
    terminator: u8,
    sink: Sink,
    is_refused: bool,
    /// The line breaks and the bytes before the next piece.
    newlines: u64,
    offset: u64,
    backlog: Backlog,
    /// For each of the [`KINDS`], whether such a literal may be in the line that is not ended yet. If either is not, the
    /// line cannot match.
    may_hold: [bool; 2],
    /// Whether the folded literals are worth looking for.
    pub uses_folded: bool,
    /// The first bytes of all, which tell whether the contents are compressed in their turn.
    start: Vec<u8>,
    /// The last bytes before the next piece.
    edge: Vec<u8>,
    /// The number of the last line that was shown, and how many after it are due as context.
    shown: u64,
    due: u64,
    /// How many more lines may be selected.
    allowance: u64,
}

impl<'a, Sink: FnMut(Event) -> bool> Lines<'a, Sink> {
    /// At the start of the input.
    pub fn new(query: &'a Query, sink: Sink) -> Self {
        let terminator = query.pattern.terminator();
        Self {
            query,
            terminator,
            sink,
            is_refused: false,
            newlines: 0,
            offset: 0,
            backlog: Backlog::new(terminator, query.before),
            may_hold: [false; 2],
            uses_folded: false,
            start: Vec::new(),
            edge: Vec::new(),
            shown: 0,
            due: 0,
            allowance: query.max_count,
        }
    }

    /// Whether more input can lead to more lines.
    pub fn is_wanted(&self) -> bool {
        !self.is_refused && (self.allowance > 0 || self.due > 0)
    }

    /// Says what the memory is needed for, if `error` is that it ran out while much of a line was held.
    pub fn explain(&self, error: Error) -> Error {
        let megabytes = self.backlog.len() / 1_000_000;
        if error.kind() != ErrorKind::MemoryLimit || megabytes < 2 {
            return error;
        }
        let subject = if self.query.before > 0 { "a line with the context before it" } else { "a line" };
        let message = format!(
            "{subject} has at least {megabytes} MB and does not fit: it needs at least {} MB of memory",
            2 * megabytes
        );
        Error::new(ErrorKind::MemoryLimit, message)
    }

    /// Tells the sink of an event that is no line.
    pub fn report(&mut self, event: Event) {
        self.is_refused = self.is_refused || (self.is_wanted() && !(self.sink)(event));
    }

    /// Takes the next piece.
    pub fn push(&mut self, piece: Piece) -> Result<()> {
        match piece {
            Piece::Skipped(mut skipped) => {
                self.note_edge(&skipped.head);
                let unknown = KINDS.map(|kind| kind != skipped.lacks);
                self.may_hold = [0, 1].map(|kind| self.may_hold[kind] || unknown[kind]);
                if skipped.newlines > 0 && (self.may_hold == [true; 2] || self.due > 0) {
                    let bytes = self.backlog.decode(&mut skipped.block)?;
                    return self.push(Piece::of_bytes(bytes, self.query));
                }
                if skipped.newlines > 0 {
                    self.may_hold = unknown;
                }
                self.pass(&skipped.tail, skipped.block.header.len, skipped.newlines);
                self.backlog.push_skipped(skipped);
            }
            Piece::Scanned(scanned) => {
                let (bytes, mut open) = (&scanned.bytes, 0);
                self.note_edge(&bytes[..bytes.len().min(EDGE_LEN)]);
                if let Some(whole_lines) = &scanned.whole_lines {
                    self.end_line(Some(&bytes[..whole_lines.start - 1]))?;
                    self.show_whole_lines(&scanned, whole_lines.start)?;
                    open = whole_lines.end;
                }
                self.note(|literals| literals.occur_in(&bytes[open..]));
                self.pass(
                    &bytes[bytes.len().saturating_sub(EDGE_LEN)..],
                    bytes.len() as u64,
                    scanned.newlines,
                );
                self.backlog.push_bytes(bytes, scanned.newlines);
            }
        }
        Ok(())
    }

    /// Reports that a stream ends with `fault`. Its last line ends there too, and is not joined with the first line of
    /// the `next` stream.
    pub fn cut(&mut self, fault: &Error, next: u64) -> Result<()> {
        if self.edge.last().is_some_and(|&last| last != self.terminator) {
            self.push(Piece::of_bytes(vec![self.terminator], self.query))?;
        }
        self.report(Event::Damage(fault, Some(next)));
        Ok(())
    }

    /// Ends the input, and with it a last line that has no line break.
    pub fn finish(&mut self) -> Result<()> {
        self.end_line(None)
    }

    /// Fails if the contents are compressed in their turn, so that no line of theirs could be found.
    pub fn require_unpacked(&self) -> Result<()> {
        let inner = match (Format::detect(&self.start), Foreign::detect(&self.start)) {
            (Some(format), _) => format.to_string(),
            (None, Some(format)) => format.to_string(),
            (None, None) => return Ok(()),
        };
        Err(Error::new(
            ErrorKind::UnknownFormat,
            format!("it holds {inner} data, which was not unpacked in its turn"),
        ))
    }

    fn note_edge(&mut self, head: &[u8]) {
        if self.offset == self.start.len() as u64 {
            self.start.extend(head.iter().take(EDGE_LEN - self.start.len()));
        }
        let tail = std::mem::take(&mut self.edge);
        self.note(|literals| literals.cross(&tail, head));
        self.edge = tail;
    }

    /// Notes the kinds of literals that more of the open line `holds`.
    fn note(&mut self, holds: impl Fn(&Literals) -> bool) {
        for (may_hold, kind) in self.may_hold.iter_mut().zip(KINDS) {
            let is_unused = kind == Kind::Folded && !self.uses_folded;
            *may_hold = *may_hold || is_unused || self.query.pattern.literals(kind).is_none_or(&holds);
        }
    }

    fn pass(&mut self, tail: &[u8], len: u64, newlines: u64) {
        self.edge.extend_from_slice(tail);
        self.edge.drain(..self.edge.len().saturating_sub(EDGE_LEN));
        self.offset += len;
        self.newlines += newlines;
    }

    /// Ends the open line with `last`, the next piece's bytes before its first line break.
    fn end_line(&mut self, last: Option<&[u8]>) -> Result<()> {
        let Query { pattern, inverts, .. } = self.query;
        self.note(|literals| literals.occur_in(last.unwrap_or_default()));
        let may_match = std::mem::take(&mut self.may_hold) == [true; 2];
        if !self.is_wanted() || !(may_match || *inverts || self.due > 0) {
            return Ok(());
        }
        let mut bytes = self.backlog.recall(0)?;
        let (number, offset) = (self.newlines + 1, self.offset.saturating_sub(bytes.len() as u64));
        memory::extend(&mut bytes, last.unwrap_or_default());
        if last.is_none() && bytes.is_empty() {
            return Ok(());
        }
        let is_selected = self.allowance > 0 && pattern.is_match(&bytes) != *inverts;
        if is_selected && let count @ 1.. = self.context_before(number) {
            let text = self.backlog.recall(count)?;
            self.show_context(&text, number - count, self.offset - text.len() as u64, count);
        }
        if is_selected || self.due > 0 {
            self.show(Line { number, offset, bytes: &bytes, is_selected, is_ended: last.is_some() });
        }
        Ok(())
    }

    /// How many lines before the selected line `number` are to be shown.
    fn context_before(&self, number: u64) -> u64 {
        self.query.before.min(number - 1 - self.shown)
    }

    /// The lines of a piece from `first` on, where its second starts.
    fn show_whole_lines(&mut self, scanned: &Scanned, first: usize) -> Result<()> {
        let (bytes, words) = (&scanned.bytes, scanned.selected.iter().enumerate());
        let (mut number, mut counted) = (self.newlines + 2, first);
        for start in words.flat_map(|(word, &bits)| set_bits(bits).map(move |bit| 64 * word + bit)) {
            if self.allowance == 0 || self.is_refused {
                break;
            }
            self.show_context(&bytes[counted..start], number, self.offset + counted as u64, self.due);
            number += memchr_iter(self.terminator, &bytes[counted..start]).count() as u64;
            let count = self.context_before(number);
            match start_of_last(count, self.terminator, &bytes[..start]) {
                Some(from) => {
                    self.show_context(&bytes[from..start], number - count, self.offset + from as u64, count)
                }
                None => {
                    let mut text = self.backlog.recall(self.newlines + 1 + count - number)?;
                    let offset = self.offset - text.len() as u64;
                    memory::extend(&mut text, &bytes[..start]);
                    self.show_context(&text, number - count, offset, count);
                }
            }
            let line = &bytes[start..][..memchr(self.terminator, &bytes[start..]).unwrap_or(0)];
            self.show(Line {
                number,
                offset: self.offset + start as u64,
                bytes: line,
                is_selected: true,
                is_ended: true,
            });
            number += 1;
            counted = start + line.len() + 1;
        }
        self.show_context(&bytes[counted..], number, self.offset + counted as u64, self.due);
        Ok(())
    }

    /// Shows up to `count` whole lines of `text`, the first of which has this `number` and `offset`.
    fn show_context(&mut self, text: &[u8], number: u64, offset: u64, count: u64) {
        let mut start = 0;
        for (index, end) in (0..count).zip(memchr_iter(self.terminator, text)) {
            let (number, offset) = (number + index, offset + start as u64);
            self.show(Line { number, offset, bytes: &text[start..end], is_selected: false, is_ended: true });
            start = end + 1;
        }
    }

    fn show(&mut self, line: Line) {
        self.is_refused = self.is_refused || !(self.sink)(Event::Line(line));
        self.shown = line.number;
        self.due = if line.is_selected { self.query.after } else { self.due.saturating_sub(1) };
        self.allowance -= u64::from(line.is_selected);
    }
}
