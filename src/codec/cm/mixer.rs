//! Mixes contexts by adding what each has learned, as log-odds.
//!
//! Every context of a decision selects a counter, which holds its correction to the others. After
//! the decision each moves by the error times its own speed. That takes half the time of a mixer
//! with weights for probabilities, for about 1% in size.

use crate::stage::arithmetic::{Coder, PROBABILITY_BITS};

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

/// Codes `bit` under `counters`, each given with its speed, and lets them learn it.
#[inline(always)]
pub fn code<const N: usize>(
    coder: &mut impl Coder,
    bit: bool,
    haste: u32,
    counters: [(&mut i32, i32); N],
) -> bool {
    let sum = counters.iter().fold(0i32, |sum, (counter, _)| sum.wrapping_add(**counter));
    let index = ((sum >> 16) + LIMIT as i32).clamp(0, 2 * LIMIT as i32 - 1);
    let probability = PROBABILITIES[index as usize];
    let bit = coder.code(probability.into(), bit);
    let error = ((i32::from(bit) << PROBABILITY_BITS) - i32::from(probability)) << haste;
    for (counter, speed) in counters {
        *counter = counter.wrapping_add(error * speed);
    }
    bit
}
