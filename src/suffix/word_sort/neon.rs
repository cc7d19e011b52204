//! Four words to a pair of registers. NEON is part of 64-bit ARM, which is what each `SAFETY` here rests on.

use super::WORD_BITS;
use super::vector::{FLOAT_BIAS, Lanes};
use bytemuck::cast;
use std::arch::aarch64::*;

#[derive(Clone, Copy)]
struct Neon;

pub fn sort(words: &mut [u64], index_bits: u32, spill: &mut Vec<u64>) {
    super::vector::sort(Neon, words, index_bits, spill);
}

type Pair = [uint64x2_t; 2];

/// For each set of lanes, the shuffle of bytes that moves those lanes to the front.
static TO_FRONT: [[u8; 32]; 16] = {
    let mut table = [[0; 32]; 16];
    let mut entry = 0;
    while entry < 16 * 32 {
        let (set, byte) = (entry / 32, entry % 32);
        if set >> (byte / 8) & 1 == 1 {
            let place = (set as u32 & ((1 << (byte / 8)) - 1)).count_ones() as usize;
            table[set][8 * place + byte % 8] = byte as u8;
        }
        entry += 1;
    }
    table
};

impl Lanes for Neon {
    type Vector = Pair;
    const COUNT: usize = 4;

    #[inline(always)]
    fn load(self, words: &[u64]) -> Pair {
        let padded = || std::array::from_fn(|lane| words.get(lane).copied().unwrap_or((1 << WORD_BITS) - 1));
        cast(words.first_chunk::<4>().copied().unwrap_or_else(padded))
    }

    #[inline(always)]
    fn store(self, vector: Pair, words: &mut [u64]) {
        super::vector::store_four(cast(vector), words);
    }

    #[inline(always)]
    fn enter(self, vector: Pair) -> Pair {
        // SAFETY: see above.
        vector.map(|half| unsafe { vaddq_u64(half, vdupq_n_u64(FLOAT_BIAS as u64)) })
    }

    #[inline(always)]
    fn leave(self, vector: Pair) -> Pair {
        // SAFETY: see above.
        vector.map(|half| unsafe { vsubq_u64(half, vdupq_n_u64(FLOAT_BIAS as u64)) })
    }

    #[inline(always)]
    fn min_max(self, a: Pair, b: Pair) -> (Pair, Pair) {
        let (a, b): ([float64x2_t; 2], [float64x2_t; 2]) = (cast(a), cast(b));
        // SAFETY: see above.
        unsafe {
            (
                cast([vminq_f64(a[0], b[0]), vminq_f64(a[1], b[1])]),
                cast([vmaxq_f64(a[0], b[0]), vmaxq_f64(a[1], b[1])]),
            )
        }
    }

    #[inline(always)]
    fn swap<const XOR: usize>(self, vector: Pair) -> Pair {
        let halves = [vector[XOR / 2 % 2], vector[1 - XOR / 2 % 2]];
        // SAFETY: see above.
        if XOR % 2 == 1 { halves.map(|half| unsafe { vextq_u64::<1>(half, half) }) } else { halves }
    }

    #[inline(always)]
    fn blend<const XOR: usize>(self, lower: Pair, upper: Pair) -> Pair {
        if XOR >= 2 {
            return [lower[0], upper[1]];
        }
        // SAFETY: see above.
        [0, 1].map(|half| unsafe { vcopyq_laneq_u64::<1, 1>(lower[half], upper[half]) })
    }

    #[inline(always)]
    fn zip(self, a: Pair, b: Pair) -> [Pair; 2] {
        // SAFETY: see above.
        [0, 1].map(|half| unsafe { [vzip1q_u64(a[half], b[half]), vzip2q_u64(a[half], b[half])] })
    }

    #[inline(always)]
    fn split(self, vector: Pair, pivot: u64, low: &mut [u64], high: &mut [u64]) -> usize {
        // SAFETY: see above.
        unsafe {
            let [first, second] = vector.map(|half| cast(vcgtq_u64(half, vdupq_n_u64(pivot))));
            // Each high lane adds its bit, and 16 for the count.
            let sum = vaddvq_u32(vandq_u32(vuzp1q_u32(first, second), cast([17u32, 18, 20, 24]))) as usize;
            let bytes = uint8x16x2_t(cast(vector[0]), cast(vector[1]));
            let gather = |set: usize| {
                cast(cast::<_, [uint8x16_t; 2]>(TO_FRONT[set]).map(|order| vqtbl2q_u8(bytes, order)))
            };
            self.store(gather(!sum % 16), low);
            self.store(gather(sum % 16), high);
            4 - sum / 16
        }
    }
}
