//! Eight words to a register.

use super::lanes::{self, LARGEST, Lanes};
use super::vector;
use bytemuck::cast;
use std::arch::x86_64::*;

/// Made only by [`sort`], so a value proves that the instructions exist.
#[derive(Clone, Copy)]
struct Avx512;

#[target_feature(enable = "avx512f,avx512dq,bmi2,popcnt")]
pub fn sort(words: &mut [u64], index_bits: u32, spill: &mut Vec<u64>) {
    vector::sort(Avx512, words, index_bits, spill);
}

static SPLITS: [[u8; 8]; 256] = lanes::splits();

#[inline(always)]
fn first_lanes(count: usize) -> __mmask8 {
    ((1u32 << count.min(8)) - 1) as __mmask8
}

impl Lanes for Avx512 {
    type Vector = __m512i;
    const COUNT: usize = 8;

    #[inline(always)]
    fn load_few(self, words: &[u64]) -> __m512i {
        // SAFETY: `self` proves AVX-512, and the mask reads no lane beyond `words`.
        unsafe {
            _mm512_mask_loadu_epi64(
                _mm512_set1_epi64(LARGEST as i64),
                first_lanes(words.len()),
                words.as_ptr().cast(),
            )
        }
    }

    #[inline(always)]
    fn store_few(self, vector: __m512i, words: &mut [u64]) {
        // SAFETY: `self` proves AVX-512, and the mask writes no lane beyond `words`.
        unsafe { _mm512_mask_storeu_epi64(words.as_mut_ptr().cast(), first_lanes(words.len()), vector) }
    }

    #[inline(always)]
    fn or(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_or_si512(a, b) }
    }

    #[inline(always)]
    fn min_max(self, a: __m512i, b: __m512i) -> (__m512i, __m512i) {
        // SAFETY: `self` proves AVX-512.
        unsafe { (_mm512_min_epi64(a, b), _mm512_max_epi64(a, b)) }
    }

    #[inline(always)]
    fn swap<const XOR: usize>(self, vector: __m512i) -> __m512i {
        let sources: [u64; 8] = std::array::from_fn(|lane| (lane ^ XOR) as u64);
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_permutexvar_epi64(cast(sources), vector) }
    }

    #[inline(always)]
    fn blend<const XOR: usize>(self, lower: __m512i, upper: __m512i) -> __m512i {
        let is_upper = (0..8).fold(0, |mask, lane| mask | u8::from(lane ^ XOR < lane) << lane);
        // SAFETY: `self` proves AVX-512 F.
        unsafe { _mm512_mask_blend_epi64(is_upper, lower, upper) }
    }

    #[inline(always)]
    fn zip(self, a: __m512i, b: __m512i) -> [__m512i; 2] {
        let [low, high] = [[0u64, 8, 1, 9, 2, 10, 3, 11], [4, 12, 5, 13, 6, 14, 7, 15]];
        // SAFETY: `self` proves AVX-512 F.
        unsafe { [_mm512_permutex2var_epi64(a, cast(low), b), _mm512_permutex2var_epi64(a, cast(high), b)] }
    }

    #[inline(always)]
    fn split(self, vector: __m512i, pivot: u64) -> (__m512i, usize) {
        // SAFETY: `self` proves AVX-512.
        unsafe {
            let is_high = _mm512_cmpgt_epi64_mask(vector, _mm512_set1_epi64(pivot as i64));
            let sources = _mm512_cvtepu8_epi64(_mm_cvtsi64_si128(cast(SPLITS[usize::from(is_high)])));
            (_mm512_permutexvar_epi64(sources, vector), is_high.count_ones() as usize)
        }
    }
}
