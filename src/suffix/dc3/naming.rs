//! Sorts the sample by its first symbols: three at least, and as many more as fit a word.

use super::{PADDING, Sample};
use crate::base::bits::MAX_BITS;
use crate::base::memory::zeroed;
use crate::base::{bit_width, counts_to_starts, scratch::Scratch};
use crate::suffix::packed::{AlphabeticCode, window};
use crate::suffix::word_sort::{WORD_BITS, WordSorter};

const MAX_RADIX_BITS: u32 = 17;

/// The bits of a key that a bucket and a word hold between them.
fn key_room(sample: Sample) -> u32 {
    (WORD_BITS - bit_width(sample.len) + MAX_RADIX_BITS).min(WORD_BITS)
}

/// Fills `order` and returns `ranks`, as [`super::sort_tied`] takes them with one tag bit.
pub(super) fn name(
    text: &[u32],
    alphabet: usize,
    sample: Sample,
    order: &mut [u32],
    sorter: &mut WordSorter,
) -> Vec<u32> {
    fn key_of<const WIDTH: usize>(text: &[u32], symbol_bits: u32) -> impl Fn(usize) -> u64 {
        move |position| {
            text[position..][..WIDTH].iter().fold(0, |key, &symbol| key << symbol_bits | u64::from(symbol))
        }
    }
    let bits = bit_width(alphabet);
    let keys = Keys { text: &[], sample, index_bits: bit_width(sample.len) };
    match key_room(sample) / bits {
        ..=2 => Keys { text, ..keys }.name(2 * bits, key_of::<2>(text, bits), order, sorter),
        3 => keys.name(3 * bits, key_of::<3>(text, bits), order, sorter),
        4 | 5 => keys.name(4 * bits, key_of::<4>(text, bits), order, sorter),
        _ => keys.name(6 * bits, key_of::<6>(text, bits), order, sorter),
    }
}

/// The same for bytes, by the first bits of the packed text. Those hold three of its longest codes, and usually
/// about a dozen bytes, so that far fewer names are tied.
#[inline(always)]
pub(super) fn name_packed(
    text: &[u8],
    counts: &[u32; 256],
    sample: Sample,
    order: &mut [u32],
    buffer: &mut Scratch<u8>,
    sorter: &mut WordSorter,
) -> Vec<u32> {
    const EVERY_THIRD: u64 = 0x9249_2492_4924_9249;
    let (code, mut offsets) = (AlphabeticCode::new(counts), zeroed::<u32>(sample.len + 64));
    let sampled = [EVERY_THIRD, EVERY_THIRD << 2, EVERY_THIRD << 1].map(|unsampled| !unsampled);
    let packed = code.pack(text, sampled.into_iter().cycle(), buffer.get(code.packed_len()), &mut offsets);
    if text.len() % 3 == 1 {
        offsets[sample.len - 1] = code.text_bits() as u32;
    }
    let key_bits = key_room(sample).min(MAX_BITS);
    let key_of =
        move |position: usize| window(packed, offsets[position - position / 3 - 1]) >> (64 - key_bits);
    Keys { text: &[], sample, index_bits: bit_width(sample.len) }.name(key_bits, key_of, order, sorter)
}

struct Keys<'a> {
    /// The text, if keys hold only two of its symbols.
    text: &'a [u32],
    sample: Sample,
    index_bits: u32,
}

impl Keys<'_> {
    /// The top bits of each key choose a bucket; the rest travel with the index, so that the sort
    /// never looks back at the text.
    #[inline(always)]
    fn name(
        &self,
        key_bits: u32,
        key_at: impl Fn(usize) -> u64,
        order: &mut [u32],
        sorter: &mut WordSorter,
    ) -> Vec<u32> {
        let overflow_bits = (key_bits + self.index_bits).saturating_sub(WORD_BITS);
        let radix_bits = self.index_bits.saturating_sub(6).min(16).max(overflow_bits).min(key_bits);
        let low_bits = key_bits - radix_bits;

        let mut next = zeroed::<u32>(1 << radix_bits);
        self.sample.for_each(
            #[inline(always)]
            |_, position| next[(key_at(position) >> low_bits) as usize] += 1,
        );
        counts_to_starts(&mut next);
        let mut words = zeroed::<u64>(self.sample.len);
        self.sample.for_each(
            #[inline(always)]
            |index, position| {
                let key = key_at(position);
                let place = &mut next[(key >> low_bits) as usize];
                words[*place as usize] = (key & ((1 << low_bits) - 1)) << self.index_bits | index as u64;
                *place += 1;
            },
        );
        drop(key_at);

        let mut ranks = zeroed(self.sample.len + PADDING);
        let mut start = 0;
        for end in next {
            let bucket = &mut words[start..end as usize];
            if bucket.len() > 1 && low_bits > 0 {
                sorter.sort(bucket, self.index_bits);
            }
            if self.text.is_empty() {
                self.write_names(bucket, start, order, &mut ranks);
            } else {
                self.name_by_third_symbol(bucket, start, order, &mut ranks, sorter);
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
                    *word = u64::from(third) << self.index_bits | index;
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
