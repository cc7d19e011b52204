//! Tells random words from those in which block sorting would find something.

use super::super::price::{self, BIT};
use super::super::{mix, word_at};
use crate::base::memory;

/// A string of so many bits seldom recurs in a sample by chance.
const GRAM_BITS: u64 = 20;
const GRAM_TABLE_BITS: u32 = 18;

/// What one of some identifiers has that those before it lack, in the unit of prices. `radix` is that of their digits.
pub fn novelty<'a>(identifiers: impl Iterator<Item = &'a [u8]>, radix: usize) -> u64 {
    let digit_cost = price::log(radix as u64);
    let gram_len = (GRAM_BITS * BIT).div_ceil(digit_cost).min(8) as u32;
    let (mut seen, mut novel, mut count) = (memory::zeroed::<u64>(1 << (GRAM_TABLE_BITS - 6)), 0, 0);
    for identifier in identifiers {
        let mut gram = 0u64;
        for &byte in identifier {
            gram = gram >> 8 | u64::from(byte) << 56;
            let bit = mix(0, gram >> (64 - 8 * gram_len)) >> (64 - GRAM_TABLE_BITS);
            let word = &mut seen[bit as usize / 64];
            novel += !*word >> (bit % 64) & 1 & u64::from(byte != b'-');
            *word |= 1 << (bit % 64);
        }
        count += 1;
    }
    // What is not novel still takes a choice among the others.
    digit_cost * novel / count.max(1) + price::log(count.max(1))
}

/// Whether two pairs of neighbouring digits in `words` are hardly more often equal than by chance.
pub fn has_even_pairs<'a>(words: impl Iterator<Item = &'a [u8]>, radix: usize) -> bool {
    let (mut counts, mut total, mut equal) = (memory::zeroed::<u16>(1 << 14), 0, 0);
    for pair in words.flat_map(|word| word.windows(2)) {
        let count = &mut counts[usize::from(pair[0] % 128) << 7 | usize::from(pair[1] % 128)];
        (total, equal) = (total + 1, equal + u64::from(*count));
        *count += 1;
    }
    equal * (radix * radix) as u64 <= total * total / 2 * 5 / 4
}

/// Whether a good share of `words` has occurred before in other places of them, as where encoded data has copies.
pub fn has_shifted_copies<'a>(words: impl ExactSizeIterator<Item = &'a [u8]>) -> bool {
    const GRAM_LEN: usize = 16;
    let bits = (128 * words.len()).next_power_of_two().ilog2().clamp(6, 24);
    let (mut seen, mut count, mut repeated) = (memory::zeroed::<u64>(1 << (bits - 6)), 0, 0);
    for word in words {
        // The content picks the strings, so that copies agree.
        for start in memchr::memchr_iter(b'7', &word[..word.len() - GRAM_LEN]) {
            let bit = mix(mix(0, word_at(word, start)), word_at(word, start + 8)) >> (64 - bits);
            let slot = &mut seen[bit as usize / 64];
            repeated += *slot >> (bit % 64) & 1;
            *slot |= 1 << (bit % 64);
            count += 1;
        }
    }
    10 * repeated > count
}
