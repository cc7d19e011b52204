//! The head in a register, and the tail in eight.

use super::split::{self, Kernel, MOVED, ORDERS};
use super::{MoveToFront, Run};
use bytemuck::{cast, pod_read_unaligned};
use std::arch::x86_64::*;

/// Made only by the two functions below, so a value proves that the instructions exist.
#[derive(Clone, Copy)]
struct Avx2;

#[target_feature(enable = "avx2,bmi1,bmi2")]
pub fn encode<const CAUTIOUS: bool>(state: &mut MoveToFront<CAUTIOUS>, runs: &mut [Run]) {
    split::encode(Avx2, state, runs);
}

#[target_feature(enable = "avx2,bmi1,bmi2")]
pub fn decode<const CAUTIOUS: bool>(
    state: &mut MoveToFront<CAUTIOUS>,
    runs: &mut [Run],
    sink: impl FnMut(&mut Run, Run),
) {
    split::decode(Avx2, state, runs, sink);
}

impl Kernel for Avx2 {
    type Head = __m128i;
    type Tail = [__m256i; 8];

    #[inline(always)]
    fn promote_byte(self, head: &mut __m128i, byte: u8, demotes: bool) -> u32 {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let bytes = _mm_set1_epi8(byte as i8);
            let found = _mm_cmpeq_epi8(*head, bytes);
            // `found - 1` as one number: its top bits are set up to the match. The rank would take longer to come.
            let borrows = _mm_cmpeq_epi64(_mm_slli_si128::<8>(found), _mm_setzero_si128());
            let swapped = _mm_shuffle_epi8(*head, cast(ORDERS[0][usize::from(demotes)]));
            *head =
                _mm_blendv_epi8(*head, _mm_alignr_epi8::<15>(swapped, bytes), _mm_add_epi64(found, borrows));
            _mm_movemask_epi8(found).trailing_zeros()
        }
    }

    #[inline(always)]
    fn promote_rank(self, head: &mut __m128i, rank: usize, new: u8, after_stray: bool) {
        let order = cast(ORDERS[usize::from(after_stray)][rank]);
        // SAFETY: `self` proves AVX2.
        *head = unsafe { _mm_or_si128(_mm_shuffle_epi8(*head, order), _mm_cvtsi32_si128(new.into())) };
    }

    #[inline(always)]
    fn ends(self, head: __m128i) -> [u8; 2] {
        // SAFETY: `self` proves AVX2.
        unsafe { [_mm_cvtsi128_si32(head) as u8, _mm_extract_epi8::<15>(head) as u8] }
    }

    #[inline(always)]
    fn find(self, tail: &Self::Tail, byte: u8) -> u8 {
        let mut place = 0;
        for pair in (0..4).rev() {
            // SAFETY: `self` proves AVX2.
            let found = unsafe {
                let bytes = _mm256_set1_epi8(byte as i8);
                let low = _mm256_movemask_epi8(_mm256_cmpeq_epi8(tail[2 * pair], bytes)) as u32;
                u64::from(low)
                    | (_mm256_movemask_epi8(_mm256_cmpeq_epi8(tail[2 * pair + 1], bytes)) as u64) << 32
            };
            place =
                std::hint::select_unpredictable(found != 0, 64 * pair as u32 + found.trailing_zeros(), place);
        }
        place as u8
    }

    /// Shifting every vector under a mask is cheaper than guessing where to stop.
    #[inline(always)]
    fn shift(self, tail: &mut Self::Tail, place: u8, first: u8) {
        let masks = &MOVED.as_flattened()[usize::from(255 - place)..];
        // SAFETY: `self` proves AVX2.
        unsafe {
            let mut before = _mm256_set1_epi8(first as i8);
            for (index, entries) in tail.iter_mut().enumerate() {
                let shifted =
                    _mm256_alignr_epi8::<15>(*entries, _mm256_permute2x128_si256::<0x03>(*entries, before));
                before = *entries;
                *entries =
                    _mm256_blendv_epi8(before, shifted, pod_read_unaligned(&masks[32 * index..][..32]));
            }
        }
    }
}
