//! Finds ranks with the list in four registers. Those below 64 touch only the first.

use super::split::Front;
use super::{MoveToFront, Run, promotions};
use bytemuck::cast;
use std::arch::x86_64::*;

type List = [__m512i; 4];

/// The orders that move all entries back, with the first entry taken from a second register.
static SHIFTS: [[u8; 64]; 2] = {
    let mut shifts = promotions::<64>()[63];
    (shifts[0][0], shifts[1][0]) = (64, 64);
    shifts
};

/// Moves `byte` to the front from `rank`, which is 64 or more.
#[inline]
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
fn promote_far(list: List, byte: __m512i, rank: u8, after_stray: bool) -> List {
    let places = |first: u8| -> __m512i { cast(std::array::from_fn::<u8, 64, _>(|i| first + i as u8)) };
    let shifted = |i: usize| {
        let moved = _mm512_cmple_epu8_mask(places(64 * i as u8), _mm512_set1_epi8(rank as i8));
        _mm512_mask_blend_epi8(moved, list[i], _mm512_permutex2var_epi8(list[i - 1], places(63), list[i]))
    };
    [shift_front(list[0], byte, after_stray), shifted(1), shifted(2), shifted(3)]
}

/// The first register with all its entries moved back, and `byte` before them.
#[inline]
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
fn shift_front(front: __m512i, byte: __m512i, after_stray: bool) -> __m512i {
    _mm512_permutex2var_epi8(front, cast(SHIFTS[usize::from(after_stray)]), byte)
}

/// `mask ^ (mask - 1)`. Given intrinsics, the compiler takes the mask to a general register and back,
/// which slows the whole stage by a fifth.
#[inline]
#[target_feature(enable = "avx512f,avx512bw")]
fn up_to_first(mask: __mmask64) -> __mmask64 {
    let result;
    // SAFETY: both are AVX-512 BW instructions, and touch only the registers named.
    unsafe {
        std::arch::asm!(
            "kaddq {result}, {mask}, {ones}",
            "kxorq {result}, {result}, {mask}",
            result = out(kreg) result,
            mask = in(kreg) mask,
            ones = in(kreg) u64::MAX,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    result
}

#[target_feature(enable = "avx512f,avx512bw,avx512vbmi,bmi1")]
pub fn encode<const CAUTIOUS: bool>(state: &mut MoveToFront<CAUTIOUS>, runs: &mut [Run]) {
    let mut list: List = cast(state.list());
    let mut front = Front { entries: [state.head[0], state.head[1]], after_stray: state.after_stray };
    for run in runs {
        let (byte, demotes) = (_mm512_set1_epi8(run.value() as i8), front.demotes::<CAUTIOUS>(*run));
        let found = _mm512_cmpeq_epi8_mask(list[0], byte);
        if found != 0 {
            let moved = up_to_first(found);
            list[0] = _mm512_mask_blend_epi8(moved, list[0], shift_front(list[0], byte, demotes));
            run.set_value(found.trailing_zeros() as u8);
        } else {
            let [a, b, c] = [1, 2, 3].map(|i| _mm512_cmpeq_epi8_mask(list[i], byte));
            let register = 1 + u32::from(b != 0) + 2 * u32::from(c != 0);
            run.set_value((64 * register + (a | b | c).trailing_zeros()) as u8);
            list = promote_far(list, byte, run.value(), demotes);
        }
    }
    state.set_list(cast(list));
    state.after_stray = front.after_stray;
}
