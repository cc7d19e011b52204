//! Sorts the suffixes at positions 0 modulo 3, and merges them with the sorted sample.
//!
//! Within two symbols, any two suffixes both reach the sample, where ranks decide. Here a member of the sample
//! goes by its *slot*, its number in text order, and any other suffix by the number of its triple.

use super::{Arena, Sample, Symbol};
use crate::base::cpu::{Cpu, prefetch};
use crate::base::{counts_to_starts, memory::zeroed_box};
use bytemuck::Zeroable;
use std::hint::select_unpredictable;

/// Suffixes whose keys are fetched together, so that their cache misses overlap.
const BATCH: usize = 512;
/// Parts of a batch that are merged in turn, since each step of one waits for the step before.
const LANES: usize = 4;
/// Three numbers of this many bits fit a word.
const NARROW_BITS: u32 = 21;

#[inline(always)]
fn position_of(slot: u32) -> u32 {
    slot + slot / 2 + 1
}

/// `suffixes` ends with the sorted sample, as `index << 1`, and is left holding the suffix array.
#[inline(never)]
pub(super) fn merge<S: Symbol>(
    cpu: Cpu,
    text: &[S],
    alphabet: usize,
    sample: Sample,
    ranks: &mut [u32],
    suffixes: &mut [u32],
    mut arena: Arena,
) {
    let (mut rest, mut triples) =
        (arena.take::<u32>(sample.first_class), arena.take::<u32>(sample.first_class + 1));
    let (rest, mut next) = (rest.items(), arena.take::<u32>(alphabet + 1));
    cpu.run(
        #[inline(always)]
        |_| {
            rank_by_slot(sample, ranks, suffixes, triples.items());
            sort_rest(text, &triples.items()[..rest.len()], next.counters(), rest);
            if alphabet.max(suffixes.len()) < 1 << NARROW_BITS {
                let key = |parts: [u32; 3]| {
                    parts.into_iter().fold(0, |key, part| key << NARROW_BITS | u64::from(part))
                };
                interleave(text, ranks, rest, suffixes, key, u64::MAX);
            } else {
                let key =
                    |parts: [u32; 3]| parts.into_iter().fold(0, |key, part| key << 32 | u128::from(part));
                interleave(text, ranks, rest, suffixes, key, u128::MAX);
            }
        },
    );
}

/// Turns the sample's indexes into slots, and gives each slot its rank; 0 stands past the end. Lists the
/// triples in the order of their second suffixes.
#[inline(always)]
fn rank_by_slot(sample: Sample, ranks: &mut [u32], suffixes: &mut [u32], triples: &mut [u32]) {
    ranks[sample.len..].fill(0);
    let (mut count, first_class) = (0, sample.first_class as u32);
    let sample_start = suffixes.len() - sample.len;
    for (batch, first_rank) in suffixes[sample_start..].chunks_mut(BATCH).zip((1..).step_by(BATCH)) {
        for entry in &mut *batch {
            let index = *entry >> 1;
            *entry = select_unpredictable(
                index < first_class,
                2 * index,
                (2 * index + 1).wrapping_sub(2 * first_class),
            );
        }
        batch.iter().for_each(|&slot| prefetch(ranks, slot as usize));
        for (&slot, rank) in batch.iter().zip(first_rank..) {
            (ranks[slot as usize], triples[count]) = (rank, slot / 2);
            count += usize::from(slot % 2 == 0);
        }
    }
}

/// In the order of their successors, one stable pass on the first symbol sorts the rest. `next` starts as zeros.
#[inline(always)]
fn sort_rest<S: Symbol>(text: &[S], triples: &[u32], next: &mut [u32], rest: &mut [u32]) {
    let symbol_of = |triple: usize| -> u32 { text[3 * triple].into() };
    (0..triples.len()).for_each(|triple| next[symbol_of(triple) as usize] += 1);
    counts_to_starts(next);
    for batch in triples.chunks(BATCH) {
        let mut places = [0; BATCH];
        places.iter_mut().zip(batch).for_each(|(place, &triple)| *place = symbol_of(triple as usize));
        for place in &mut places[..batch.len()] {
            let next = &mut next[*place as usize];
            *place = std::mem::replace(next, *next + 1);
        }
        places.iter().zip(batch).for_each(|(&place, &triple)| rest[place as usize] = triple);
    }
}

