//! DC3, the difference cover algorithm of Kärkkäinen and Sanders: suffix sorting in linear time.
//!
//! The *sample* is the suffixes at positions 1 and 2 modulo 3. They are named by their first
//! symbols, sorted by recursion on the string of names, and then order the remaining third.

mod byte_naming;
mod merge;
mod naming;
mod room;

pub use room::Room;

use super::groups::MAX_SUFFIXES;
use super::word_sort::WordSorter;
use crate::base::{cpu::Cpu, scratch::Scratch};
use byte_naming::SPARE_RANKS;
use room::Table;
use std::hint::select_unpredictable;

/// Zeros after a text, so that keys can be read past its end. Real symbols start at 1.
const PADDING: usize = 8;

/// The bytes of a larger sample are named like any other symbols. Tests reach that with less.
const MAX_PACKED_SAMPLE: usize = if cfg!(test) { MAX_SUFFIXES / 32 } else { MAX_SUFFIXES };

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

/// The room that suffices for most texts of `len` bytes, in words.
pub fn usual_room(len: usize) -> usize {
    3 * len / 2
}

/// Writes the suffix array of `text`, whose bytes have these `counts`, to `suffixes`.
pub fn sort_bytes(
    text: &[u8],
    counts: &[u32; 256],
    suffixes: &mut [u32],
    buffer: &mut Scratch<u8>,
    mut room: Room,
    sorter: &mut WordSorter,
) {
    if text.len() < 2 {
        return suffixes.fill(0);
    }
    let sample = Sample::of(text.len());
    let (order, mut ranks) =
        (&mut suffixes[text.len() - sample.len..], room.take::<u32>(sample.len + SPARE_RANKS));
    if sample.len <= MAX_PACKED_SAMPLE {
        byte_naming::name(text, counts, order, ranks.items(), buffer, room.scope(), sorter);
    } else {
        let mut room = room.scope();
        naming::name(widen(text, &mut room).items::<u16>(), 256, sample, order, ranks.items(), room, sorter);
    }
    sort_tied::<1>(order, ranks.items(), room.scope(), sorter);
    merge::merge(
        sorter.cpu,
        widen(text, &mut room).items::<u16>(),
        256,
        sample,
        ranks.items(),
        suffixes,
        room,
    );
}

/// The bytes as `u16` symbols, with their padding.
fn widen<'a>(text: &[u8], room: &mut Room<'a>) -> Table<'a> {
    let mut table = room.take::<u16>(text.len() + PADDING);
    let (symbols, padding) = table.items().split_at_mut(text.len());
    symbols.iter_mut().zip(text).for_each(|(symbol, &byte)| *symbol = u16::from(byte) + 1);
    padding.fill(0);
    table
}

/// `text` has symbols from 1 to `alphabet`, then [`PADDING`].
fn sort(text: &[u32], alphabet: usize, suffixes: &mut [u32], mut room: Room, sorter: &mut WordSorter) {
    if suffixes.len() < 2 {
        return suffixes.fill(0);
    }
    let sample = Sample::of(suffixes.len());
    let (sample_start, mut ranks) = (suffixes.len() - sample.len, room.take::<u32>(sample.len + PADDING));
    naming::name(text, alphabet, sample, &mut suffixes[sample_start..], ranks.items(), room.scope(), sorter);
    sort_tied::<1>(&mut suffixes[sample_start..], ranks.items(), room.scope(), sorter);
    merge::merge(sorter.cpu, text, alphabet, sample, ranks.items(), suffixes, room);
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
    mut room: Room,
    sorter: &mut WordSorter,
) {
    let len = order.len();
    let is_tied = |rank: u32| rank & ((1 << TAG_BITS) - 1) != 0;
    let follows_ties: u32 =
        ranks[1..len].iter().zip(&*ranks).map(|(&rank, &before)| u32::from(is_tied(rank | before))).sum();
    let kept_len = follows_ties as usize + usize::from(is_tied(ranks[0]));
    if kept_len > len - len / 5 {
        ranks[..len].iter_mut().for_each(|rank| *rank >>= TAG_BITS);
        let alphabet = renumber(sorter.cpu, &mut ranks[..len + PADDING], len, room.scope());
        sort(&ranks[..len + PADDING], alphabet, order, room, sorter);
        return order.iter_mut().for_each(|suffix| *suffix <<= TAG_BITS);
    }

    let (mut kept, mut sorted) = (room.take::<u32>(kept_len + 1), room.take::<u32>(kept_len));
    let (kept, sorted): (&mut [u32], &mut [u32]) = (kept.items(), sorted.items());
    let (mut count, mut follows_tie) = (0, false);
    for suffix in 0..len {
        let rank = ranks[suffix];
        (kept[count], ranks[count]) =
            ((suffix as u32) << TAG_BITS | u32::from(is_tied(rank)), rank >> TAG_BITS);
        count += usize::from(is_tied(rank) | follows_tie);
        follows_tie = is_tied(rank);
    }
    let names = &mut ranks[..kept_len + PADDING];
    let alphabet = renumber(sorter.cpu, names, len, room.scope());
    sort(names, alphabet, sorted, room, sorter);

    // The tied suffixes, now in order, go to the tied places.
    sorted.iter_mut().for_each(|entry| *entry = kept[*entry as usize]);
    let mut count = 0;
    for &entry in &*sorted {
        kept[count] = entry & !1;
        count += entry as usize & 1;
    }
    let mut taken = 0;
    for entry in order {
        let was_tied = is_tied(*entry);
        *entry = select_unpredictable(was_tied, kept[taken], *entry);
        taken += usize::from(was_tied);
    }
}

/// Makes a text of names below `limit`: numbers them from 1 without gaps, since a smaller alphabet
/// packs more symbols into a key, and zeroes the padding. Returns the highest.
///
/// A name's number is one more than the count of the smaller names in use. As bits, those fit the cache.
fn renumber(cpu: Cpu, padded: &mut [u32], limit: usize, mut room: Room) -> usize {
    let (names, padding) = padded.split_at_mut(padded.len() - PADDING);
    padding.fill(0);
    let mut table = room.take::<[u32; 2]>(limit.div_ceil(32));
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
