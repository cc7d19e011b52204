//! Tells text of which much is random: identifiers, measurements, DNA and proteins.
//!
//! Joining such bytes finds no order. It only makes some codes far more common than others, which move-to-front cannot
//! use, and so they come out 3 to 10% larger.

use crate::base::{entropy_bits, histogram};

/// So many of the commonest values are tested.
const COMMONEST: usize = 4;
/// They are random if one tells less than so many hundredths of a bit about the next.
const MIN_INFORMATION: u64 = 6;
/// Digits count if a pair of them comes once in so many bytes. They are random if a pair takes more than so many tenths
/// of a bit, of the 66 that it can.
const DIGIT_PAIR_SPACING: u64 = 28;
const MAX_DIGIT_PAIR_ENTROPY: u64 = 60;
/// Prose and source code come to between 70 and 93 percent.
const MAX_JOINED_PERCENT: u64 = 97;

/// `counts` is the histogram of `sample`.
pub fn is_largely_random(sample: &[u8], counts: &[u32; 256]) -> bool {
    let mut by_count = Vec::from_iter(0..=255);
    by_count.sort_by_key(|&value: &u8| std::cmp::Reverse(counts[usize::from(value)]));
    let commonest = PairCounts::among(&by_count[..COMMONEST], sample);
    if 100 * commonest.information_bits() < MIN_INFORMATION * commonest.total() {
        return true;
    }
    let digit_count: u32 = counts[b'0'.into()..=b'9'.into()].iter().sum();
    if u64::from(digit_count) * DIGIT_PAIR_SPACING <= sample.len() as u64 {
        return false;
    }
    let digits = PairCounts::among(b"0123456789", sample);
    digits.total() * DIGIT_PAIR_SPACING > sample.len() as u64
        && 10 * entropy_bits(&digits.0) > MAX_DIGIT_PAIR_ENTROPY * digits.total()
}

/// Whether joining has found next to no order in a `sample`: its codes take nearly as many bits as its bytes did.
pub fn has_found_no_order(sample: &[u8], joined: &[u8]) -> bool {
    100 * entropy_bits(&histogram(joined)) > MAX_JOINED_PERCENT * entropy_bits(&histogram(sample))
}

/// How often each pair of up to 15 values occurs, by 16 times the number of the first plus that of the second.
struct PairCounts([u32; 256]);

impl PairCounts {
    fn among(values: &[u8], sample: &[u8]) -> Self {
        const OTHER: u8 = 15;
        let (mut numbers, mut counts) = ([OTHER; 256], [0; 256]);
        for (number, &value) in (0..OTHER).zip(values) {
            numbers[usize::from(value)] = number;
        }
        let mut pair = u8::MAX;
        for &byte in sample {
            pair = pair << 4 | numbers[usize::from(byte)];
            counts[usize::from(pair)] += 1;
        }
        for (count, pair) in counts.iter_mut().zip(0..=255) {
            if pair / 16 == OTHER || pair % 16 == OTHER {
                *count = 0;
            }
        }
        Self(counts)
    }

    fn total(&self) -> u64 {
        self.0.iter().sum::<u32>().into()
    }

    /// How much the first values tell about the second, in all.
    fn information_bits(&self) -> u64 {
        let (mut firsts, mut seconds) = ([0; 256], [0; 256]);
        for (pair, count) in self.0.iter().enumerate() {
            firsts[pair / 16] += count;
            seconds[pair % 16] += count;
        }
        (entropy_bits(&firsts) + entropy_bits(&seconds)).saturating_sub(entropy_bits(&self.0))
    }
}

/// Whether a sample with this histogram is nearly all base64 or hexadecimal. Pairs would cut across the bytes that it
/// stands for, which costs up to a tenth.
pub fn is_encoded_data(counts: &[u32; 256]) -> bool {
    let sum = |is_counted: fn(&u8) -> bool| -> u32 {
        (0..=255).filter(is_counted).map(|byte| counts[usize::from(byte)]).sum()
    };
    let (all, digits) = (sum(|_| true), sum(u8::is_ascii_digit));
    let others = sum(|byte| !byte.is_ascii_alphanumeric() && !b"+/\r\n".contains(byte));
    50 * others < all && 30 * digits > all
}