/// `key` joins a first symbol, a second one or 0, and the rank of the suffix after them. No key is `beyond`.
#[inline(always)]
fn interleave<S: Symbol, Key: Zeroable + Copy + Ord>(
    text: &[S],
    ranks: &[u32],
    rest: &[u32],
    suffixes: &mut [u32],
    key: impl Fn([u32; 3]) -> Key,
    beyond: Key,
) {
    let (len, symbol) = (suffixes.len(), |position: usize| -> u32 { text[position].into() });
    // The empty suffix, if sampled, comes first and is no part of the result.
    let (mut sample_at, mut rest) = (rest.len(), rest);
    let heads = &mut *zeroed_box::<Heads<Key>>();
    let (mut sample_kept, mut rest_kept) = (0, 0);
    for written in (0..len).step_by(BATCH) {
        let slots = &suffixes[sample_at..len.min(sample_at + BATCH - sample_kept)];
        sample_at += slots.len();
        for (place, &slot) in (sample_kept..BATCH).zip(slots) {
            prefetch(ranks, slot as usize + 1);
            prefetch(text, position_of(slot) as usize);
            (heads.sample_positions[place], heads.classes[place]) = (position_of(slot), slot as u8 % 2);
        }
        let triples;
        (triples, rest) = rest.split_at(rest.len().min(BATCH - rest_kept));
        for (place, &triple) in (rest_kept..BATCH).zip(triples) {
            prefetch(ranks, 2 * triple as usize);
            prefetch(text, 3 * triple as usize);
            heads.rest_positions[place] = 3 * triple;
        }
        for (keyed, &slot) in heads.sample_keys[sample_kept..].iter_mut().zip(slots) {
            let position = position_of(slot) as usize;
            *keyed = key([symbol(position), symbol(position + 1) * (slot % 2), ranks[slot as usize + 1]]);
        }
        for (keys, triple) in
            heads.rest_keys[rest_kept..].iter_mut().zip(triples.iter().map(|&triple| triple as usize))
        {
            let (first, second) = (symbol(3 * triple), symbol(3 * triple + 1));
            *keys = [key([first, 0, ranks[2 * triple]]), key([first, second, ranks[2 * triple + 1]])];
        }
        heads.sample_keys[sample_kept + slots.len()..].fill(beyond);
        heads.rest_keys[rest_kept + triples.len()..].fill([beyond; 2]);

        let (merged, rest_taken) = heads.merge();
        let count = BATCH.min(len - written);
        suffixes[written..][..count].copy_from_slice(&merged[..count]);
        (sample_kept, rest_kept) = (rest_taken, BATCH - rest_taken);
        heads.drop_first(BATCH - rest_taken, rest_taken);
    }
}

/// The next suffixes of both lists.
#[derive(Zeroable)]
struct Heads<Key> {
    sample_keys: [Key; BATCH],
    sample_positions: [u32; BATCH],
    /// Which key of the other list each member of the sample is compared with.
    classes: [u8; BATCH],
    rest_keys: [[Key; 2]; BATCH],
    rest_positions: [u32; BATCH],
}

impl<Key: Copy + Ord> Heads<Key> {
    #[inline(always)]
    fn is_rest_first(&self, rest: usize, sample: usize) -> bool {
        self.rest_keys[rest % BATCH][usize::from(self.classes[sample % BATCH] % 2)]
            < self.sample_keys[sample % BATCH]
    }

    /// How many of the first `count` suffixes in merged order are not of the sample.
    #[inline(always)]
    fn rest_among(&self, count: usize) -> usize {
        (0..BATCH.ilog2()).rev().fold(0, |taken, bit| {
            let more = taken + (1 << bit);
            select_unpredictable(
                (more <= count) & self.is_rest_first(more - 1, count.wrapping_sub(more)),
                more,
                taken,
            )
        })
    }

    /// The first batch of positions in merged order, and how many are not of the sample.
    #[inline(always)]
    fn merge(&self) -> ([u32; BATCH], usize) {
        const SHARE: usize = BATCH / LANES;
        let (mut merged, mut taken) = ([0; BATCH], [0; LANES]);
        for (lane, taken) in taken.iter_mut().enumerate().skip(1) {
            *taken = self.rest_among(lane * SHARE);
        }
        for step in 0..SHARE {
            for (lane, rest) in taken.iter_mut().enumerate() {
                let sample = lane * SHARE + step - *rest;
                let is_rest = self.is_rest_first(*rest, sample);
                merged[lane * SHARE + step] = select_unpredictable(
                    is_rest,
                    self.rest_positions[*rest % BATCH],
                    self.sample_positions[sample % BATCH],
                );
                *rest += usize::from(is_rest);
            }
        }
        (merged, taken[LANES - 1])
    }

    #[inline(always)]
    fn drop_first(&mut self, sample: usize, rest: usize) {
        self.sample_keys.copy_within(sample.., 0);
        self.sample_positions.copy_within(sample.., 0);
        self.classes.copy_within(sample.., 0);
        self.rest_keys.copy_within(rest.., 0);
        self.rest_positions.copy_within(rest.., 0);
    }
}
