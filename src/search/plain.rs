//! Tells plain input from compressed input that has lost its start, where "no match" would be a wrong answer.

use crate::bz2::{self, scan};
use crate::container::record::{Header, MARKER};
use crate::container::{header, index::End};
use crate::error::{Error, Result};
use crate::format::Format;
use std::fmt;

/// This much of the input's start decides whether it is text.
const HEAD_LEN: usize = 4096;
/// This much of its end holds the end of a stream, or a record header.
const TAIL_LEN: usize = 64;

/// What the input's name says of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Naming {
    /// It is named as a compressed file, of a format that is unpacked.
    Compressed,
    /// It has another name, or none.
    Other,
}

/// Why a search that went to the end may still have missed lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Caveat {
    /// The input is in this format, which is not unpacked.
    Foreign(&'static str),
    /// Compressed blocks lie among the input's other bytes.
    EmbeddedBlocks,
}

impl fmt::Display for Caveat {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Foreign(name) => {
                write!(formatter, "{name} data is not unpacked, and was searched as it is")
            }
            Self::EmbeddedBlocks => write!(formatter, "compressed blocks inside it were not unpacked"),
        }
    }
}

/// What is seen of input that does not start with a magic.
#[derive(Debug)]
pub struct Watch {
    naming: Naming,
    head: Vec<u8>,
    /// The last bytes before any zeros at the end, and the very last bytes.
    tail: Vec<u8>,
    edge: Vec<u8>,
    has_blocks: bool,
}

fn keep_last(kept: &mut Vec<u8>, bytes: &[u8]) {
    kept.extend_from_slice(&bytes[bytes.len().saturating_sub(TAIL_LEN)..]);
    kept.drain(..kept.len().saturating_sub(TAIL_LEN));
}

impl Watch {
    pub fn new(naming: Naming) -> Self {
        Self { naming, head: Vec::new(), tail: Vec::new(), edge: Vec::new(), has_blocks: false }
    }

    /// A stored `.strz` block can be text, but a `.bz2` block cannot, and looking for one takes longer.
    fn holds_a_block(&self, bytes: &[u8]) -> bool {
        memchr::memmem::find_iter(bytes, &MARKER).any(|at| Header::parse(&bytes[at..]).is_ok())
            || ((self.naming == Naming::Compressed || !self.is_text())
                && scan::find_block(bytes, 0).is_some())
    }

    /// Takes the next bytes.
    pub fn observe(&mut self, bytes: &[u8]) {
        self.head.extend(bytes.iter().take(HEAD_LEN - self.head.len()));
        if !self.has_blocks {
            let seam = [&self.edge, &bytes[..bytes.len().min(TAIL_LEN)]].concat();
            self.has_blocks = self.holds_a_block(bytes) || self.holds_a_block(&seam);
        }
        if let Some(last) = bytes.iter().rposition(|&byte| byte != 0) {
            self.tail.clone_from(&self.edge);
            keep_last(&mut self.tail, &bytes[..=last]);
        }
        keep_last(&mut self.edge, bytes);
    }

    /// Text in any 8-bit encoding has hardly any control characters; compressed data has one in eight.
    fn is_text(&self) -> bool {
        let is_control = |byte: &&u8| matches!(byte, 0..=6 | 14..=26 | 28..=31);
        self.head.iter().filter(is_control).count() * 50 <= self.head.len()
    }

    fn ends_like_a_stream(&self) -> bool {
        scan::ends_a_stream(&self.edge) || (self.has_blocks && End::at_end_of(&self.tail).is_some())
    }

    /// Once all is seen: an error if the input is a damaged `.strz` or `.bz2` file.
    pub fn verdict(&self) -> Result<Option<Caveat>> {
        let (head, is_named) = (&self.head[..], self.naming == Naming::Compressed);
        if let Some((name, _)) = Format::foreign(head) {
            return Ok(Some(Caveat::Foreign(name)));
        }
        let is_cut = match is_named {
            true => Format::Strz.may_begin(head) || Format::Bz2.may_begin(head),
            // "B" and "BZ" may well be text.
            false => !head.is_empty() && (Format::Strz.may_begin(head) || head == bz2::SIGNATURE),
        };
        if is_cut {
            return Err(Error::truncated("a stream header").at(None, 0));
        }
        let has_body = head.get(header::LEN..).is_some_and(|rest| rest.starts_with(&MARKER))
            || scan::magic_at(head, 8 * bz2::HEADER_LEN) == Some(bz2::BLOCK_MAGIC);
        // An archive that holds compressed files starts with a name or a magic, and ends in its own way.
        let is_archive = head.get(257..262) == Some(b"ustar");
        let is_damaged = !is_archive && (self.ends_like_a_stream() || (self.has_blocks && head[0] == 0));
        if has_body || is_damaged || (is_named && (self.has_blocks || !self.is_text())) {
            return Err(Error::damaged("a stream header is wrong").at(None, 0));
        }
        Ok(self.has_blocks.then_some(Caveat::EmbeddedBlocks))
    }
}
