//! The cheap front: orders the LMS suffixes by their first bits in the packed text.
//!
//! A counting sort on the leading bits makes buckets that fit the cache; each is then sorted as
//! words that hold the following bits. What stays tied shares at least one whole LMS step.

use super::groups::{CONTINUES, TAG_BITS, depth_tag};
use super::word_sort::{WORD_BITS, WordSorter};
use crate::base::bits::{MAX_BITS, top_bits, window};
use crate::base::{
    bit_width, counts_to_starts,
    cpu::prefetch,
    memory::{self, at_least},
};

/// How many LMS suffixes ahead a group's depth is looked for.
pub const LOOKAHEAD: usize = 16;
/// How many suffixes ahead each of the two dependent loads of a key is prefetched.
const AHEAD: usize = 40;
/// Buckets hold about 2^this suffixes on average.
const BUCKET_SIZE_BITS: u32 = 5;

/// A stretch of `order` whose suffixes agree in their first `shared_bits`.
#[derive(Clone, Copy, Debug)]
struct Bucket {
    start: u32,
    end: u32,
    shared_bits: u32,
}

/// The buffers of the step.
#[derive(Debug, Default)]
pub struct PrefixSorter {
    bucket_ends: Vec<u32>,
    waiting: Vec<Bucket>,
}

impl PrefixSorter {
    /// Fills `order`. `offsets` has the first bit of each suffix, then [`LOOKAHEAD`] times `u32::MAX`.
    #[inline(always)]
    pub fn sort(
        &mut self,
        packed: &[u8],
        offsets: &[u32],
        order: &mut [u32],
        words: &mut Vec<u64>,
        sorter: &mut WordSorter,
    ) {
        let radix_bits = bit_width(order.len()).saturating_sub(BUCKET_SIZE_BITS).min(16);
        self.distribute(packed, &offsets[..order.len()], order, radix_bits);
        let index_bits = bit_width(order.len());
        let key_bits = (WORD_BITS - index_bits).min(MAX_BITS);
        let mut start = 0;
        for bucket in 0..self.bucket_ends.len() {
            let end = self.bucket_ends[bucket];
            if end - start > 1 {
                self.waiting.push(Bucket { start, end, shared_bits: radix_bits });
            }
            start = end;
            while let Some(bucket) = self.waiting.pop() {
                let range = bucket.start as usize..bucket.end as usize;
                let words = at_least(words, range.len());
                for (word, place) in words.iter_mut().zip(range.clone()) {
                    if let Some(ahead) = order[place..].first_chunk::<{ 2 * AHEAD }>() {
                        prefetch(offsets, (ahead[2 * AHEAD - 1] >> TAG_BITS) as usize);
                        prefetch(packed, offsets[(ahead[AHEAD] >> TAG_BITS) as usize] as usize / 8 + 4);
                    }
                    let suffix = order[place] >> TAG_BITS;
                    let bits = window(packed, (offsets[suffix as usize] + bucket.shared_bits) as usize);
                    *word = bits >> (64 - key_bits) << index_bits | u64::from(suffix);
                }
                sorter.sort(words, index_bits);
                let sorted = Bucket { shared_bits: bucket.shared_bits + key_bits, ..bucket };
                self.write_groups(words, index_bits, offsets, sorted, &mut order[range]);
            }
        }
    }

    #[inline(always)]
    fn distribute(&mut self, packed: &[u8], offsets: &[u32], order: &mut [u32], radix_bits: u32) {
        let bucket_of = |offset: u32| top_bits(window(packed, offset as usize), radix_bits) as usize;
        self.bucket_ends.clear();
        let next = at_least(&mut self.bucket_ends, 1 << radix_bits);
        for &offset in offsets {
            next[bucket_of(offset)] += 1;
        }
        counts_to_starts(next);
        for (suffix, &offset) in offsets.iter().enumerate() {
            let place = &mut next[bucket_of(offset)];
            order[*place as usize] = (suffix as u32) << TAG_BITS;
            *place += 1;
        }
    }

    /// Writes sorted words back as groups. Those that do not share a whole step wait for more bits.
    #[inline(always)]
    fn write_groups(
        &mut self,
        words: &mut [u64],
        index_bits: u32,
        offsets: &[u32],
        bucket: Bucket,
        members: &mut [u32],
    ) {
        // An edge is noted where a stretch of equal keys starts to repeat, and again where it ends.
        // The edges take the place of words that were read.
        let (mut edge_count, mut previous_key, mut was_tied) = (0, u64::MAX, false);
        for (place, entry) in members[..words.len()].iter_mut().enumerate() {
            let word = words[place];
            let key = word >> index_bits;
            let is_tied = key == previous_key;
            *entry = ((word ^ key << index_bits) as u32) << TAG_BITS | (u32::from(is_tied) * CONTINUES);
            words[edge_count] = place as u64;
            edge_count += usize::from(is_tied != was_tied);
            (previous_key, was_tied) = (key, is_tied);
        }
        words[edge_count] = words.len() as u64;
        for edges in words[..edge_count + usize::from(was_tied)].as_chunks::<2>().0 {
            let [second, end] = edges.map(|edge| edge as u32);
            let first = &mut members[second as usize - 1];
            let depth = shared_steps(&offsets[(*first >> TAG_BITS) as usize..], bucket.shared_bits);
            if depth == 0 {
                let tied = Bucket { start: bucket.start + second - 1, end: bucket.start + end, ..bucket };
                memory::push(&mut self.waiting, tied);
            }
            *first |= depth_tag(depth);
        }
    }
}

/// How many LMS steps lie within `shared_bits` of the suffix at `offsets[0]`. The last LMS position
/// in reach does not count: the bytes that make it one may differ among the group.
#[inline(always)]
fn shared_steps(offsets: &[u32], shared_bits: u32) -> u32 {
    let reach = offsets[0] + shared_bits;
    let in_reach: u32 = offsets[1..=LOOKAHEAD].iter().map(|&offset| u32::from(offset <= reach)).sum();
    in_reach.saturating_sub(1)
}
