//! The index and the end record, which close a stream.

use super::record::{self, FIRST_SKIPPABLE, Header};
use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, memory, require};
use crc32fast::Hasher;

/// No end record is longer.
pub const MAX_END_LEN: usize = 3 * varint::MAX_LEN + 9;

/// The fault of an end record that disagrees with its stream.
pub const WRONG_END: &str = "the end record does not match the blocks";

/// The CRC-32 of a stream's blocks' CRC-32s, which shows that the blocks belong together.
#[derive(Clone, Debug, Default)]
pub struct Chain(Hasher);

impl Chain {
    /// The chain of blocks with these checksums.
    pub fn of(crcs: impl Iterator<Item = u32>) -> u32 {
        crcs.fold(Self::default(), Self::with).0.finalize()
    }

    fn with(mut self, crc: u32) -> Self {
        self.0.update(&crc.to_le_bytes());
        self
    }
}

/// What the index says about one record.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// As in the record's header.
    pub kind: u8,
    /// The length of header and body.
    pub record_len: u64,
    /// How much shorter than the block size a block is.
    pub shortfall: u64,
}

impl Entry {
    /// Reads the body of an index.
    pub fn read_all(fields: &mut ByteReader) -> Result<Vec<Self>, Malformed> {
        let mut entries = Vec::new();
        while !fields.0.is_empty() {
            let (kind, record_len) = (fields.byte()?, fields.varint()?);
            let shortfall = if kind < FIRST_SKIPPABLE { fields.varint()? } else { 0 };
            memory::push(&mut entries, Self { kind, record_len, shortfall });
        }
        Ok(entries)
    }
}

/// The end record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct End {
    /// How many blocks the stream has.
    pub blocks: u64,
    /// The length of its original.
    pub len: u64,
    /// The length of the index's body.
    pub index_len: u64,
    /// The [`Chain`] of its blocks.
    pub chain: u32,
}

impl End {
    /// The record's bytes. Its checksum goes on from that of the index's body.
    pub fn to_bytes(self, mut index_crc: Hasher) -> Vec<u8> {
        let mut out = Vec::with_capacity(MAX_END_LEN);
        [self.blocks, self.len, self.index_len].into_iter().for_each(|field| varint::push(&mut out, field));
        out.extend(self.chain.to_le_bytes());
        let own_len = out.len() as u8 + 5;
        index_crc.update(&out);
        index_crc.update(&[own_len]);
        out.extend(index_crc.finalize().to_le_bytes());
        out.push(own_len);
        out
    }

    /// The fields of the end record with which `bytes` seem to end, not verified.
    pub fn at_end_of(bytes: &[u8]) -> Option<Self> {
        let record = &bytes[bytes.len().checked_sub((*bytes.last()?).into())?..];
        let end = Self::parse(record).ok()?;
        (end.to_bytes(Hasher::new()).len() == record.len() && end.blocks <= end.len.min(end.index_len))
            .then_some(end)
    }

    /// The fields at the start of `bytes`, not verified.
    pub fn parse(bytes: &[u8]) -> Result<Self, Malformed> {
        let mut fields = ByteReader(bytes);
        Ok(Self {
            blocks: fields.varint()?,
            len: fields.varint()?,
            index_len: fields.varint()?,
            chain: fields.u32()?,
        })
    }
}

/// Sums up a stream's records as they pass, in constant memory. The writer closes the stream with
/// the result, and the reader compares it with what it finds.
#[derive(Clone, Debug)]
pub struct Tally {
    block_size: u64,
    end: End,
    chain: Chain,
    index_crc: Hasher,
}

impl Tally {
    /// For a stream that has no records yet.
    pub fn new(block_size: usize) -> Self {
        let end = End { blocks: 0, len: 0, index_len: 0, chain: 0 };
        Self { block_size: block_size as u64, end, chain: Chain::default(), index_crc: Hasher::new() }
    }

    /// Counts the next record, whose header takes `header_len` bytes, and appends its entry to `index`.
    pub fn add(&mut self, header: &Header, header_len: usize, index: &mut Vec<u8>) -> Result<(), Malformed> {
        let start = index.len();
        memory::reserve_more(index, 1 + 2 * varint::MAX_LEN);
        index.push(header.kind);
        varint::push(index, header_len as u64 + header.body_len);
        if header.is_block() {
            require(header.offset == self.end.len, "a block is missing, repeated or out of order")?;
            require(header.len <= self.block_size, "a block is longer than the stream's block size")?;
            varint::push(index, self.block_size - header.len);
            self.chain = std::mem::take(&mut self.chain).with(header.crc);
            self.end.blocks += 1;
            self.end.len += header.len;
        }
        self.index_crc.update(&index[start..]);
        self.end.index_len += (index.len() - start) as u64;
        Ok(())
    }

    /// The header of the index.
    pub fn index_header(&self) -> Header {
        Header { kind: record::INDEX, body_len: self.end.index_len, ..Header::default() }
    }

    /// The CRC-32 of the index's body.
    pub fn index_crc(&self) -> u32 {
        self.index_crc.clone().finalize()
    }

    /// The chain of the blocks so far.
    pub fn chain(&self) -> u32 {
        self.chain.0.clone().finalize()
    }

    /// The end record.
    pub fn end_record(&self) -> Vec<u8> {
        End { chain: self.chain(), ..self.end }.to_bytes(self.index_crc.clone())
    }
}
