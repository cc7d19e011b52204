//! The `.strz` container: a header, blocks, an index and an end record. See `format-spec.md`.

pub mod block;
pub mod header;
pub mod index;
pub mod mask;
pub mod record;
pub mod search_index;

/// The smallest block size that a stream may declare.
pub const MIN_BLOCK_SIZE: usize = 1000;
/// The largest.
pub const MAX_BLOCK_SIZE: usize = crate::suffix::MAX_LEN;

/// Appends the CRC-32 of `out[start..]`.
fn push_crc(out: &mut Vec<u8>, start: usize) {
    out.extend(crc32fast::hash(&out[start..]).to_le_bytes());
}
