//! A delta block's list of copies, and its payload around the codec's.

use super::compare::{BufferedReader, MIN_READ_LEN};
use super::{Reference, ReferenceId};
use crate::base::varint::{self, ByteReader, unzigzag, zigzag};
use crate::base::{Malformed, memory, require};
use crate::error::Result;

/// No copy is shorter, since it would cost as much as its bytes.
pub const MIN_LEN: usize = 4;
const MISFIT: &str = "the residue and the copies do not add up to the block";

/// So many bytes from `start` of the block on are those from `source` of the reference on.
#[derive(Clone, Copy, Debug)]
pub struct Match {
    pub start: usize,
    pub len: usize,
    pub source: u64,
}

impl Match {
    pub fn end(&self) -> usize {
        self.start + self.len
    }

    /// The part of it from `start` of the block on, which lies before its end.
    pub fn from(self, start: usize) -> Self {
        let cut = start.saturating_sub(self.start);
        Self { start: self.start + cut, len: self.len - cut, source: self.source + cut as u64 }
    }

    /// How much later it lies in the reference than in the block.
    pub fn shift(&self) -> i64 {
        self.source as i64 - self.start as i64
    }
}

/// The first fields of a delta block's payload.
#[derive(Clone, Copy, Debug)]
pub struct Head {
    pub reference: ReferenceId,
    /// The length of what the codec holds, which is the list and then the residue, and that of the list.
    pub len: usize,
    pub list_len: usize,
}

impl Head {
    pub fn write(&self, out: &mut Vec<u8>) {
        varint::push(out, self.reference.size);
        out.extend(self.reference.checksum.to_le_bytes());
        varint::push(out, self.len as u64);
        varint::push(out, self.list_len as u64);
    }

    /// Reads it for a block of `block_len` bytes.
    pub fn read(fields: &mut ByteReader, block_len: usize) -> Result<Self, Malformed> {
        let reference = ReferenceId { size: fields.varint()?, checksum: fields.u32()? };
        let len = fields.count(block_len, MISFIT)?;
        require(len > 0, MISFIT)?;
        Ok(Self { reference, len, list_len: fields.count(len, MISFIT)? })
    }
}

/// The list of `copies` and then the residue of `block`, and the length of the list.
pub fn subtract(block: &[u8], copies: &[Match]) -> (Vec<u8>, usize) {
    let (mut out, mut end) = (Vec::new(), 0);
    // After an edit in place, the next copy is in line with the last one; after a moved line, with the last but one.
    let mut source_ends = [0u64; 2];
    for copy in copies {
        source_ends[0] += (copy.start - end) as u64;
        let jumps = source_ends.map(|source_end| zigzag(copy.source.wrapping_sub(source_end) as i64));
        memory::reserve_more(&mut out, 3 * varint::MAX_LEN);
        for field in [copy.start - end, copy.len - MIN_LEN] {
            varint::push(&mut out, field as u64);
        }
        varint::push(&mut out, (2 * jumps[0]).min(2 * jumps[1] + 1));
        (end, source_ends) = (copy.end(), [copy.source + copy.len as u64, source_ends[0]]);
    }
    let list_len = out.len();
    memory::reserve(&mut out, list_len + block.len() - copies.iter().map(|copy| copy.len).sum::<usize>());
    end = 0;
    for copy in copies {
        out.extend_from_slice(&block[end..copy.start]);
        end = copy.end();
    }
    out.extend_from_slice(&block[end..]);
    (out, list_len)
}

/// Makes `block`, which ends with the list and the residue, the original.
pub fn apply(head: Head, reference: &Reference, block: &mut [u8]) -> Result<()> {
    let list = memory::copy_of(&block[block.len() - head.len..][..head.list_len]);
    let (mut list, mut source_ends) = (ByteReader(&list), [0u64; 2]);
    let (mut written, mut read) = (0, block.len() - head.len + head.list_len);
    let mut reader = BufferedReader::new(reference);
    while !list.0.is_empty() {
        let gap = list.count(block.len() - read, MISFIT)?;
        let (len, jump) = (list.count(block.len(), MISFIT)? + MIN_LEN, list.varint()?);
        // The residue must still fit after the copy.
        require(len <= read - written, MISFIT)?;
        source_ends[0] += gap as u64;
        let source = source_ends[jump as usize % 2].checked_add_signed(unzigzag(jump / 2));
        let source = source.filter(|source| source.saturating_add(len as u64) <= reference.len());
        let source = source.ok_or(Malformed("a copy lies outside the reference"))?;
        block.copy_within(read..read + gap, written);
        (written, read) = (written + gap, read + gap);
        match len {
            ..MIN_READ_LEN => block[written..][..len].copy_from_slice(reader.bytes(source, len)?),
            _ => reference.fill(source, &mut block[written..][..len])?,
        }
        (written, source_ends) = (written + len, [source + len as u64, source_ends[0]]);
    }
    Ok(require(written == read, MISFIT)?)
}
