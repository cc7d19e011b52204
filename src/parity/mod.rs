//! Reed-Solomon parity over a stream's own bytes. Section 9 of `format-spec.md` has the layout.
//!
//! The stream's header and other records are cut into *groups*, and a group into *shards*. A checksum for each
//! shard tells which are damaged, and any that are can be rebuilt from as many parity shards.

pub mod code;
mod erasures;
pub mod protector;
pub mod record;

/// The length of a group. The last takes the rest too, and so is shorter than two.
pub const GROUP_LEN: usize = 24 << 20;
/// This much parity is held back to the stream's end, where it stands between a cut and the data.
const HELD_LEN: usize = 8 << 20;

/// The memory for protecting or mending the first `len` bytes of a stream.
pub fn footprint(len: u64, percent: u32) -> u64 {
    let group = len.min(2 * GROUP_LEN as u64);
    let parity = (len * u64::from(percent) / 90).min(HELD_LEN as u64 + group * u64::from(percent) / 90);
    code::TABLES_LEN + group + group / 2 + 2 * parity + (1 << 20)
}
