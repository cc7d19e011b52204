//! Tells plain input from compressed input that has lost its start, whose bytes would be a wrong answer.

use super::Naming;
use crate::bz2::{self, scan};
use crate::container::record::{Header, MARKER};
use crate::container::{header, index::End};
use crate::error::{Error, ErrorKind, Result};
use crate::foreign::Foreign;
use crate::format::Format;

/// This much of the input's start decides whether it is text.
pub const HEAD_LEN: usize = 4096;
/// This much of its end holds the end of a stream, or a record header.
const TAIL_LEN: usize = 64;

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
            || ((self.naming != Naming::Plain || !self.is_text()) && scan::find_block(bytes, 0).is_some())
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

    /// Fails if what was seen is a compressed file that is damaged, or in a format that only its name tells.
    pub fn verdict(&self) -> Result<()> {
        let (head, is_named) = (&self.head[..], self.naming != Naming::Plain);
        let is_cut = match is_named {
            true => Format::Strz.may_begin(head) || Format::Bz2.may_begin(head) || Foreign::may_begin(head),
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
        if has_body || is_damaged || (is_named && self.has_blocks) {
            return Err(Error::damaged("a stream header is wrong").at(None, 0));
        }
        match self.naming {
            _ if self.is_text() => Ok(()),
            Naming::Plain => Ok(()),
            Naming::Own(_) => Err(Error::damaged("a stream header is wrong").at(None, 0)),
            Naming::Foreign(format) => {
                Err(Error::damaged(&format!("the {format} header is wrong")).at(None, 0))
            }
            Naming::Brotli => {
                Err(Error::new(ErrorKind::UnknownFormat, "this is brotli data, which strz does not unpack"))
            }
        }
    }

    /// Fails if compressed blocks lie among the other bytes, as in an archive of compressed files.
    pub fn require_no_blocks(&self) -> Result<()> {
        if self.has_blocks {
            return Err(Error::new(
                ErrorKind::UnknownFormat,
                "compressed blocks inside it were not unpacked",
            ));
        }
        Ok(())
    }
}
