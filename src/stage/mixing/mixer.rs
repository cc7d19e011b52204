//! Mixes contexts by adding what each has learned, as log-odds.
//!
//! Every context of a decision selects a counter, which holds its correction to the others. After
//! the decision each moves by the error times its own speed. That takes half the time of a mixer
//! with weights for probabilities, for about 1% in size.

use crate::stage::mixing::arithmetic::{Coder, PROBABILITY_BITS};

/// Log-odds are in 256ths, and stay below this in size.
const LIMIT: usize = 2816;

/// The probability for each log-odds from `-LIMIT` on.
static PROBABILITIES: [u16; 2 * LIMIT] = {
    /// `exp(-1 / 256)`, in 2^32nds.
    const STEP: u64 = 4_278_222_805;
    let (mut probabilities, mut odds_against, mut index) = ([0; 2 * LIMIT], 1u64 << 32, 0);
    while index < LIMIT {
        let probability = ((1 << 48) / ((1 << 32) + odds_against)) as u16;
        probabilities[LIMIT + index] = probability;
        probabilities[LIMIT - 1 - index] = probability.wrapping_neg();
        (odds_against, index) = ((odds_against * STEP) >> 32, index + 1);
    }
    probabilities
};

/// The probability of a 1, given the sum of a decision's counters.
#[inline(always)]
pub fn probability_of(sum: i32) -> u32 {
    PROBABILITIES[((sum >> 16) + LIMIT as i32).clamp(0, 2 * LIMIT as i32 - 1) as usize].into()
}

/// By how much `probability` has missed `bit`.
#[inline(always)]
pub fn error_of(probability: u32, bit: bool) -> i32 {
    (i32::from(bit) << PROBABILITY_BITS) - probability as i32
}

/// Codes `bit` under `counters`, each given with its speed, and lets them learn it.
#[inline(always)]
pub fn code<const N: usize>(
    coder: &mut impl Coder,
    bit: bool,
    haste: u32,
    counters: [(&mut i32, i32); N],
) -> bool {
    code_weighted(coder, bit, haste, counters, [], &mut [])
}

/// The same with `inputs`, which are added under `weights` that learn too. An input is below 2^13 in size.
#[inline(always)]
pub fn code_weighted<const N: usize, const M: usize>(
    coder: &mut impl Coder,
    bit: bool,
    haste: u32,
    counters: [(&mut i32, i32); N],
    inputs: [i32; M],
    weights: &mut [i32; M],
) -> bool {
    let mut sum = counters.iter().fold(0i32, |sum, (counter, _)| sum.wrapping_add(**counter));
    for index in 0..M {
        sum = sum.wrapping_add(inputs[index].wrapping_mul(weights[index] >> 8));
    }
    let probability = probability_of(sum);
    let bit = coder.code(probability, bit);
    let error = error_of(probability, bit) << haste;
    for (counter, speed) in counters {
        *counter = counter.wrapping_add(error * speed);
    }
    for index in 0..M {
        weights[index] = weights[index].wrapping_add((error * inputs[index]) >> 10);
    }
    bit
}
