//! The cheap front: orders some suffixes, the LMS ones or DC3's sample, by their first bits in the packed text.
//!
//! A counting sort on the leading bits makes buckets that fit the cache; each is then sorted as
//! words that hold the following bits. What stays tied shares at least two steps from one such suffix to
//! the next.

use super::groups::{CONTINUES, TAG_BITS, TAG_MASK, depth_tag};
use super::packed::window;
use super::word_sort::{WORD_BITS, WordSorter, write_entries};
use crate::base::bits::MAX_BITS;
use crate::base::cpu::{Cpu, prefetch};
use crate::base::memory::{self, at_least};
use crate::base::{bit_width, counts_to_starts, set_bits};
use std::ops::Range;

/// How many suffixes ahead a group's depth is looked for.
pub const LOOKAHEAD: usize = 16;
/// Buckets hold about 2^this suffixes on average. With fewer, a bucket's bits and a word's would not fit one window.
const BUCKET_SIZE_BITS: u32 = 5;
/// Small buckets get their keys and their tags together, in batches of about this many suffixes.
const BATCH: u32 = 512;
/// A large group has more members than this.
const LARGE_GROUP: usize = 4;

/// A stretch of `order` whose suffixes agree in their first `shared_bits`.
#[derive(Clone, Copy, Debug)]
struct Bucket {
    start: u32,
    end: u32,
    shared_bits: u32,
}

impl Bucket {
    fn places(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// The buffers of the step.
#[derive(Debug, Default)]
pub struct PrefixSorter {
    /// A large group gets more bits until it shares this many steps.
    wanted_depth: u32,
    bucket_ends: Vec<u32>,
    waiting: Vec<Bucket>,
}

/// What is sorted. A word holds bits of the text above the number of a suffix.
#[derive(Clone, Copy)]
struct Suffixes<'a> {
    packed: &'a [u8],
    offsets: &'a [u32],
    index_bits: u32,
    wanted_depth: u32,
}

impl PrefixSorter {
    /// A sorter that leaves fewer ties, which pays where they go to DC3's recursion.
    pub fn thorough() -> Self {
        Self { wanted_depth: LOOKAHEAD as u32 - 1, ..Self::default() }
    }

    /// Makes `sorted` start with the order. `offsets` has the first bit of each suffix, then [`LOOKAHEAD`] times
    /// `u32::MAX`. With two places for each suffix, the counting sort moves whole words, which spares fetching their
    /// bits from all over the text.
    #[inline(never)]
    pub fn sort(
        &mut self,
        packed: &[u8],
        offsets: &[u32],
        sorted: &mut [u32],
        words: &mut Vec<u64>,
        sorter: &mut WordSorter,
    ) {
        let (cpu, len) = (sorter.cpu, offsets.len() - LOOKAHEAD);
        let suffixes = Suffixes {
            wanted_depth: self.wanted_depth,
            packed,
            offsets,
            index_bits: bit_width(len).max(WORD_BITS - MAX_BITS),
        };
        let radix_bits = (suffixes.index_bits - BUCKET_SIZE_BITS).min(16);
        let moves_words = sorted.len() >= 2 * len;
        self.bucket_ends.clear();
        let ends = at_least(&mut self.bucket_ends, 1 << radix_bits);
        // What the closure owns stays in registers. What it borrows would be loaded anew after each store.
        let (counts, out) = (&mut *ends, &mut *sorted);
        cpu.run(
            #[inline(always)]
            move |_| match moves_words {
                true => suffixes.distribute(
                    radix_bits,
                    counts,
                    out.as_chunks_mut::<2>().0,
                    move |bits, suffix| bytemuck::cast(suffixes.word(bits << radix_bits, suffix)),
                ),
                false => suffixes.distribute(radix_bits, counts, out, |_, suffix| suffix << TAG_BITS),
            },
        );
        let (mut start, mut ends) = (0, without_empty(ends));
        while !ends.is_empty() {
            let count = ends.iter().position(|&end| end - start >= BATCH).map_or(ends.len(), |last| last + 1);
            let batch = Bucket { start, end: ends[count - 1], shared_bits: radix_bits };
            let (places, batch_words) = (batch.places(), at_least(words, batch.places().len()));
            if moves_words {
                bytemuck::cast_slice_mut(batch_words)
                    .copy_from_slice(&sorted[2 * places.start..2 * places.end]);
            } else {
                suffixes.load_words(cpu, &sorted[places], radix_bits, batch_words);
            }
            suffixes.sort_batch(batch, &ends[..count], batch_words, sorted, sorter, &mut self.waiting);
            while let Some(bucket) = self.waiting.pop() {
                let words = &mut words[..bucket.places().len()];
                suffixes.load_words(cpu, &sorted[bucket.places()], bucket.shared_bits, words);
                suffixes.sort_batch(bucket, &[bucket.end], words, sorted, sorter, &mut self.waiting);
            }
            (start, ends) = (batch.end, &ends[count..]);
        }
    }
}

fn without_empty(ends: &mut [u32]) -> &[u32] {
    let (mut count, mut start) = (0, 0);
    for bucket in 0..ends.len() {
        let end = ends[bucket];
        ends[count] = end;
        count += usize::from(end != std::mem::replace(&mut start, end));
    }
    &ends[..count]
}

impl Suffixes<'_> {
    /// The word of a suffix, for a key at the top of `bits`.
    #[inline(always)]
    fn word(self, bits: u64, suffix: u32) -> u64 {
        bits >> (64 - WORD_BITS) & u64::MAX << self.index_bits | u64::from(suffix)
    }

