//! Finds and verifies a stream's index from its end.

use crate::base::{Malformed, input::Input, require, varint::ByteReader};
use crate::container::index::{End, Entry, MAX_END_LEN};
use crate::container::record::{FIRST_SKIPPABLE, Header, INDEX, MIN_HEADER_LEN};
use crate::container::{MAX_BLOCK_SIZE, header};
use crate::error::Result;
use std::io::{Read, Seek};

const MISSING: &str = "the index or the end record is missing or wrong";

/// A verified index and end record.
#[derive(Debug)]
pub struct Trailer {
    /// The end record.
    pub end: End,
    /// The entries of the index.
    pub entries: Vec<Entry>,
    /// The stream's block size, as the sums imply it; 0 if it has no block.
    pub block_size: u64,
    /// The length of the header and the records, which is how far before the index the stream starts.
    pub records_len: u64,
    /// Where the index starts.
    pub offset: u64,
    /// Where the stream ends.
    pub end_offset: u64,
}

impl Trailer {
    /// The trailer whose last byte is just before `end_offset`.
    pub fn ending_at(input: &mut Input<impl Read + Seek>, end_offset: u64) -> Result<Self> {
        let tail = input.read_at(end_offset.saturating_sub(MAX_END_LEN as u64)..end_offset)?;
        let record = tail
            .last()
            .and_then(|&len| tail.get(tail.len().checked_sub(len.into())?..))
            .ok_or(Malformed(MISSING))?;
        let index_len = End::parse(record).map_err(|_| Malformed(MISSING))?.index_len;
        // The length is believed only if a header with a right checksum stands where it leads.
        let header = Header { kind: INDEX, body_len: index_len, ..Header::default() }.to_bytes();
        let body_offset =
            (end_offset - record.len() as u64).checked_sub(index_len).ok_or(Malformed(MISSING))?;
        let offset = body_offset.checked_sub(header.len() as u64).ok_or(Malformed(MISSING))?;
        require(input.read_at(offset..body_offset)? == header, MISSING)?;
        let trailer = Self::parse(&input.read_at(body_offset..end_offset)?, index_len, offset, body_offset)?;
        Ok(require(trailer.end_offset == end_offset, MISSING).map(|()| trailer)?)
    }

    /// `bytes` start with the body of the index at `offset`, and lie at `body_offset`.
    pub fn parse(bytes: &[u8], index_len: u64, offset: u64, body_offset: u64) -> Result<Self, Malformed> {
        let (body, rest) = usize::try_from(index_len)
            .ok()
            .and_then(|len| bytes.split_at_checked(len))
            .ok_or(Malformed(MISSING))?;
        let (end, mut crc) = (End::parse(rest)?, crc32fast::Hasher::new());
        crc.update(body);
        let record = end.to_bytes(crc);
        require(rest.starts_with(&record) && end.index_len == index_len, MISSING)?;

        const WRONG: &str = "the index does not add up";
        let entries = Entry::read_all(&mut ByteReader(body))?;
        let is_sane = |entry: &Entry| {
            (MIN_HEADER_LEN as u64..=2 * MAX_BLOCK_SIZE as u64).contains(&entry.record_len)
                && entry.shortfall < MAX_BLOCK_SIZE as u64
        };
        let blocks = entries.iter().filter(|entry| entry.kind < FIRST_SKIPPABLE);
        require(
            entries.iter().all(is_sane) && blocks.clone().count() as u64 == end.blocks && end.len >> 63 == 0,
            WRONG,
        )?;
        let full_len = end.len + blocks.clone().map(|entry| entry.shortfall).sum::<u64>();
        let block_size = full_len / end.blocks.max(1);
        require(block_size * end.blocks == full_len && block_size <= MAX_BLOCK_SIZE as u64, WRONG)?;
        require(blocks.clone().all(|entry| entry.shortfall < block_size), WRONG)?;
        let records_len = header::LEN as u64 + entries.iter().map(|entry| entry.record_len).sum::<u64>();
        Ok(Self {
            end,
            entries,
            block_size,
            records_len,
            offset,
            end_offset: body_offset + index_len + record.len() as u64,
        })
    }

    /// Each block's entry, its offset from the stream's start, and the bytes of the original that it holds.
    pub fn blocks(&self) -> impl Iterator<Item = (&Entry, u64, std::ops::Range<u64>)> {
        let (mut offset, mut original) = (header::LEN as u64, 0);
        self.entries.iter().filter_map(move |entry| {
            offset += entry.record_len;
            let len = (entry.kind < FIRST_SKIPPABLE).then(|| self.block_size - entry.shortfall)?;
            original += len;
            Some((entry, offset - entry.record_len, original - len..original))
        })
    }
}
