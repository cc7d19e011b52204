//! The `.bz2` format of bzip2, on the same stages as the `bwt` codec.
//!
//! A stream is `BZh`, a level digit, blocks, and an end mark with a checksum. Blocks follow each
//! other bit by bit, and none states its length.

mod crc;
pub mod decode;
pub mod encode;
mod fit;
pub mod parse;
mod phrases;
mod randomised;
pub mod scan;
mod tables;
pub mod text;

use crate::base::Malformed;

/// The first bytes of a stream; a level digit follows.
pub const SIGNATURE: &[u8; 3] = b"BZh";
/// The length of a stream's header.
pub const HEADER_LEN: usize = 4;
/// Starts a block.
pub const BLOCK_MAGIC: u64 = 0x3141_5926_5359;
/// Ends a stream, before its checksum.
pub const END_MAGIC: u64 = 0x1772_4538_5090;
/// The length of either.
pub const MAGIC_BITS: u32 = 48;
/// A block's text, which is its bytes after the first RLE, is at most the level times this.
pub const LEVEL_BYTES: usize = 100_000;
/// The longest text of a block.
pub const MAX_TEXT_LEN: usize = 9 * LEVEL_BYTES;
/// Symbols to a selector.
const GROUP_LEN: usize = 50;
/// The error of a block that needs more input.
pub const CUT_SHORT: Malformed = Malformed("a block runs past the end of the input");

/// The level in the stream header at the start of `bytes`.
pub fn level_of(bytes: &[u8]) -> Option<usize> {
    match bytes.strip_prefix(SIGNATURE)?.first()? {
        digit @ b'1'..=b'9' => Some(usize::from(digit - b'0')),
        _ => None,
    }
}

/// A stream's checksum, with one more block's.
pub fn chain(stream_crc: u32, block_crc: u32) -> u32 {
    stream_crc.rotate_left(1) ^ block_crc
}

#[cfg(test)]
mod tests;
