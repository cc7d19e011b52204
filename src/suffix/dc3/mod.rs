//! DC3, the difference cover algorithm of Kärkkäinen and Sanders: suffix sorting in linear time.
//!
//! The *sample* is the suffixes at positions 1 and 2 modulo 3. They are named by their first
//! symbols, sorted by recursion on the string of names, and then order the remaining third.

mod merge;
mod naming;

use super::word_sort::WordSorter;
use crate::base::memory::{copy_of, zeroed};
use crate::base::{counts_to_starts, cpu::Cpu, scratch::Scratch};

/// Zeros after a text, so that keys can be read past its end. Real symbols start at 1.
const PADDING: usize = 8;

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
        std::hint::select_unpredictable(index < self.first_class, 3 * index + 1, second)
    }
}

/// Writes the suffix array of `text`, whose bytes have these `counts`, to `suffixes`.
pub fn sort_bytes(
    cpu: Cpu,
    text: &[u8],
    counts: &[u32; 256],
    suffixes: &mut [u32],
    buffer: &mut Scratch<u8>,
    sorter: &mut WordSorter,
) {
    if text.len() < 2 {
        return suffixes.fill(0);
    }
    let sample = Sample::of(text.len());
    let order = &mut suffixes[text.len() - sample.len..];
    let mut ranks = cpu.run(
        #[inline(always)]
        |_| naming::name_packed(text, counts, sample, order, buffer, sorter),
    );
    sort_tied::<1>(order, &mut ranks, sorter);
    let mut symbols: Vec<u16> = zeroed(text.len() + PADDING);
    symbols.iter_mut().zip(text).for_each(|(symbol, &byte)| *symbol = u16::from(byte) + 1);
    merge::merge(cpu, &symbols, 256, sample, ranks, suffixes);
}

/// `text` has symbols from 1 to `alphabet`, then [`PADDING`].
fn sort(text: &[u32], alphabet: usize, suffixes: &mut [u32], sorter: &mut WordSorter) {
    if suffixes.len() < 2 {
        return suffixes.fill(0);
    }
    let sample = Sample::of(suffixes.len());
    let sample_start = suffixes.len() - sample.len;
    let mut ranks = naming::name(text, alphabet, sample, &mut suffixes[sample_start..], sorter);
    sort_tied::<1>(&mut suffixes[sample_start..], &mut ranks, sorter);
    merge::merge(sorter.cpu, text, alphabet, sample, ranks, suffixes);
}

/// Completes a partial order of the suffixes of a string of names.
///
/// `order` lists `suffix << TAG_BITS`, and is left so. `ranks`, which is used up, holds
/// `start of the suffix's group << TAG_BITS`, with a tag other than 0 where the group has more
/// members, and then [`PADDING`] spare places.
///
/// No comparison runs past a unique name. Where that saves enough, the recursion therefore gets
/// only the tied suffixes, and the unique one that ends each stretch of them.
pub fn sort_tied<const TAG_BITS: u32>(order: &mut [u32], ranks: &mut [u32], sorter: &mut WordSorter) {
    let len = order.len();
    let is_tied = |rank: u32| rank & ((1 << TAG_BITS) - 1) != 0;
    let tied_count = ranks[..len].iter().filter(|&&rank| is_tied(rank)).count();
    if tied_count > len - len / 3 {
        ranks[..len].iter_mut().for_each(|rank| *rank >>= TAG_BITS);
        let alphabet = renumber(&mut ranks[..len + PADDING], len);
        sort(&ranks[..len + PADDING], alphabet, order, sorter);
        return order.iter_mut().for_each(|suffix| *suffix <<= TAG_BITS);
    }

    let mut kept = zeroed::<u32>(len.min(2 * tied_count) + 1);
    let (mut kept_len, mut follows_tie) = (0, false);
    for suffix in 0..len {
        let rank = ranks[suffix];
        (kept[kept_len], ranks[kept_len]) = (suffix as u32, rank >> TAG_BITS);
        kept_len += usize::from(is_tied(rank) || follows_tie);
        follows_tie = is_tied(rank);
    }
    let mut names = copy_of(&ranks[..kept_len + PADDING]);
    let alphabet = renumber(&mut names, len);
    let mut sorted = zeroed(kept_len);
    sort(&names, alphabet, &mut sorted, sorter);

    let (mut previous_group, mut place) = (u32::MAX, 0);
    for index in sorted {
        let group = ranks[index as usize];
        place = std::hint::select_unpredictable(group == previous_group, place + 1, group);
        order[place as usize] = kept[index as usize] << TAG_BITS;
        previous_group = group;
    }
}

/// Makes a text of names below `limit`: numbers them from 1 without gaps, since a smaller alphabet
/// packs more symbols into a key, and zeroes the padding. Returns the highest.
fn renumber(padded: &mut [u32], limit: usize) -> usize {
    let (names, padding) = padded.split_at_mut(padded.len() - PADDING);
    padding.fill(0);
    let mut numbers = zeroed::<u32>(limit);
    names.iter().for_each(|&name| numbers[name as usize] = 1);
    let alphabet = counts_to_starts(&mut numbers);
    names.iter_mut().for_each(|name| *name = numbers[*name as usize] + 1);
    alphabet as usize
}
