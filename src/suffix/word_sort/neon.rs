//! Four words to a pair of registers.

use super::lanes::{self, FLOAT_BIAS, Lanes};
use super::vector;
use bytemuck::cast;
use std::arch::aarch64::*;

/// NEON is part of 64-bit ARM.
#[derive(Clone, Copy)]
struct Neon;

pub fn sort(words: &mut [u64], index_bits: u32, spill: &mut Vec<u64>) {
    vector::sort(Neon, words, index_bits, spill);
}

type Pair = [uint64x2_t; 2];

static SPLITS: [[u8; 32]; 16] = lanes::splits();

/// A macro, since a closure in the middle of a network is not always inlined.
macro_rules! both {
    (|$half:ident| $result:expr) => {
        // SAFETY: NEON is always there.
        unsafe {
            [
                {
                    let $half = 0;
                    $result
                },
                {
                    let $half = 1;
                    $result
                },
            ]
        }
    };
}

impl Lanes for Neon {
    type Vector = Pair;
    const COUNT: usize = 4;

    #[inline(always)]
    fn load_few(self, words: &[u64]) -> Pair {
        cast(lanes::load_four(words))
    }

    #[inline(always)]
    fn store_few(self, vector: Pair, words: &mut [u64]) {
        lanes::store_four(cast(vector), words);
    }

    #[inline(always)]
    fn or(self, a: Pair, b: Pair) -> Pair {
        both!(|half| vorrq_u64(a[half], b[half]))
    }

    #[inline(always)]
    fn enter(self, vector: Pair) -> Pair {
        both!(|half| vaddq_u64(vector[half], vdupq_n_u64(FLOAT_BIAS as u64)))
    }

    #[inline(always)]
    fn leave(self, vector: Pair) -> Pair {
        both!(|half| vsubq_u64(vector[half], vdupq_n_u64(FLOAT_BIAS as u64)))
    }

    #[inline(always)]
    fn min_max(self, a: Pair, b: Pair) -> (Pair, Pair) {
        let (a, b): ([float64x2_t; 2], [float64x2_t; 2]) = (cast(a), cast(b));
        (
            both!(|half| vreinterpretq_u64_f64(vminq_f64(a[half], b[half]))),
            both!(|half| vreinterpretq_u64_f64(vmaxq_f64(a[half], b[half]))),
        )
    }

    #[inline(always)]
    fn swap<const XOR: usize>(self, vector: Pair) -> Pair {
        let halves = [vector[XOR / 2 % 2], vector[1 - XOR / 2 % 2]];
        if XOR % 2 == 1 { both!(|half| vextq_u64::<1>(halves[half], halves[half])) } else { halves }
    }

    #[inline(always)]
    fn blend<const XOR: usize>(self, lower: Pair, upper: Pair) -> Pair {
        if XOR == 1 {
            both!(|half| vcopyq_laneq_u64::<1, 1>(lower[half], upper[half]))
        } else {
            [lower[0], upper[1]]
        }
    }

    #[inline(always)]
    fn zip(self, a: Pair, b: Pair) -> [Pair; 2] {
        both!(|half| [vzip1q_u64(a[half], b[half]), vzip2q_u64(a[half], b[half])])
    }

    #[inline(always)]
    fn split(self, vector: Pair, pivot: u64) -> (Pair, usize) {
        let [first, second] =
            both!(|half| vreinterpretq_u32_u64(vcgtq_u64(vector[half], vdupq_n_u64(pivot))));
        // SAFETY: NEON is always there. Each high lane adds its bit, and 16 for the count.
        let sum =
            unsafe { vaddvq_u32(vandq_u32(vuzp1q_u32(first, second), cast([17u32, 18, 20, 24]))) } as usize;
        let (bytes, sources): (_, [uint8x16_t; 2]) =
            (uint8x16x2_t(cast(vector[0]), cast(vector[1])), cast(SPLITS[sum % 16]));
        (both!(|half| vreinterpretq_u64_u8(vqtbl2q_u8(bytes, sources[half]))), (sum / 16).min(4))
    }
}
