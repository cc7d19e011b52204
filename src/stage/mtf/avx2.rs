//! The list in eight vectors, with its first 16 entries in a register.

use super::{MoveToFront, Run, is_stray, promotions};
use bytemuck::{cast, pod_read_unaligned};
use std::arch::x86_64::*;

type List = [__m256i; 8];

/// From `255 - rank` on, a mask for the whole list of the entries that move.
static MOVED: [u8; 512] = {
    let mut mask = [0; 512];
    let mut index = 0;
    while index < 256 {
        mask[index] = 0xff;
        index += 1;
    }
    mask
};

static PROMOTIONS: [[[u8; 16]; 16]; 2] = promotions();

/// Vector `index` of the list, its entries up to `rank` moved back by one. The last of `before` enters.
#[inline]
#[target_feature(enable = "avx2")]
fn shift(entries: __m256i, before: __m256i, index: usize, rank: u8) -> __m256i {
    let shifted = _mm256_alignr_epi8::<15>(entries, _mm256_permute2x128_si256::<0x03>(entries, before));
    let moved = pod_read_unaligned(&MOVED[usize::from(255 - rank) + 32 * index..][..32]);
    _mm256_blendv_epi8(entries, shifted, moved)
}

/// Moves `byte` to the front from `rank`, which is 16 or more, and returns the new head. Shifting
/// every vector under a mask is cheaper than guessing where to stop.
#[inline]
#[target_feature(enable = "avx2")]
fn promote_far(list: &mut List, head: __m128i, mut byte: __m256i, rank: u8, after_stray: bool) -> __m128i {
    let head = _mm_shuffle_epi8(head, cast(PROMOTIONS[0][usize::from(after_stray)]));
    list[0] = _mm256_inserti128_si256::<0>(list[0], head);
    for (index, entries) in list.iter_mut().enumerate() {
        byte = std::mem::replace(entries, shift(*entries, byte, index, rank));
    }
    _mm256_castsi256_si128(list[0])
}

#[inline]
#[target_feature(enable = "avx2,bmi1")]
fn find_far(list: &List, head: __m128i, byte: __m256i) -> u8 {
    let (mut found, mut index) = (0, 0);
    for (vector, &entries) in list.iter().enumerate() {
        let entries = if vector == 0 { _mm256_inserti128_si256::<0>(entries, head) } else { entries };
        let here = _mm256_movemask_epi8(_mm256_cmpeq_epi8(entries, byte)) as u32;
        found |= here;
        index |= vector as u32 * u32::from(here != 0);
    }
    (32 * index + found.trailing_zeros()) as u8
}

#[target_feature(enable = "avx2,bmi1")]
pub fn encode<const CAUTIOUS: bool>(state: &mut MoveToFront<CAUTIOUS>, runs: &mut [Run]) {
    let mut list: List = cast(state.list);
    let (mut head, mut after_stray) = (_mm256_castsi256_si128(list[0]), state.after_stray);
    for run in runs {
        let byte = _mm256_set1_epi8(run.value() as i8);
        let near = _mm_movemask_epi8(_mm_cmpeq_epi8(head, _mm256_castsi256_si128(byte))).trailing_zeros();
        if let Some(&shuffle) = PROMOTIONS[usize::from(after_stray)].get(near as usize) {
            head = _mm_shuffle_epi8(head, cast(shuffle));
            run.set_value(near as u8);
        } else {
            run.set_value(find_far(&list, head, byte));
            head = promote_far(&mut list, head, byte, run.value(), after_stray);
        }
        after_stray = CAUTIOUS && is_stray(*run);
    }
    list[0] = _mm256_inserti128_si256::<0>(list[0], head);
    (state.list, state.after_stray) = (cast(list), after_stray);
}

#[target_feature(enable = "avx2")]
pub fn decode<const CAUTIOUS: bool>(
    state: &mut MoveToFront<CAUTIOUS>,
    runs: &mut [Run],
    mut sink: impl FnMut(&Run),
) {
    let mut list: List = cast(state.list);
    let (mut head, mut after_stray) = (_mm256_castsi256_si128(list[0]), state.after_stray);
    for run in runs {
        let rank = run.value();
        if let Some(&shuffle) = PROMOTIONS[usize::from(after_stray)].get(usize::from(rank)) {
            head = _mm_shuffle_epi8(head, cast(shuffle));
        } else {
            let byte = _mm256_set1_epi8(bytemuck::cast_ref::<List, [i8; 256]>(&list)[usize::from(rank)]);
            head = promote_far(&mut list, head, byte, rank, after_stray);
        }
        after_stray = CAUTIOUS && is_stray(*run);
        run.set_value(_mm_cvtsi128_si32(head) as u8);
        sink(run);
    }
    list[0] = _mm256_inserti128_si256::<0>(list[0], head);
    (state.list, state.after_stray) = (cast(list), after_stray);
}
