//! The stream header. Its layout is the same in every format version.

use super::{MAX_BLOCK_SIZE, MIN_BLOCK_SIZE, push_crc};
use crate::error::{Error, ErrorKind, Result};
use byteorder::{ByteOrder, LittleEndian};

/// The first bytes of a stream.
pub const MAGIC: [u8; 4] = *b"\x93STZ";
/// The length of the header.
pub const LEN: usize = 13;
const VERSION: u8 = 1;

/// The header of a stream with blocks of at most `block_size` bytes.
pub fn write(block_size: usize) -> Vec<u8> {
    let mut header = [&MAGIC[..], &[VERSION], &(block_size as u32).to_le_bytes()].concat();
    push_crc(&mut header, 0);
    header
}

/// The block size in the header at the start of `bytes`.
pub fn read(bytes: &[u8]) -> Result<usize> {
    let header = bytes.get(..LEN).ok_or_else(|| Error::truncated("a stream header"))?;
    if header[..4] != MAGIC || crc32fast::hash(&header[..9]) != LittleEndian::read_u32(&header[9..]) {
        return Err(Error::damaged("the stream header's checksum is wrong"));
    }
    if header[4] != VERSION {
        let version = header[4];
        let origin = if version > VERSION { "was written by a newer strz" } else { "is unknown" };
        let message = format!("format version {version} {origin}; this strz reads version {VERSION}");
        return Err(Error::new(ErrorKind::Unsupported, message));
    }
    let block_size = LittleEndian::read_u32(&header[5..]) as usize;
    if !(MIN_BLOCK_SIZE..=MAX_BLOCK_SIZE).contains(&block_size) {
        return Err(Error::damaged("the block size is out of range"));
    }
    Ok(block_size)
}
