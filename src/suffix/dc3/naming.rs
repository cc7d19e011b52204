//! Sorts the sample by its first symbols: three at least, and up to six if they fit a word.

use super::{PADDING, Sample, Symbol};
use crate::base::memory::zeroed;
use crate::base::{bit_width, counts_to_starts};
use crate::suffix::word_sort::{WORD_BITS, WordSorter};

const MAX_RADIX_BITS: u32 = 17;

/// Fills `order` and returns `ranks`, as [`super::sort_tied`] takes them with one tag bit.
pub(super) fn name<S: Symbol>(
    text: &[S],
    alphabet: usize,
    sample: Sample,
    order: &mut [u32],
    sorter: &mut WordSorter,
) -> Vec<u32> {
    let (symbol_bits, index_bits) = (bit_width(alphabet), bit_width(sample.len));
    let key_room = (WORD_BITS - index_bits + MAX_RADIX_BITS).min(WORD_BITS);
    let keys = Keys { text, sample, symbol_bits, index_bits };
    let width = key_room / symbol_bits;
    match width {
        ..=2 => keys.name::<2>(order, sorter),
        3 => keys.name::<3>(order, sorter),
        4 | 5 => keys.name::<4>(order, sorter),
        _ => keys.name::<6>(order, sorter),
    }
}

struct Keys<'a, S> {
    text: &'a [S],
    sample: Sample,
    symbol_bits: u32,
    index_bits: u32,
}

impl<S: Symbol> Keys<'_, S> {
    /// The top bits of each key choose a bucket; the rest travel with the index, so that the sort
    /// never looks back at the text.
    fn name<const WIDTH: usize>(&self, order: &mut [u32], sorter: &mut WordSorter) -> Vec<u32> {
        let key_bits = WIDTH as u32 * self.symbol_bits;
        let overflow_bits = (key_bits + self.index_bits).saturating_sub(WORD_BITS);
        let radix_bits = self.index_bits.saturating_sub(6).min(16).max(overflow_bits).min(key_bits);
        let low_bits = key_bits - radix_bits;
        let key_of = |index: usize| {
            let symbols = &self.text[self.sample.position(index)..][..WIDTH];
            symbols.iter().fold(0, |key, &symbol| key << self.symbol_bits | u64::from(symbol.into()))
        };

        let mut next = zeroed::<u32>(1 << radix_bits);
        (0..self.sample.len).for_each(|index| next[(key_of(index) >> low_bits) as usize] += 1);
        counts_to_starts(&mut next);
        let mut words = zeroed::<u64>(self.sample.len);
        for index in 0..self.sample.len {
            let key = key_of(index);
            let place = &mut next[(key >> low_bits) as usize];
            words[*place as usize] = (key & ((1 << low_bits) - 1)) << self.index_bits | index as u64;
            *place += 1;
        }

        let mut ranks = zeroed(self.sample.len + PADDING);
        let mut start = 0;
        for end in next {
            let bucket = &mut words[start..end as usize];
            if bucket.len() > 1 && low_bits > 0 {
                sorter.sort(bucket, self.index_bits);
            }
            if WIDTH == 2 {
                self.name_by_third_symbol(bucket, start, order, &mut ranks, sorter);
            } else {
                self.write_names(bucket, start, order, &mut ranks);
            }
            start = end as usize;
        }
        ranks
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
            (order[start + offset], ranks[index as usize]) = (index << 1, group);
            follows_tie = next_is_tied;
        }
    }
}
