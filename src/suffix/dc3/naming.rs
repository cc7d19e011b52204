//! Sorts the sample by its first symbols: three at least, and as many more as fit a word.

use super::{Arena, Sample, Symbol};
use crate::base::{bit_width, counts_to_starts};
use crate::suffix::word_sort::{WORD_BITS, WordSorter};

const MAX_RADIX_BITS: u32 = 17;

/// Fills `order` and `ranks`, as [`super::sort_tied`] takes them with one tag bit.
#[inline(never)]
pub(super) fn name<S: Symbol>(
    text: &[S],
    alphabet: usize,
    sample: Sample,
    order: &mut [u32],
    ranks: &mut [u32],
    arena: Arena,
    sorter: &mut WordSorter,
) {
    let keys = Keys { text, sample, symbol_bits: bit_width(alphabet), index_bits: bit_width(sample.len) };
    // A bucket and a word hold this many bits of a key between them.
    let key_bits = (WORD_BITS - keys.index_bits + MAX_RADIX_BITS).min(WORD_BITS);
    sorter.cpu.run(
        #[inline(always)]
        |_| match key_bits / keys.symbol_bits {
            ..=2 => keys.name::<2>(order, ranks, arena, sorter),
            3 => keys.name::<3>(order, ranks, arena, sorter),
            4 | 5 => keys.name::<4>(order, ranks, arena, sorter),
            _ => keys.name::<6>(order, ranks, arena, sorter),
        },
    );
}

#[derive(Clone, Copy)]
struct Keys<'a, S> {
    text: &'a [S],
    sample: Sample,
    symbol_bits: u32,
    index_bits: u32,
}

impl<S: Symbol> Keys<'_, S> {
    /// A key has `WIDTH` symbols. Its top bits choose a bucket; the rest travel with the index, so that the sort
    /// never looks back at the text.
    #[inline(always)]
    fn name<const WIDTH: usize>(
        self,
        order: &mut [u32],
        ranks: &mut [u32],
        mut arena: Arena,
        sorter: &mut WordSorter,
    ) {
        let key_bits = WIDTH as u32 * self.symbol_bits;
        let overflow_bits = (key_bits + self.index_bits).saturating_sub(WORD_BITS);
        let radix_bits = self.index_bits.saturating_sub(6).min(16).max(overflow_bits).min(key_bits);
        let low_bits = key_bits - radix_bits;
        let key_at = |position: usize| {
            self.text[position..][..WIDTH]
                .iter()
                .fold(0, |key, &symbol| key << self.symbol_bits | u64::from(symbol.into()))
        };

        let (mut next, mut words) = (arena.take::<u32>(1 << radix_bits), arena.take::<u64>(self.sample.len));
        let (next, words): (_, &mut [u64]) = (next.counters(), words.items());
        self.sample.for_each(
            #[inline(always)]
            |_, position| next[(key_at(position) >> low_bits) as usize] += 1,
        );
        counts_to_starts(next);
        self.sample.for_each(
            #[inline(always)]
            |index, position| {
                let key = key_at(position);
                let next = &mut next[(key >> low_bits) as usize];
                let place = std::mem::replace(next, *next + 1) as usize;
                words[place] = (key & ((1 << low_bits) - 1)) << self.index_bits | index as u64;
            },
        );

        let mut start = 0;
        for &end in &*next {
            let bucket = &mut words[start..end as usize];
            if bucket.len() > 1 && low_bits > 0 {
                sorter.sort(bucket, self.index_bits);
            }
            if WIDTH >= 3 {
                self.write_names(bucket, start, order, ranks);
            } else {
                self.name_by_third_symbol(bucket, start, order, ranks, sorter);
            }
            start = end as usize;
        }
    }

    /// Only two symbols of a very large alphabet fit a key, so ties get a second one.
    fn name_by_third_symbol(
        &self,
        bucket: &mut [u64],
        mut start: usize,
        order: &mut [u32],
        ranks: &mut [u32],
        sorter: &mut WordSorter,
    ) {
        for tied in bucket.chunk_by_mut(|a, b| a >> self.index_bits == b >> self.index_bits) {
            if tied.len() > 1 {
                for word in &mut *tied {
                    let index = *word & ((1 << self.index_bits) - 1);
                    let third = self.text[self.sample.position(index as usize) + 2];
                    *word = u64::from(third.into()) << self.index_bits | index;
                }
                sorter.sort(tied, self.index_bits);
            }
            self.write_names(tied, start, order, ranks);
            start += tied.len();
        }
    }

    #[inline(always)]
    fn write_names(&self, words: &[u64], start: usize, order: &mut [u32], ranks: &mut [u32]) {
        let (mut group, mut follows_tie) = (0, false);
        for (offset, &word) in words.iter().enumerate() {
            let next = words.get(offset + 1).copied().unwrap_or(u64::MAX);
            let next_is_tied = (word ^ next) >> self.index_bits == 0;
            let index = (word & ((1 << self.index_bits) - 1)) as u32;
            let new_group = ((start + offset) as u32) << 1 | u32::from(next_is_tied);
            group = std::hint::select_unpredictable(follows_tie, group, new_group);
            (order[start + offset], ranks[index as usize]) = (index << 1 | group & 1, group);
            follows_tie = next_is_tied;
        }
    }
}
