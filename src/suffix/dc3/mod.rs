//! DC3, the difference cover algorithm of Kärkkäinen and Sanders: suffix sorting in linear time.
//!
//! The *sample* is the suffixes at positions 1 and 2 modulo 3. They are named by their first
//! symbols, sorted by recursion on the string of names, and then order the remaining third.
//!
//! Each level of the recursion has at most two thirds of the symbols before it, rounded up, and the last has
//! [`MAX_COMPARED_LEN`] or fewer. So 2^26 bytes take at most 35 levels. Only [`sort`] and [`sort_tied`] are on the
//! stack for each level, and they keep their frames small by leaving all loops to functions that are never inlined.

mod arena;
mod byte_naming;
mod merge;
mod naming;

pub use arena::Arena;

use super::groups::MAX_SUFFIXES;
use super::word_sort::WordSorter;
use crate::base::{cpu::Cpu, scratch::Scratch};
use arena::Table;
use byte_naming::SPARE_RANKS;
use std::hint::select_unpredictable;

/// Zeros after a text, so that keys can be read past its end. Real symbols start at 1.
const PADDING: usize = 8;

/// The suffixes of a text up to this long are sorted by comparing them, which ends the recursion.
const MAX_COMPARED_LEN: usize = 64;

/// The bytes of a larger sample are named like any other symbols. Tests reach that with less.
const MAX_PACKED_SAMPLE: usize = if cfg!(fuzzing) {
    20_000
} else if cfg!(test) {
    MAX_SUFFIXES / 32
} else {
    MAX_SUFFIXES
};

/// A symbol of the text at some level of the recursion.
trait Symbol: Copy + Into<u32> {}
impl Symbol for u16 {}
impl Symbol for u32 {}

/// How a text's sample is numbered: first the positions 1 modulo 3, then those 2 modulo 3.
#[derive(Clone, Copy)]
struct Sample {
    first_class: usize,
    len: usize,
}

impl Sample {
    /// The first class includes the empty suffix if it falls there. Its last name is then always
    /// unique, so no comparison runs on into the second class.
    fn of(text_len: usize) -> Self {
        let first_class = text_len.div_ceil(3);
        Self { first_class, len: first_class + text_len / 3 }
    }

    /// Calls `visit(index, position)` for each member, in the order of the text.
    #[inline(always)]
    fn for_each(self, mut visit: impl FnMut(usize, usize)) {
        let pairs = self.len - self.first_class;
        for triple in 0..pairs {
            visit(triple, 3 * triple + 1);
            visit(self.first_class + triple, 3 * triple + 2);
        }
        (pairs..self.first_class).for_each(|triple| visit(triple, 3 * triple + 1));
    }

    #[inline(always)]
    fn position(self, index: usize) -> usize {
        let second = (3 * index + 2).wrapping_sub(3 * self.first_class);
        select_unpredictable(index < self.first_class, 3 * index + 1, second)
    }
}

/// The arena that suffices for most texts of `len` bytes, in words.
pub fn usual_arena_len(len: usize) -> usize {
    3 * len / 2
}

/// Writes the suffix array of `text`, whose bytes have these `counts`, to `suffixes`.
#[inline(never)]
pub fn sort_bytes(
    text: &[u8],
    counts: &[u32; 256],
    suffixes: &mut [u32],
    buffer: &mut Scratch<u8>,
    mut arena: Arena,
    sorter: &mut WordSorter,
) {
    if text.len() < 2 {
        return suffixes.fill(0);
    }
    let sample = Sample::of(text.len());
    let (order, mut ranks) =
        (&mut suffixes[text.len() - sample.len..], arena.take::<u32>(sample.len + SPARE_RANKS));
    if sample.len <= MAX_PACKED_SAMPLE {
        byte_naming::name(text, counts, order, ranks.items(), buffer, arena.scope(), sorter);
    } else {
        let mut arena = arena.scope();
        naming::name(
            widen(text, &mut arena).items::<u16>(),
            256,
            sample,
            order,
            ranks.items(),
            arena,
            sorter,
        );
    }
    sort_tied::<1>(order, ranks.items(), arena.scope(), sorter);
    merge::merge(
        sorter.cpu,
        widen(text, &mut arena).items::<u16>(),
        256,
        sample,
        ranks.items(),
        suffixes,
        arena,
    );
}

/// The bytes as `u16` symbols, with their padding.
fn widen<'a>(text: &[u8], arena: &mut Arena<'a>) -> Table<'a> {
    let mut table = arena.take::<u16>(text.len() + PADDING);
    let (symbols, padding) = table.items().split_at_mut(text.len());
    symbols.iter_mut().zip(text).for_each(|(symbol, &byte)| *symbol = u16::from(byte) + 1);
    padding.fill(0);
    table
}

/// `text` has symbols from 1 to `alphabet`, then [`PADDING`].
fn sort(text: &[u32], alphabet: usize, suffixes: &mut [u32], mut arena: Arena, sorter: &mut WordSorter) {
    if suffixes.len() <= MAX_COMPARED_LEN {
        return sort_by_comparing(text, suffixes);
    }
    let sample = Sample::of(suffixes.len());
    let (sample_start, mut ranks) = (suffixes.len() - sample.len, arena.take::<u32>(sample.len + PADDING));
    naming::name(text, alphabet, sample, &mut suffixes[sample_start..], ranks.items(), arena.scope(), sorter);
    sort_tied::<1>(&mut suffixes[sample_start..], ranks.items(), arena.scope(), sorter);
    merge::merge(sorter.cpu, text, alphabet, sample, ranks.items(), suffixes, arena);
}

