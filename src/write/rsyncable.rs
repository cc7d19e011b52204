//! Lets the content choose where blocks end, so that an edit changes only the blocks around it.
//!
//! A block ends at the place in its last third where a hash of the 64 bytes before is lowest. After an edit that third
//! has moved, but as long as it still holds the same place, all later blocks are cut as they were.

use std::ops::Range;

/// So many bytes decide the hash, since each step shifts it by one bit.
const HASHED_LEN: usize = u64::BITS as usize;

/// A random word for each byte value.
static WORDS: [u64; 256] = {
    let (mut words, mut state, mut byte) = ([0; 256], 1_u64, 0);
    while byte < 256 {
        state = (state ^ state >> 29).wrapping_add(byte as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        words[byte] = state ^ state >> 32;
        byte += 1;
    }
    words
};

/// The most bytes of a full block of `len` that go on to the next.
pub fn max_rest_len(len: usize) -> usize {
    len / 3
}

/// Where to end the full `block`, among the places that are `allowed`. If none is, it stays whole.
pub fn find_end(block: &[u8], allowed: impl Fn(usize) -> bool) -> usize {
    let Range { start, end } = block.len() - max_rest_len(block.len())..block.len();
    let (mut hash, mut lowest, mut best) = (0_u64, u64::MAX, end);
    let first = start.saturating_sub(HASHED_LEN);
    for (place, &byte) in (first..).zip(&block[first..]) {
        if hash <= lowest && place >= start && allowed(place) {
            (lowest, best) = (hash, place);
        }
        hash = (hash << 1).wrapping_add(WORDS[usize::from(byte)]);
    }
    best
}
