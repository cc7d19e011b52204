//! Quick looks at a segment that tell which methods are worth their time.

use crate::base::{bit_width, common_prefix_len, entropy_bits, histogram, memory};
use std::ops::Range;

const MIN_MATCH: usize = 6;
const MAX_HASH_BITS: u32 = 20;

/// Whether two of `bytes` are equal less than `1 + 1 / margin` times as often as chance would have it.
pub fn is_flat(bytes: &[u8], margin: u64) -> bool {
    let len = bytes.len() as u64;
    let equal_pairs = histogram(bytes).iter().map(|&count| u64::from(count).pow(2)).sum::<u64>() - len;
    256 * equal_pairs <= len * len + len * len / margin
}

/// A greedy LZ77 parse that only counts. It looks at one earlier place for each position.
pub struct Greedy {
    last_places: Vec<u32>,
}

impl Greedy {
    pub fn new(block_len: usize) -> Self {
        Self { last_places: memory::zeroed(block_len.next_power_of_two().clamp(256, 1 << MAX_HASH_BITS)) }
    }

    fn slot_of(&self, hash: u64) -> usize {
        (hash >> (64 - self.last_places.len().ilog2())) as usize
    }

    /// About the length of the parse of `block[range]`. It finds matches in the ranges that it was given before, and
    /// in those that an `earlier` parse was given.
    #[inline(never)]
    pub fn estimate(&mut self, block: &[u8], range: Range<usize>, earlier: Option<&Self>) -> usize {
        let block = &block[..range.end];
        let (mut position, mut literals, mut match_bits, mut last_distance) = (range.start, [0; 256], 0, 1);
        while let Some(&word) = block[position..].first_chunk() {
            let hash = (u64::from_le_bytes(word) << (64 - 8 * MIN_MATCH)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let slot = self.slot_of(hash);
            let mut source = std::mem::replace(&mut self.last_places[slot], position as u32) as usize;
            let len_at = |source: usize| {
                if source < position { common_prefix_len(&block[position..], &block[source..]) } else { 0 }
            };
            let (repeated, mut found) = (len_at(position.wrapping_sub(last_distance)), len_at(source));
            if let Some(earlier) = earlier {
                let other = earlier.last_places[earlier.slot_of(hash)] as usize;
                (found, source) = (found, source).max((len_at(other), other));
            }
            if repeated >= 3 && repeated + 3 >= found {
                match_bits += u64::from(4 + bit_width(repeated));
                position += repeated;
            } else if found >= MIN_MATCH {
                last_distance = position - source;
                match_bits += u64::from(4 + bit_width(found) + bit_width(last_distance));
                position += found;
            } else {
                literals[usize::from(word[0])] += 1;
                position += 1;
            }
        }
        ((match_bits + entropy_bits(&literals)) / 8) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parse_finds_the_matches_of_an_earlier_one() {
        // An empty table points to the block's start, so the copy is of something else.
        let noise = crate::samples::noise(1, 10_000);
        let block = [&noise[..], &noise[50..]].concat();
        let mut first = Greedy::new(block.len());
        first.estimate(&block, 0..10_000, None);
        let [alone, after] = [None, Some(&first)]
            .map(|earlier| Greedy::new(10_000).estimate(&block, 10_000..block.len(), earlier));
        assert!(alone > 9000 && after < 100, "{alone}, {after}");
    }
}