/// An insertion sort. No real symbol is as small as the padding, so a suffix sorts before those that it begins.
#[inline(never)]
fn sort_by_comparing(text: &[u32], suffixes: &mut [u32]) {
    for suffix in 0..suffixes.len() {
        let place = suffixes[..suffix].partition_point(|&other| text[other as usize..] < text[suffix..]);
        suffixes.copy_within(place..suffix, place + 1);
        suffixes[place] = suffix as u32;
    }
}

/// Completes a partial order of the suffixes of a string of names.
///
/// `order` lists `suffix << TAG_BITS`. `ranks`, which is used up, holds `start of the suffix's group << TAG_BITS`
/// and then [`PADDING`] spare places. Both have a tag other than 0 where the group has more members.
/// `order` is left sorted, with no tags.
///
/// No comparison runs past a unique name. Where that saves enough, the recursion therefore gets
/// only the tied suffixes, and the unique one that ends each stretch of them.
pub fn sort_tied<const TAG_BITS: u32>(
    order: &mut [u32],
    ranks: &mut [u32],
    mut arena: Arena,
    sorter: &mut WordSorter,
) {
    let len = order.len();
    let kept_len = count_kept::<TAG_BITS>(&ranks[..len]);
    let keeps_all = kept_len > len - len / 5;
    let (kept_len, listed_len) = if keeps_all { (len, 0) } else { (kept_len, kept_len) };
    let (mut kept, mut sorted) = (arena.take::<u32>(listed_len + 1), arena.take::<u32>(listed_len));
    keep_names::<TAG_BITS>(&mut ranks[..len], (!keeps_all).then_some(&mut kept));
    let names = &mut ranks[..kept_len + PADDING];
    let alphabet = renumber(sorter.cpu, names, len, arena.scope());
    sort(names, alphabet, if keeps_all { &mut *order } else { sorted.items() }, arena, sorter);
    put_in_order::<TAG_BITS>(order, (!keeps_all).then_some((&mut kept, &mut sorted)));
}

#[inline(always)]
fn is_tied<const TAG_BITS: u32>(rank: u32) -> bool {
    rank & ((1 << TAG_BITS) - 1) != 0
}

/// How many suffixes are tied, or follow one that is.
#[inline(never)]
fn count_kept<const TAG_BITS: u32>(ranks: &[u32]) -> usize {
    let pairs = ranks[1..].iter().zip(ranks);
    let after_the_first: u32 =
        pairs.map(|(&rank, &before)| u32::from(is_tied::<TAG_BITS>(rank | before))).sum();
    after_the_first as usize + usize::from(is_tied::<TAG_BITS>(ranks[0]))
}

/// Makes `ranks` start with the names for the recursion: all, or those of the suffixes that it lists in `kept`.
#[inline(never)]
fn keep_names<const TAG_BITS: u32>(ranks: &mut [u32], kept: Option<&mut Table>) {
    let Some(kept) = kept.map(Table::items::<u32>) else {
        return ranks.iter_mut().for_each(|rank| *rank >>= TAG_BITS);
    };
    let (mut count, mut follows_tie) = (0, false);
    for suffix in 0..ranks.len() {
        let (rank, is_tied) = (ranks[suffix], is_tied::<TAG_BITS>(ranks[suffix]));
        (kept[count], ranks[count]) = ((suffix as u32) << TAG_BITS | u32::from(is_tied), rank >> TAG_BITS);
        count += usize::from(is_tied | follows_tie);
        follows_tie = is_tied;
    }
}

/// Completes `order` from the result of the recursion. That is `order` itself, unless only some suffixes were kept.
#[inline(never)]
fn put_in_order<const TAG_BITS: u32>(order: &mut [u32], kept_and_sorted: Option<(&mut Table, &mut Table)>) {
    let Some((kept, sorted)) = kept_and_sorted else {
        return order.iter_mut().for_each(|suffix| *suffix <<= TAG_BITS);
    };
    let (kept, sorted) = (kept.items::<u32>(), sorted.items::<u32>());
    // The tied suffixes, now in order, go to the tied places.
    sorted.iter_mut().for_each(|entry| *entry = kept[*entry as usize]);
    let mut count = 0;
    for &entry in &*sorted {
        kept[count] = entry & !1;
        count += entry as usize & 1;
    }
    let mut taken = 0;
    for entry in order {
        let was_tied = is_tied::<TAG_BITS>(*entry);
        *entry = select_unpredictable(was_tied, kept[taken], *entry);
        taken += usize::from(was_tied);
    }
}

/// Makes a text of names below `limit`: numbers them from 1 without gaps, since a smaller alphabet
/// packs more symbols into a key, and zeroes the padding. Returns the highest.
///
/// A name's number is one more than the count of the smaller names in use. As bits, those fit the cache.
#[inline(never)]
fn renumber(cpu: Cpu, padded: &mut [u32], limit: usize, mut arena: Arena) -> usize {
    let (names, padding) = padded.split_at_mut(padded.len() - PADDING);
    padding.fill(0);
    let mut table = arena.take::<[u32; 2]>(limit.div_ceil(32));
    let words: &mut [[u32; 2]] = table.counters().as_chunks_mut().0;
    cpu.run(
        #[inline(always)]
        |_| {
            names.iter().for_each(|&name| words[name as usize / 32][0] |= 1 << (name % 32));
            let mut alphabet = 0;
            for [used, earlier] in &mut *words {
                (*earlier, alphabet) = (alphabet, alphabet + used.count_ones());
            }
            for name in names {
                let [used, earlier] = words[*name as usize / 32];
                *name = earlier + (used << (31 - *name % 32)).count_ones();
            }
            alphabet as usize
        },
    )
}
