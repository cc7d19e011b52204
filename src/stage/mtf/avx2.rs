//! The head in a register, and the tail dealt out to eight. An entry that moves back one place thus goes to the
//! same lane of the next register, and only those of the last register need a shuffle.

use super::kernel::Kernel;
use super::moves::{Move, ORDERS, Order};
use super::{MoveToFront, Run};
use bytemuck::cast;
use std::arch::x86_64::*;

/// The place of each slot, less 128, since bytes compare as signed.
static PLACES: [[u8; 32]; 8] = {
    let (mut places, mut place) = ([[0; 32]; 8], 0);
    while place < 256 {
        places[place % 8][place / 8] = place as u8 ^ 0x80;
        place += 1;
    }
    places
};

/// Made only by [`decode`], so a value proves that the instructions exist.
#[derive(Clone, Copy)]
pub struct Avx2(());

#[target_feature(enable = "avx2,bmi1,bmi2")]
pub fn decode<const CAUTIOUS: bool>(state: &mut MoveToFront<CAUTIOUS>, runs: &mut [Run]) {
    state.decode_with(Avx2(()), runs);
}

impl Kernel for Avx2 {
    type Head = __m128i;
    type Tail = [__m256i; 8];

    #[inline(always)]
    fn slot(place: u8) -> u8 {
        place.rotate_right(3)
    }

    #[inline(always)]
    fn promote(self, head: &mut __m128i, _: Move, order: Order) {
        // SAFETY: `self` proves AVX2.
        *head = unsafe { _mm_shuffle_epi8(*head, cast(order)) };
    }

    #[inline(always)]
    fn push(self, head: &mut __m128i, byte: u8, after_stray: bool) {
        let order = cast(ORDERS[usize::from(after_stray)][0]);
        // SAFETY: `self` proves AVX2.
        *head = unsafe { _mm_alignr_epi8::<15>(_mm_shuffle_epi8(*head, order), _mm_set1_epi8(byte as i8)) };
    }

    #[inline(always)]
    fn ends(self, head: __m128i) -> [u8; 2] {
        // SAFETY: `self` proves AVX2.
        unsafe { [_mm_cvtsi128_si32(head) as u8, _mm_extract_epi8::<15>(head) as u8] }
    }

    /// Shifting every register under a mask is cheaper than guessing where to stop.
    #[inline(always)]
    fn shift(self, tail: &mut Self::Tail, place: u8, first: u8) {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let end = _mm256_set1_epi8(place.wrapping_add(0x81) as i8);
            let carried = _mm256_permute2x128_si256::<0x03>(tail[7], _mm256_set1_epi8(first as i8));
            let mut before = _mm256_alignr_epi8::<15>(tail[7], carried);
            for (entries, places) in tail.iter_mut().zip(PLACES) {
                let shifted = _mm256_blendv_epi8(*entries, before, _mm256_cmpgt_epi8(end, cast(places)));
                before = std::mem::replace(entries, shifted);
            }
        }
    }
}
