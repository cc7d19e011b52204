//! The head in a register, and the tail dealt out to eight. An entry that moves back one place thus goes to the
//! same lane of the next register, and only those of the last register need a shuffle.

use super::kernel::Kernel;
use super::moves::Move;
use crate::base::cpu::{Cpu, Level};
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

/// Made only by [`Avx2::new`], so a value proves that the instructions exist.
#[derive(Clone, Copy)]
pub struct Avx2(());

impl Avx2 {
    #[inline(always)]
    pub fn new(cpu: Cpu) -> Self {
        assert!(cpu.level() >= Level::Avx2);
        Self(())
    }
}

impl Kernel for Avx2 {
    type Head = __m128i;
    type Tail = [__m256i; 8];

    #[inline(always)]
    fn slot(place: u8) -> u8 {
        place.rotate_right(3)
    }

    #[inline(always)]
    fn promote(self, head: __m128i, planned: Move, arriving: u8) -> __m128i {
        let order = cast(planned.order());
        // SAFETY: `self` proves AVX2.
        unsafe { _mm_blendv_epi8(_mm_shuffle_epi8(head, order), _mm_set1_epi8(arriving as i8), order) }
    }

    /// Shifting every register under a mask is cheaper than guessing where to stop.
    #[inline(always)]
    fn shift(self, tail: &mut Self::Tail, place: u8, first: u8) {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let end = _mm256_set1_epi8(place.wrapping_add(0x81) as i8);
            let carried = _mm256_permute2x128_si256::<0x03>(tail[7], _mm256_set1_epi8(first as i8));
            let wrapped = _mm256_alignr_epi8::<15>(tail[7], carried);
            for register in (0..8).rev() {
                let before = if register == 0 { wrapped } else { tail[register - 1] };
                let moves = _mm256_cmpgt_epi8(end, cast(PLACES[register]));
                tail[register] = _mm256_blendv_epi8(tail[register], before, moves);
            }
        }
    }
}