    /// A counting sort of each suffix's `item(bits, suffix)` by the first `radix_bits`. `ends` starts as zeros.
    #[inline(always)]
    fn distribute<T: Copy + Default>(
        self,
        radix_bits: u32,
        ends: &mut [u32],
        out: &mut [T],
        item: impl Fn(u64, u32) -> T,
    ) {
        let (packed, offsets) = (self.packed, &self.offsets[..self.offsets.len() - LOOKAHEAD]);
        let bucket_of = |bits: u64| (bits >> (64 - radix_bits)) as usize;
        for &offset in offsets {
            ends[bucket_of(window(packed, offset))] += 1;
        }
        counts_to_starts(ends);
        // Stores that miss the cache wait for one another, so some places are found and prefetched first.
        let mut moves = [(0, T::default()); 64];
        for (offsets, first) in offsets.chunks(moves.len()).zip((0u32..).step_by(moves.len())) {
            for ((pending, &offset), suffix) in moves.iter_mut().zip(offsets).zip(first..) {
                let bits = window(packed, offset);
                let end = &mut ends[bucket_of(bits)];
                *pending = (std::mem::replace(end, *end + 1), item(bits, suffix));
                prefetch(out, pending.0 as usize);
            }
            moves[..offsets.len()].iter().for_each(|&(place, item)| out[place as usize] = item);
        }
    }

    /// Sorts the `words` of neighbouring buckets with these `ends`, and writes their groups to `order`.
    fn sort_batch(
        self,
        batch: Bucket,
        ends: &[u32],
        words: &mut [u64],
        order: &mut [u32],
        sorter: &mut WordSorter,
        waiting: &mut Vec<Bucket>,
    ) {
        let (members, ends) =
            (&mut order[batch.places()], ends.iter().map(|end| (end - batch.start) as usize));
        let mut first = 0;
        for end in ends.clone() {
            sorter.sort(&mut words[first..end], self.index_bits);
            first = end;
        }
        let sorted = Bucket { shared_bits: batch.shared_bits + WORD_BITS - self.index_bits, ..batch };
        sorter.cpu.run(
            #[inline(always)]
            |cpu| {
                write_entries(words, self.index_bits, CONTINUES, members, |suffix| suffix << TAG_BITS);
                ends.rev().skip(1).for_each(|end| members[end] &= !TAG_MASK);
                self.tag_depths(cpu, sorted, members, waiting);
            },
        );
    }

    /// Two short loops, each of which has many cache misses under way at once.
    fn load_words(self, cpu: Cpu, members: &[u32], shared_bits: u32, words: &mut [u64]) {
        cpu.run(
            #[inline(always)]
            move |_| {
                let (Self { packed, offsets, .. }, words) = (self, &mut words[..members.len()]);
                let offset_of = |entry: u32| offsets[(entry >> TAG_BITS) as usize] + shared_bits;
                words.iter_mut().zip(members).for_each(|(word, &entry)| *word = offset_of(entry).into());
                words.iter_mut().for_each(|word| *word = window(packed, *word as u32));
                for (word, &entry) in words.iter_mut().zip(members) {
                    *word = self.word(*word, entry >> TAG_BITS);
                }
            },
        );
    }

    /// Tags the first member of each group. Groups that share too little wait for more bits.
    #[inline(always)]
    fn tag_depths(self, cpu: Cpu, sorted: Bucket, members: &mut [u32], waiting: &mut Vec<Bucket>) {
        let mut is_open = false;
        for start in (0..members.len() - 1).step_by(64) {
            let mut tags = [0; 64];
            tags.iter_mut()
                .zip(&members[start + 1..])
                .for_each(|(tag, entry)| *tag = (entry & TAG_MASK) as u8);
            let continued = cpu.compare(&tags, &[CONTINUES as u8; 64]).equal;
            let firsts = continued & !(continued << 1 | u64::from(is_open));
            is_open = continued >> 63 == 1;
            for first in set_bits(firsts).map(|bit| start + bit) {
                let depth =
                    shared_steps(&self.offsets[(members[first] >> TAG_BITS) as usize..], sorted.shared_bits);
                let continues = |entry: &u32| entry & TAG_MASK == CONTINUES;
                let is_large = || {
                    members[first + 1..]
                        .first_chunk::<LARGE_GROUP>()
                        .is_some_and(|more| more.iter().all(continues))
                };
                if depth == 0 || (depth < self.wanted_depth && is_large()) {
                    let more = members[first + 1..].iter().take_while(|entry| continues(entry)).count();
                    let start = sorted.start + first as u32;
                    memory::push(waiting, Bucket { start, end: start + 1 + more as u32, ..sorted });
                }
                members[first] |= depth_tag(depth);
            }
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
