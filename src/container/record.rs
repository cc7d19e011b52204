//! Record headers: of blocks, of skippable records and of the index.

use super::{MAX_BLOCK_SIZE, push_crc};
use crate::base::varint::{self, ByteReader, TOO_SHORT};
use crate::base::{Malformed, require};
use crate::error::{Error, Result};

/// Starts every record, and occurs in no block's body.
pub const MARKER: [u8; 4] = [0xb7, 0xd3, 0x8e, 0xf5];
/// Kinds below this are blocks, and name their codec.
pub const FIRST_SKIPPABLE: u8 = 0x80;
/// The kind of a linked block is this plus its residue's codec.
pub const FIRST_LINKED: u8 = 16;
/// The kind of a delta block is this plus that of what its codec holds.
pub const FIRST_DELTA: u8 = 32;
/// The kind of a block with fields has this bit.
pub const WITH_FIELDS: u8 = 8;
/// The kind of a parity record.
pub const PARITY: u8 = 128;
/// The kind of a block's search index.
pub const SEARCH_INDEX: u8 = 129;
/// The kind of the index.
pub const INDEX: u8 = 0xff;
/// No header of a block or a skippable record is shorter.
pub const MIN_HEADER_LEN: usize = 15;
/// No record header is longer.
pub const MAX_HEADER_LEN: usize = 5 + 4 * varint::MAX_LEN + 12;

/// Whether blocks of `kind` are linked.
pub fn is_linked_kind(kind: u8) -> bool {
    (FIRST_LINKED..FIRST_DELTA).contains(&kind)
}

/// Whether blocks of `kind` copy from a reference.
pub fn is_delta_kind(kind: u8) -> bool {
    (FIRST_DELTA..FIRST_DELTA + FIRST_LINKED).contains(&kind)
}

/// A record header. Fields that its kind lacks are 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Header {
    /// A codec, a skippable kind, or [`INDEX`].
    pub kind: u8,
    /// The length of the body.
    pub body_len: u64,
    /// What the body is XORed with.
    pub key: u64,
    /// The CRC-32 of the body as it is stored.
    pub body_crc: u32,
    /// A block's original length.
    pub len: u64,
    /// A block's offset in its stream's original.
    pub offset: u64,
    /// The CRC-32 of a block's original.
    pub crc: u32,
}

impl Header {
    /// Whether the record is a block.
    pub fn is_block(&self) -> bool {
        self.kind < FIRST_SKIPPABLE
    }

    /// Fails unless `crc` is the checksum of the body.
    pub fn verify_body(&self, crc: u32) -> Result<(), Malformed> {
        require(crc == self.body_crc, "a record body's checksum is wrong")
    }

    /// Whether the record is a linked block.
    pub fn is_linked(&self) -> bool {
        is_linked_kind(self.kind)
    }

    /// Whether the record is a delta block.
    pub fn is_delta(&self) -> bool {
        is_delta_kind(self.kind)
    }

    /// The header's bytes.
    pub fn to_bytes(self) -> Vec<u8> {
        let mut out = Vec::with_capacity(MAX_HEADER_LEN);
        out.extend(MARKER);
        out.push(self.kind);
        varint::push(&mut out, self.body_len);
        if self.kind != INDEX {
            varint::push(&mut out, self.key);
            out.extend(self.body_crc.to_le_bytes());
        }
        if self.is_block() {
            varint::push(&mut out, self.len);
            varint::push(&mut out, self.offset);
            out.extend(self.crc.to_le_bytes());
        }
        push_crc(&mut out, 0);
        out
    }

    /// The verified header at the start of `bytes`, and its length. Fails with [`TOO_SHORT`] if
    /// more bytes are needed.
    pub fn parse(bytes: &[u8]) -> Result<(Self, usize), Malformed> {
        let mut fields = ByteReader(bytes);
        require(fields.bytes(MARKER.len())? == MARKER, "a record's sync marker is missing")?;
        let mut header = Self { kind: fields.byte()?, body_len: fields.varint()?, ..Self::default() };
        if header.kind != INDEX {
            header.key = fields.varint()?;
            header.body_crc = fields.u32()?;
        }
        if header.is_block() {
            header.len = fields.varint()?;
            header.offset = fields.varint()?;
            header.crc = fields.u32()?;
        }
        let checked_len = bytes.len() - fields.0.len();
        require(
            fields.u32()? == crc32fast::hash(&bytes[..checked_len]),
            "a record header's checksum is wrong",
        )?;

        let max_body_len = match header.kind {
            INDEX => u64::MAX >> 1,
            FIRST_SKIPPABLE.. => MAX_BLOCK_SIZE as u64,
            // It has its lists even if nothing shrinks.
            _ if header.is_linked() || header.is_delta() => {
                header.len.saturating_add(header.len / 256 + 1024)
            }
            _ => header.len,
        };
        require(
            header.len <= MAX_BLOCK_SIZE as u64 && (header.len > 0) == header.is_block(),
            "a block's length is out of range",
        )?;
        require(header.body_len <= max_body_len, "a record's body is too long")?;
        require(
            header.key >> 32 == 0 && header.offset >> 63 == 0,
            "a record header's field is out of range",
        )?;
        Ok((header, checked_len + 4))
    }
}

/// The error for a fault in parsing `what`: running out of bytes there means that the input is cut.
pub fn parse_error(fault: Malformed, what: &str) -> Error {
    if fault == TOO_SHORT { Error::truncated(what) } else { fault.into() }
}
