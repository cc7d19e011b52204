//! The thresholds by which damage is judged. The bytes seldom prove what happened to them, so each rule draws a line
//! between two explanations. The second half of the file bounds the work that a forged file can cause.

use crate::container::index::End;

/// No stream that holds any data is shorter: an empty one takes 35 bytes, and a block's header more than 20.
const SMALLEST_STREAM: u64 = 55;

/// Whether `len` bytes that nothing explains are enough to have been a stream with data in it.
pub fn could_be_a_stream(len: u64) -> bool {
    len >= SMALLEST_STREAM
}

/// Whether damage may well have repeated all of `len` bytes, as a resumed transfer repeats its last buffer. A second
/// copy of so short a stream is in doubt wherever there is other damage.
pub fn may_be_repeated_whole(len: u64) -> bool {
    len <= 64 << 10
}

/// Whether two copies of a record at this `distance` can be of two copies of a stream of `stream_len` bytes. Those
/// would lie a whole stream apart, less what damage has removed, for which a quarter is allowed. Nearer copies are
/// taken for bytes that were repeated.
pub fn is_a_stream_apart(distance: u64, stream_len: u64) -> bool {
    distance >= stream_len - stream_len / 4
}

/// Whether records that come again from [a stream apart](is_a_stream_apart), in `len` bytes, make a second copy of
/// their stream. Less than half of it is more likely a stretch that has strayed.
pub fn is_second_copy(len: u64, stream_len: u64) -> bool {
    len >= stream_len / 2
}

/// The same for a run of `count` parity records, of which so many are `known` already, in a group that has `total`.
/// Most of the run must be repetitions, and it must be more than a third of the group's parity.
pub fn is_second_copy_of_parity(count: usize, known: usize, total: usize) -> bool {
    2 * known > count && 3 * count > total
}

/// Whether a gap of `len` bytes after a stream was padding before it was damaged, since most of it is still `zeros`.
pub fn was_padding(zeros: u64, len: u64) -> bool {
    2 * zeros > len
}

/// Whether `end`, whose checksum cannot be checked, is likely the end record of a stream within `len` bytes. An entry
/// of the index takes 3 to 9 bytes for each block, and the entries of parity under a hundredth of the stream.
pub fn is_plausible_end(end: End, len: u64) -> bool {
    end.blocks <= len
        && end.index_len.checked_sub(3 * end.blocks).is_some_and(|more| more <= 6 * end.blocks + len / 100)
}

/// Damage seldom moves so many bytes in one piece, so an intact stretch of this length is taken to be in its place.
pub const LONG_ANCHOR: u64 = 64 << 10;

/// Mended bytes that are closer than this are reported as one place, since some bytes of a bad sector are right by
/// chance.
pub const MERGED_GAP: u64 = 512;

/// How far after the last record an end record is looked for when the index is gone. That covers the index of more
/// than 100,000 blocks.
pub const END_SEARCH_LEN: u64 = 1 << 20;

/// A shard is tried at no more places than this, and a place for no more shards, so that the search stays linear in a
/// repetitive file.
pub const MAX_SHARD_TRIES: usize = 4;

/// A parity group is offered to this many of the nearest streams on either side, so that the time stays linear in a
/// file of many streams.
pub const MAX_CANDIDATE_STREAMS: usize = 2;

/// A parity record must state a position below this. No real stream is as long, and sums of such positions cannot
/// overflow.
pub const MAX_POSITION: u64 = 1 << 48;

/// How many bytes all parity groups together may claim. A file of `file_len` bytes could not restore more, since
/// there is at most as much parity as data.
pub fn most_protected_len(file_len: u64) -> u64 {
    2 * file_len + (1 << 16)
}

/// How much of a stream lies from the first to the last of parity groups that protect `len` bytes. The parity between
/// them takes as much again at most, and its headers less than that.
pub fn most_covered_len(len: u64) -> u64 {
    3 * len
}

/// How many bytes planning may read of a file of `file_len`. A real file takes under ten passes.
pub fn read_allowance(file_len: u64) -> u64 {
    file_len.saturating_mul(64).saturating_add(64 << 20)
}

/// How many zeros recovery writes for the lost blocks of a file of `file_len`, unless there is an output limit. One
/// forged offset could otherwise fill a disk.
pub fn hole_allowance(file_len: u64) -> u64 {
    file_len.saturating_mul(1000).saturating_add(1 << 30)
}
