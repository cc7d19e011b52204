//! The stream header. Its layout is the same in every format version.

use super::record::{is_delta_kind, is_linked_kind};
use super::{MAX_BLOCK_SIZE, MIN_BLOCK_SIZE, push_crc};
use crate::error::{Error, ErrorKind, Result};
use crate::far::MAX_SPAN;
use byteorder::{ByteOrder, LittleEndian};

/// The first bytes of a stream.
pub const MAGIC: [u8; 4] = *b"\x93STZ";
/// The length of the header.
pub const LEN: usize = 13;
const PLAIN_VERSION: u8 = 1;
const LINKED_VERSION: u8 = 2;
const DELTA_VERSION: u8 = 3;
/// The format versions that can be read, for messages.
pub const READ_VERSIONS: &str = "versions 1 to 3";

/// What a header says of its stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// Independent blocks of at most this many bytes.
    Plain(u32),
    /// Linked blocks, in spans of this many bytes.
    Linked(u32),
    /// Blocks of at most this many bytes, which copy from a reference.
    Delta(u32),
    /// The header is not at hand, or not trusted, as in recovery. Blocks of every kind are then allowed.
    Unknown,
}

impl Layout {
    /// The length that no block exceeds.
    pub fn block_size(self) -> usize {
        match self {
            Self::Plain(size) | Self::Linked(size) | Self::Delta(size) => MAX_BLOCK_SIZE.min(size as usize),
            Self::Unknown => MAX_BLOCK_SIZE,
        }
    }

    /// The length of a span, if there are any.
    pub fn span(self) -> Option<u64> {
        if let Self::Linked(span) = self { Some(span.into()) } else { None }
    }

    /// Whether a block of `kind` has a meaning in this version.
    pub fn allows(self, kind: u8) -> bool {
        match self {
            Self::Plain(_) => !is_linked_kind(kind) && !is_delta_kind(kind),
            Self::Linked(_) => is_linked_kind(kind),
            Self::Delta(_) => is_delta_kind(kind),
            Self::Unknown => true,
        }
    }
}

/// The header of a stream.
pub fn write(layout: Layout) -> Vec<u8> {
    let (version, size) = match layout {
        Layout::Linked(span) => (LINKED_VERSION, span),
        Layout::Delta(block_size) => (DELTA_VERSION, block_size),
        _ => (PLAIN_VERSION, layout.block_size() as u32),
    };
    let mut header = [&MAGIC[..], &[version], &size.to_le_bytes()].concat();
    push_crc(&mut header, 0);
    header
}

/// What the header at the start of `bytes` says.
pub fn read(bytes: &[u8]) -> Result<Layout> {
    let header = bytes.get(..LEN).ok_or_else(|| Error::truncated("a stream header"))?;
    if header[..4] != MAGIC || crc32fast::hash(&header[..9]) != LittleEndian::read_u32(&header[9..]) {
        return Err(Error::damaged("the stream header's checksum is wrong"));
    }
    let size = LittleEndian::read_u32(&header[5..]);
    let is_up_to = |max: u64| (MIN_BLOCK_SIZE as u64..=max).contains(&size.into());
    match header[4] {
        PLAIN_VERSION if is_up_to(MAX_BLOCK_SIZE as u64) => Ok(Layout::Plain(size)),
        DELTA_VERSION if is_up_to(MAX_BLOCK_SIZE as u64) => Ok(Layout::Delta(size)),
        PLAIN_VERSION | DELTA_VERSION => Err(Error::damaged("the block size is out of range")),
        LINKED_VERSION if is_up_to(MAX_SPAN) => Ok(Layout::Linked(size)),
        LINKED_VERSION => Err(Error::damaged("the span is out of range")),
        version => {
            let origin = if version > DELTA_VERSION { "was written by a newer strz" } else { "is unknown" };
            let message = format!("format version {version} {origin}; this strz reads {READ_VERSIONS}");
            Err(Error::new(ErrorKind::Unsupported, message))
        }
    }
}
