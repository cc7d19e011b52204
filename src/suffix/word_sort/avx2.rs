//! Four words to a register.

use super::lanes::{self, FLOAT_BIAS, Lanes};
use super::vector;
use bytemuck::cast;
use std::arch::x86_64::*;

/// Made only by [`sort`], so a value proves that the instructions exist.
#[derive(Clone, Copy)]
struct Avx2;

#[target_feature(enable = "avx2,popcnt")]
pub fn sort(words: &mut [u64], index_bits: u32, spill: &mut Vec<u64>) {
    vector::sort(Avx2, words, index_bits, spill);
}

static SPLITS: [[u8; 8]; 16] = lanes::splits();

impl Lanes for Avx2 {
    type Vector = __m256i;
    const COUNT: usize = 4;

    #[inline(always)]
    fn load_few(self, words: &[u64]) -> __m256i {
        cast(lanes::load_four(words))
    }

    #[inline(always)]
    fn store_few(self, vector: __m256i, words: &mut [u64]) {
        lanes::store_four(cast(vector), words);
    }

    #[inline(always)]
    fn or(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_or_si256(a, b) }
    }

    #[inline(always)]
    fn enter(self, vector: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_add_epi64(vector, _mm256_set1_epi64x(FLOAT_BIAS)) }
    }

    #[inline(always)]
    fn leave(self, vector: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_sub_epi64(vector, _mm256_set1_epi64x(FLOAT_BIAS)) }
    }

    #[inline(always)]
    fn min_max(self, a: __m256i, b: __m256i) -> (__m256i, __m256i) {
        // SAFETY: `self` proves AVX2.
        unsafe { (cast(_mm256_min_pd(cast(a), cast(b))), cast(_mm256_max_pd(cast(a), cast(b)))) }
    }

    #[inline(always)]
    fn swap<const XOR: usize>(self, vector: __m256i) -> __m256i {
        let sources: [u32; 8] = std::array::from_fn(|half| (half ^ (2 * XOR)) as u32);
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_permutevar8x32_epi32(vector, cast(sources)) }
    }

    #[inline(always)]
    fn blend<const XOR: usize>(self, lower: __m256i, upper: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe {
            if XOR == 1 {
                _mm256_blend_epi32::<0xcc>(lower, upper)
            } else {
                _mm256_blend_epi32::<0xf0>(lower, upper)
            }
        }
    }

    #[inline(always)]
    fn zip(self, a: __m256i, b: __m256i) -> [__m256i; 2] {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let (even, odd) = (_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b));
            [_mm256_permute2x128_si256::<0x20>(even, odd), _mm256_permute2x128_si256::<0x31>(even, odd)]
        }
    }

    #[inline(always)]
    fn split(self, vector: __m256i, pivot: u64) -> (__m256i, usize) {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let above = _mm256_cmpgt_epi64(vector, _mm256_set1_epi64x(pivot as i64));
            let is_high = _mm256_movemask_pd(_mm256_castsi256_pd(above)) as usize & 15;
            let sources = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(cast(SPLITS[is_high])));
            (_mm256_permutevar8x32_epi32(vector, sources), is_high.count_ones() as usize)
        }
    }
}
