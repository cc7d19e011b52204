//! Splits a group by comparing the text itself.
//!
//! The members of a group often share many more bytes, so a key of the next few would tell little. Each is compared
//! with one of them, the pivot. Its key says on which side and how soon it departs from that, and with what bytes.

use super::bytes_at;
use super::entry::{FLAG_BITS, JOINS, STEP_BITS, STEP_MASK, TIED, position};
use crate::base::cpu::Cpu;
use crate::base::{bit_width, common_prefix_len};
use crate::suffix::word_sort::{WORD_BITS, WordSorter, write_entries};
use std::hint::select_unpredictable;

/// The bytes that one split looks at.
type Window = [u8; 64];
/// The most bytes of a window that a key counts as shared. It holds the rest.
const REACH: usize = size_of::<Window>() - size_of::<u32>();
/// The top of a key is its *departure*: 1 and up before the pivot, this and down after it, and 0 past the text's end.
const LAST_DEPARTURE: u32 = 127;

/// How the words for a text are laid out: the departure, some bytes, the position and the step.
#[derive(Clone, Copy)]
pub struct Splitter<'a> {
    text: &'a [u8],
    index_bits: u32,
    byte_count: u32,
}

impl<'a> Splitter<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        let index_bits = bit_width(text.len() - 1) + STEP_BITS;
        let spare_bits = WORD_BITS - bit_width(LAST_DEPARTURE as usize) - index_bits;
        Self { text, index_bits, byte_count: spare_bits.min(u32::BITS) / 8 }
    }

    /// Sorts `members`, which share `depth` bytes, by some more. It leaves the word of each in `words`.
    #[inline(always)]
    pub fn split(
        self,
        cpu: Cpu,
        members: &mut [u32],
        depth: u32,
        words: &mut [u64],
        sorter: &mut WordSorter,
    ) {
        let Self { text, index_bits, .. } = self;
        let start = position(members[members.len() / 2]) + depth as usize;
        let pivot = bytes_at(text, start).copied().unwrap_or_else(|| self.last_window(start));
        for (word, &entry) in words.iter_mut().zip(&*members) {
            let start = position(entry) + depth as usize;
            let key = match bytes_at(text, start) {
                Some(window) => self.key(cpu, window, &pivot),
                None if start < text.len() => self.key(cpu, &self.last_window(start), &pivot),
                // So far it was tied through the zeros of its last window. The shortest such suffix sorts first.
                None => (text.len() + size_of::<Window>() - start) as u64,
            };
            *word = key << index_bits | u64::from(entry >> FLAG_BITS << STEP_BITS | entry & STEP_MASK);
        }
        sorter.sort(words, index_bits);
        write_entries(words, index_bits, TIED, members, |index| {
            index >> STEP_BITS << FLAG_BITS | index & STEP_MASK
        });
    }

    /// How many more bytes those members share whose key is that of `word`.
    #[inline(always)]
    pub fn gained_depth(self, word: u64) -> u32 {
        let departure = (word >> (self.index_bits + 8 * self.byte_count)) as u32;
        (departure - 1).min(LAST_DEPARTURE - departure) + self.byte_count
    }

    /// Puts two suffixes that share `depth` bytes in their final order. Returns how many more they share.
    #[inline(always)]
    pub fn order_pair(self, cpu: Cpu, pair: &mut [u32; 2], depth: u32) -> usize {
        let [a, b] = pair.map(|entry| entry & !(TIED | JOINS));
        let [x, y] = [a, b].map(|entry| self.rest(entry, depth));
        let shared = shared_len(cpu, x, y);
        let is_ordered = x.get(shared).zip(y.get(shared)).map_or(a > b, |(x, y)| x < y);
        *pair = select_unpredictable(is_ordered, [a, b], [b, a]);
        shared
    }

    /// Within a long repeat, a window at a time would be slow. So this tries to double a great `depth` that all `members`
    /// share. Returns the new depth, and how many bytes it compared.
    #[inline(always)]
    pub fn skip_shared(self, cpu: Cpu, members: &[u32], depth: u32) -> (u32, usize) {
        if (depth as usize) < 2 * size_of::<Window>() {
            return (depth, 0);
        }
        let (first, mut compared_len) = (self.rest(members[0], depth), 0_usize);
        let mut shared = &first[..first.len().min(depth as usize)];
        for &entry in &members[1..] {
            shared = &shared[..shared_len(cpu, shared, self.rest(entry, depth))];
            compared_len = compared_len.saturating_add(shared.len());
            if shared.len() < size_of::<Window>() {
                return (depth, compared_len);
            }
        }
        (depth + shared.len() as u32, compared_len)
    }

    /// The suffix of `entry` without its first `depth` bytes.
    #[inline(always)]
    fn rest(self, entry: u32, depth: u32) -> &'a [u8] {
        self.text.get(position(entry) + depth as usize..).unwrap_or_default()
    }

    #[inline(always)]
    fn key(self, cpu: Cpu, window: &Window, pivot: &Window) -> u64 {
        let shared = (!cpu.compare(window, pivot).equal | 1 << REACH).trailing_zeros();
        let bytes =
            u32::from_be_bytes(*window[shared as usize..].first_chunk().expect("the reach leaves them"));
        let is_less = window[shared as usize] < pivot[shared as usize];
        let departure = select_unpredictable(is_less, 1 + shared, LAST_DEPARTURE - shared);
        (u64::from(departure) << u32::BITS | u64::from(bytes)) >> (u32::BITS - 8 * self.byte_count)
    }

    /// A window that passes the end of the text has zeros there.
    #[cold]
    fn last_window(self, start: usize) -> Window {
        std::array::from_fn(|index| self.text.get(start + index).copied().unwrap_or(0))
    }
}

/// [`common_prefix_len`], for a prefix that may well be long.
#[inline(always)]
fn shared_len(cpu: Cpu, a: &[u8], b: &[u8]) -> usize {
    let mut len = 0;
    for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
        let equal = cpu.compare(a, b).equal;
        if equal != u64::MAX {
            return len + equal.trailing_ones() as usize;
        }
        len += 64;
    }
    len + common_prefix_len(&a[len..], &b[len..])
}
