//! Breaks ties by prefix doubling, from the end of the text to its start.
//!
//! A group that shares `h` steps is sorted by the ranks of the suffixes `h` steps on, and each
//! new group adds the depth of the group it was sorted by. Going right to left, the suffix under
//! the sweep always looks at one that is already in place, so a long repeat costs one visit per
//! suffix where rounds over all groups would cost one for each doubling of its length.

use super::groups::{CONTINUES, SORTED, TAG_BITS, TAG_MASK, depth_tag, tag_depth};
use super::word_sort::WordSorter;
use crate::base::cpu::{Cpu, prefetch};
use crate::base::{memory::at_least, set_bits};
use std::hint::select_unpredictable;

/// Up to this many suffixes, prefetching their ranks costs more than it saves.
const FITS_CACHE: usize = if cfg!(fuzzing) { 1 << 10 } else { 1 << 19 };
/// A word holds a rank above this many bits of a suffix.
const SUFFIX_BITS: u32 = 30;
/// The tags in use: a block has at most 2^25 LMS suffixes.
const DEPTH_TAGS: usize = depth_tag(1 << 25) as usize + 1;

/// The tag of the sum of two depths.
static DEPTH_SUMS: [[u8; 128]; DEPTH_TAGS] = {
    let mut sums = [[0; 128]; DEPTH_TAGS];
    let mut pair = 0;
    while pair < DEPTH_TAGS * DEPTH_TAGS {
        let (a, b) = (pair / DEPTH_TAGS, pair % DEPTH_TAGS);
        sums[a][b] = depth_tag(tag_depth(a as u32) + tag_depth(b as u32)) as u8;
        pair += 1;
    }
    sums
};

/// Sorts groups until none is left (true) or `budget` suffixes were moved (false).
#[inline(always)]
pub fn refine(
    cpu: Cpu,
    order: &mut [u32],
    ranks: &mut [u32],
    mut budget: usize,
    words: &mut Vec<u64>,
    sorter: &mut WordSorter,
) -> bool {
    for chunk_start in (0..ranks.len()).step_by(64).rev() {
        let chunk = &ranks[chunk_start..ranks.len().min(chunk_start + 64)];
        let mut tags = [SORTED as u8; 64];
        tags.iter_mut().zip(chunk).for_each(|(tag, rank)| *tag = (rank & TAG_MASK) as u8);
        let tied = !cpu.compare(&tags, &[SORTED as u8; 64]).equal;
        for index in set_bits(tied) {
            prefetch(order, (chunk[index] >> TAG_BITS) as usize);
        }
        if ranks.len() > FITS_CACHE {
            set_bits(tied).for_each(|index| prefetch_keys(order, ranks, chunk[index]));
        }
        for from_end in set_bits(tied.reverse_bits()) {
            let rank = ranks[chunk_start + 63 - from_end];
            if rank & TAG_MASK != SORTED {
                let moved = split_group(order, ranks, rank, words, sorter);
                let Some(left) = budget.checked_sub(moved) else { return false };
                budget = left;
            }
        }
    }
    true
}

/// Prefetches the keys of the first few members of the group of `rank`.
#[inline(always)]
fn prefetch_keys(order: &[u32], ranks: &[u32], rank: u32) {
    for entry in order[(rank >> TAG_BITS) as usize..].iter().take(4) {
        prefetch(ranks, ((entry >> TAG_BITS) + tag_depth(rank & TAG_MASK)) as usize);
    }
}

/// Sorts the group of `rank` by the ranks beyond its shared steps, and returns its size.
#[inline(always)]
fn split_group(
    order: &mut [u32],
    ranks: &mut [u32],
    rank: u32,
    words: &mut Vec<u64>,
    sorter: &mut WordSorter,
) -> usize {
    let (start, tag) = (rank >> TAG_BITS, rank & TAG_MASK);
    let depth = tag_depth(tag);
    let members = &mut order[start as usize..];
    let word_of = |entry: u32| {
        let suffix = entry >> TAG_BITS;
        u64::from(ranks[(suffix + depth) as usize]) << SUFFIX_BITS | u64::from(suffix)
    };
    let continues = |entry: &u32| entry & TAG_MASK == CONTINUES;
    if !members.get(2).is_some_and(continues) {
        // One of the two is under the sweep, so their keys differ.
        let (a, b) = (word_of(members[0]), word_of(members[1]));
        for (place, word) in [a.min(b), a.max(b)].into_iter().enumerate() {
            let suffix = word as u32 % (1 << SUFFIX_BITS);
            members[place] = suffix << TAG_BITS;
            ranks[suffix as usize] = (start + place as u32) << TAG_BITS;
        }
        return 2;
    }
    let len = 3 + members[3..].iter().take_while(|entry| continues(entry)).count();
    let words = at_least(words, len + 1);
    if ranks.len() > FITS_CACHE {
        members[..len.min(256)]
            .iter()
            .for_each(|entry| prefetch(ranks, ((entry >> TAG_BITS) + depth) as usize));
    }
    for (word, &entry) in words.iter_mut().zip(&members[..len]) {
        *word = word_of(entry);
    }
    sorter.sort(&mut words[..len], SUFFIX_BITS);
    words[len] = u64::MAX;
    let sums = &DEPTH_SUMS[tag as usize];
    let (mut group, mut is_continuation) = (0, false);
    for (place, (pair, entry)) in words.windows(2).zip(members).enumerate() {
        let (key, suffix) = (pair[0] >> SUFFIX_BITS, pair[0] as u32 % (1 << SUFFIX_BITS));
        let next_is_tied = key == pair[1] >> SUFFIX_BITS;
        let tag = select_unpredictable(next_is_tied, u32::from(sums[key as usize & 127]), SORTED);
        group = select_unpredictable(is_continuation, group, (start + place as u32) << TAG_BITS | tag);
        *entry = suffix << TAG_BITS | select_unpredictable(is_continuation, CONTINUES, tag);
        ranks[suffix as usize] = group;
        is_continuation = next_is_tied;
    }
    len
}
