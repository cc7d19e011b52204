//! Reads the reference in small pieces, and compares a block with it.

use super::super::window::common_suffix_len;
use super::Reference;
use super::copies::Match;
use crate::base::common_prefix_len;
use crate::error::Result;
use std::ops::Range;

/// A read takes so many bytes on either side at least, and a long match is followed in reads of up to the most.
pub const MIN_READ_LEN: usize = 512;
pub const MAX_READ_LEN: usize = 32 << 10;

/// Saves the system calls for bytes that lie close together.
pub struct BufferedReader<'a> {
    pub reference: &'a Reference,
    /// The bytes that were read last, and where they lie.
    buffer: Vec<u8>,
    buffered: Range<u64>,
}

impl<'a> BufferedReader<'a> {
    pub fn new(reference: &'a Reference) -> Self {
        Self { reference, buffer: Vec::new(), buffered: 0..0 }
    }

    /// The `len` bytes from `start` on, which lie within the reference.
    #[inline]
    pub fn bytes(&mut self, start: u64, len: usize) -> Result<&[u8]> {
        if start < self.buffered.start || start + len as u64 > self.buffered.end {
            let end = self.reference.len().min(start + len.max(MIN_READ_LEN) as u64);
            self.buffered = start.saturating_sub(MIN_READ_LEN as u64)..end;
            self.reference.read(self.buffered.clone(), &mut self.buffer)?;
        }
        Ok(&self.buffer[(start - self.buffered.start) as usize..][..len])
    }
}

pub struct Comparer<'a> {
    reader: BufferedReader<'a>,
    block: &'a [u8],
}

impl<'a> Comparer<'a> {
    pub fn new(reference: &'a Reference, block: &'a [u8]) -> Self {
        Self { reader: BufferedReader::new(reference), block }
    }

    /// The match around `position` of the block and `source` of the reference. It starts at `floor` or later.
    pub fn extend(&mut self, position: usize, source: u64, floor: usize) -> Result<Match> {
        let (block, mut copy) = (self.block, Match { start: position, len: 0, source });
        let mut step = MIN_READ_LEN / 2;
        loop {
            let left = self.reader.reference.len() - (source + copy.len as u64);
            let len = left.min(step.min(block.len() - copy.end()) as u64) as usize;
            let equal = common_prefix_len(
                &block[copy.end()..][..len],
                self.reader.bytes(source + copy.len as u64, len)?,
            );
            copy.len += equal;
            if equal < step {
                break;
            }
            step = (4 * step).min(MAX_READ_LEN);
        }
        step = MIN_READ_LEN / 2;
        loop {
            let len = copy.source.min(step.min(copy.start - floor) as u64) as usize;
            let equal = common_suffix_len(
                &block[copy.start - len..copy.start],
                self.reader.bytes(copy.source - len as u64, len)?,
            );
            copy = Match {
                start: copy.start - equal,
                len: copy.len + equal,
                source: copy.source - equal as u64,
            };
            if equal < step {
                return Ok(copy);
            }
            step = (4 * step).min(MAX_READ_LEN);
        }
    }
}
