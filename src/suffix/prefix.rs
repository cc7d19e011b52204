//! The cheap front: orders the LMS suffixes by their first bits in the packed text.
//!
//! A counting sort on the leading bits makes buckets that fit the cache; each is then sorted as
//! words that hold the following bits. What stays tied shares at least one whole LMS step.

use super::groups::{CONTINUES, TAG_BITS, TAG_MASK, depth_tag};
use super::packed::window;
use super::word_sort::{WORD_BITS, WordSorter};
use crate::base::bits::MAX_BITS;
use crate::base::memory::{self, at_least};
use crate::base::{bit_width, counts_to_starts, cpu::Cpu, set_bits};

/// How many LMS suffixes ahead a group's depth is looked for.
pub const LOOKAHEAD: usize = 16;
/// Buckets hold about 2^this suffixes on average.
const BUCKET_SIZE_BITS: u32 = 5;
/// Small buckets get their keys and their tags together, in batches of about this many suffixes.
const BATCH: u32 = 512;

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

/// What is sorted. A word holds bits of the text above the number of a suffix.
#[derive(Clone, Copy)]
struct Suffixes<'a> {
    packed: &'a [u8],
    offsets: &'a [u32],
    index_bits: u32,
}

impl PrefixSorter {
    /// Fills `order`. `offsets` has the first bit of each suffix, then [`LOOKAHEAD`] times `u32::MAX`.
    pub fn sort(
        &mut self,
        packed: &[u8],
        offsets: &[u32],
        order: &mut [u32],
        words: &mut Vec<u64>,
        sorter: &mut WordSorter,
    ) {
        let (cpu, index_bits) = (sorter.cpu, bit_width(order.len()).max(WORD_BITS - MAX_BITS));
        let (suffixes, radix_bits) =
            (Suffixes { packed, offsets, index_bits }, (index_bits - BUCKET_SIZE_BITS).min(16));
        self.bucket_ends.clear();
        let ends = at_least(&mut self.bucket_ends, 1 << radix_bits);
        cpu.run(
            #[inline(always)]
            |_| distribute(packed, &offsets[..order.len()], radix_bits, ends, order),
        );
        let mut sort_buckets = |start: u32, ends: &[u32], shared_bits: u32, waiting: &mut Vec<Bucket>| {
            let members = &mut order[start as usize..ends[ends.len() - 1] as usize];
            let words = at_least(words, members.len());
            suffixes.load_words(cpu, members, shared_bits, words);
            let mut first = 0;
            for end in ends.iter().map(|&end| (end - start) as usize) {
                sorter.sort(&mut words[first..end], index_bits);
                first = end;
            }
            let sorted = Bucket {
                start,
                end: ends[ends.len() - 1],
                shared_bits: shared_bits + WORD_BITS - index_bits,
            };
            cpu.run(
                #[inline(always)]
                |cpu| {
                    suffixes.write_groups(words, members);
                    ends[..ends.len() - 1]
                        .iter()
                        .for_each(|&end| members[(end - start) as usize] &= !TAG_MASK);
                    suffixes.tag_depths(cpu, sorted, members, waiting);
                },
            );
        };
        let (mut start, mut ends) = (0, without_empty(ends));
        while !ends.is_empty() {
            let count = ends.iter().position(|&end| end - start >= BATCH).map_or(ends.len(), |last| last + 1);
            sort_buckets(start, &ends[..count], radix_bits, &mut self.waiting);
            (start, ends) = (ends[count - 1], &ends[count..]);
            while let Some(bucket) = self.waiting.pop() {
                sort_buckets(bucket.start, &[bucket.end], bucket.shared_bits, &mut self.waiting);
            }
        }
    }
}

/// A counting sort by the first `radix_bits`. `ends` starts as zeros.
#[inline(always)]
fn distribute(packed: &[u8], offsets: &[u32], radix_bits: u32, ends: &mut [u32], order: &mut [u32]) {
    let bucket_of = |offset: u32| (window(packed, offset) >> (64 - radix_bits)) as usize;
    for &offset in offsets {
        ends[bucket_of(offset)] += 1;
    }
    counts_to_starts(ends);
    for (suffix, &offset) in offsets.iter().enumerate() {
        let end = &mut ends[bucket_of(offset)];
        order[std::mem::replace(end, *end + 1) as usize] = (suffix as u32) << TAG_BITS;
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
    /// Two short loops, each of which has many cache misses under way at once.
    fn load_words(self, cpu: Cpu, members: &[u32], shared_bits: u32, words: &mut [u64]) {
        cpu.run(
            #[inline(always)]
            move |_| {
                let (Self { packed, offsets, index_bits }, words) = (self, &mut words[..members.len()]);
                let offset_of = |entry: u32| offsets[(entry >> TAG_BITS) as usize] + shared_bits;
                words.iter_mut().zip(members).for_each(|(word, &entry)| *word = offset_of(entry).into());
                words.iter_mut().for_each(|word| *word = window(packed, *word as u32));
                for (word, &entry) in words.iter_mut().zip(members) {
                    *word = *word >> (64 - WORD_BITS) & u64::MAX << index_bits | u64::from(entry >> TAG_BITS);
                }
            },
        );
    }

    /// Writes sorted words back, with each that has the key of the one before as its continuation.
    #[inline(always)]
    fn write_groups(self, words: &[u64], members: &mut [u32]) {
        let index_mask = (1u64 << self.index_bits) - 1;
        let entry_of = |word: u64| ((word & index_mask) as u32) << TAG_BITS;
        members[0] = entry_of(words[0]);
        for ((entry, &word), &before) in members[1..].iter_mut().zip(&words[1..]).zip(words) {
            *entry = entry_of(word) | (u32::from((word ^ before) & !index_mask == 0) * CONTINUES);
        }
    }

    /// Tags the first member of each group. Groups that do not share a whole step wait for more bits.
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
                if depth == 0 {
                    let more = members[first + 1..]
                        .iter()
                        .take_while(|&entry| entry & TAG_MASK == CONTINUES)
                        .count();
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
