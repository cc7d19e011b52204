//! Sorts the suffixes at positions 0 modulo 3, and merges them with the sorted sample.
//!
//! Within two symbols, any two suffixes both reach the sample, where ranks decide. Here a member of the sample
//! goes by its *slot*, its number in text order, and any other suffix by the number of its triple.

use super::{Sample, Symbol};
use crate::base::counts_to_starts;
use crate::base::cpu::{Cpu, prefetch};
use crate::base::memory::zeroed;
use std::hint::select_unpredictable;

/// Suffixes whose keys are fetched together, so that their cache misses overlap.
const BATCH: usize = 256;
/// Three numbers of this many bits fit a word.
const NARROW_BITS: u32 = 21;

#[inline(always)]
fn position_of(slot: u32) -> u32 {
    slot + slot / 2 + 1
}

/// `suffixes` ends with the sorted sample, as `index << 1`, and is left holding the suffix array.
pub(super) fn merge<S: Symbol>(
    cpu: Cpu,
    text: &[S],
    alphabet: usize,
    sample: Sample,
    mut ranks: Vec<u32>,
    suffixes: &mut [u32],
) {
    cpu.run(
        #[inline(always)]
        |_| {
            let successors = rank_by_slot(sample, &mut ranks, suffixes);
            let rest = sort_rest(text, alphabet, successors);
            if alphabet.max(suffixes.len()) < 1 << NARROW_BITS {
                let key = |parts: [u32; 3]| {
                    parts.into_iter().fold(0, |key, part| key << NARROW_BITS | u64::from(part))
                };
                interleave(text, &ranks, &rest, suffixes, key);
            } else {
                let key =
                    |parts: [u32; 3]| parts.into_iter().fold(0, |key, part| key << 32 | u128::from(part));
                interleave(text, &ranks, &rest, suffixes, key);
            }
        },
    );
}

/// Turns the sample's indexes into slots, and gives each slot its rank; 0 stands past the end. Returns the
/// triples in the order of their second suffixes.
#[inline(always)]
fn rank_by_slot(sample: Sample, ranks: &mut Vec<u32>, suffixes: &mut [u32]) -> Vec<u32> {
    ranks.clear();
    ranks.resize(2 * sample.first_class + 2, 0);
    let (mut triples, mut count, first_class) =
        (zeroed::<u32>(sample.first_class + 1), 0, sample.first_class as u32);
    let sample_start = suffixes.len() - sample.len;
    for (entry, rank) in suffixes[sample_start..].iter_mut().zip(1..) {
        let index = *entry >> 1;
        *entry = select_unpredictable(
            index < first_class,
            2 * index,
            (2 * index + 1).wrapping_sub(2 * first_class),
        );
        ranks[*entry as usize] = rank;
        triples[count] = index;
        count += usize::from(index < first_class);
    }
    triples.truncate(count);
    triples
}

/// In the order of their successors, one stable pass on the first symbol sorts the rest.
#[inline(always)]
fn sort_rest<S: Symbol>(text: &[S], alphabet: usize, triples: Vec<u32>) -> Vec<u32> {
    let symbol_of = |triple: usize| -> u32 { text[3 * triple].into() };
    let (mut next, mut rest) = (zeroed::<u32>(alphabet + 1), zeroed::<u32>(triples.len()));
    (0..triples.len()).for_each(|triple| next[symbol_of(triple) as usize] += 1);
    counts_to_starts(&mut next);
    for batch in triples.chunks(BATCH) {
        let mut places = [0; BATCH];
        places.iter_mut().zip(batch).for_each(|(place, &triple)| *place = symbol_of(triple as usize));
        for place in &mut places[..batch.len()] {
            let next = &mut next[*place as usize];
            *place = std::mem::replace(next, *next + 1);
        }
        places.iter().zip(batch).for_each(|(&place, &triple)| rest[place as usize] = triple);
    }
    rest
}

/// `key` joins a first symbol, a second one or 0, and the rank of the suffix after them.
#[inline(always)]
fn interleave<S: Symbol, Key: Copy + Default + Ord>(
    text: &[S],
    ranks: &[u32],
    rest: &[u32],
    suffixes: &mut [u32],
    key: impl Fn([u32; 3]) -> Key,
) {
    let (len, symbol) = (suffixes.len(), |position: usize| -> u32 { text[position].into() });
    // The empty suffix, if sampled, comes first and is no part of the result.
    let (mut sample_at, mut rest_at, mut written) = (rest.len(), 0, 0);
    let mut sample_keys = [(Key::default(), 0u32, 0u32); BATCH];
    let mut rest_keys = [[Key::default(); 2]; BATCH];
    let (mut i, mut sample_len, mut j, mut rest_len) = (0, 0, 0, 0);
    while sample_at < len && rest_at < rest.len() {
        if i == sample_len {
            (i, sample_len) = (0, BATCH.min(len - sample_at));
            let slots = &suffixes[sample_at..][..sample_len];
            for &slot in slots {
                prefetch(ranks, slot as usize + 1);
                prefetch(text, position_of(slot) as usize);
            }
            for (keyed, &slot) in sample_keys.iter_mut().zip(slots) {
                let (position, class) = (position_of(slot) as usize, slot % 2);
                let parts = [symbol(position), symbol(position + 1) * class, ranks[slot as usize + 1]];
                *keyed = (key(parts), position as u32, class);
            }
        }
        if j == rest_len {
            (j, rest_len) = (0, BATCH.min(rest.len() - rest_at));
            let triples = rest[rest_at..][..rest_len].iter().map(|&triple| triple as usize);
            for triple in triples.clone() {
                prefetch(ranks, 2 * triple);
                prefetch(text, 3 * triple);
            }
            for (keys, triple) in rest_keys.iter_mut().zip(triples) {
                let (first, second) = (symbol(3 * triple), symbol(3 * triple + 1));
                *keys = [key([first, 0, ranks[2 * triple]]), key([first, second, ranks[2 * triple + 1]])];
            }
        }
        while i < sample_len && j < rest_len {
            let ((sample_key, position, class), [short, long]) =
                (sample_keys[i % BATCH], rest_keys[j % BATCH]);
            let rest_first = select_unpredictable(class == 0, short, long) < sample_key;
            suffixes[written] = select_unpredictable(rest_first, 3 * rest[rest_at], position);
            written += 1;
            (j, rest_at) = (j + usize::from(rest_first), rest_at + usize::from(rest_first));
            (i, sample_at) = (i + usize::from(!rest_first), sample_at + usize::from(!rest_first));
        }
    }
    let (from_rest, from_sample) = suffixes[written..].split_at_mut(rest.len() - rest_at);
    from_rest.iter_mut().zip(&rest[rest_at..]).for_each(|(place, &triple)| *place = 3 * triple);
    from_sample.iter_mut().for_each(|slot| *slot = position_of(*slot));
}
