//! The head in a register, and the tail in memory, 64 bytes at a time.

use super::moves::Move;
use super::split::{HEAD_LEN, Kernel, ORDERS};
use bytemuck::{cast, pod_read_unaligned};
use std::arch::aarch64::*;

/// From `255 - place` on, a mask for the whole tail of the entries that move.
static MOVED: [[u8; 256]; 2] = [[0xff; 256], [0; 256]];

/// NEON is part of 64-bit ARM.
#[derive(Clone, Copy)]
pub struct Neon;

/// Four bits for each byte of a comparison.
#[inline(always)]
fn nibbles(found: uint8x16_t) -> u64 {
    // SAFETY: NEON is always there.
    cast(unsafe { vshrn_n_u16::<4>(cast(found)) })
}

impl Kernel for Neon {
    type Head = uint8x16_t;
    type Tail = [uint8x16_t; 16];

    #[inline(always)]
    fn promote_byte(self, head: &mut uint8x16_t, byte: u8, demotes: bool) -> u32 {
        // SAFETY: NEON is always there.
        unsafe {
            let bytes = vdupq_n_u8(byte);
            let found = vceqq_u8(*head, bytes);
            // `found - 1` as one number: its top bits are set up to the match.
            let borrows = vceqzq_u64(vextq_u64::<1>(vdupq_n_u64(0), cast(found)));
            let moved = vcltzq_s8(cast(vaddq_u64(cast(found), borrows)));
            let swapped = vqtbl1q_u8(*head, cast(ORDERS[usize::from(demotes)][0]));
            *head = vbslq_u8(moved, vextq_u8::<15>(bytes, swapped), *head);
            nibbles(found).trailing_zeros() / 4
        }
    }

    #[inline(always)]
    fn promote_rank(self, head: &mut uint8x16_t, _: Move, order: [u8; HEAD_LEN]) {
        // SAFETY: NEON is always there.
        *head = unsafe { vqtbl1q_u8(*head, cast(order)) };
    }

    #[inline(always)]
    fn push(self, head: &mut uint8x16_t, byte: u8, after_stray: bool) {
        let order = cast(ORDERS[usize::from(after_stray)][0]);
        // SAFETY: NEON is always there.
        *head = unsafe { vextq_u8::<15>(vdupq_n_u8(byte), vqtbl1q_u8(*head, order)) };
    }

    #[inline(always)]
    fn ends(self, head: uint8x16_t) -> [u8; 2] {
        // SAFETY: NEON is always there.
        unsafe { [vgetq_lane_u8::<0>(head), vgetq_lane_u8::<15>(head)] }
    }

    #[inline(always)]
    fn find(self, tail: &Self::Tail, byte: u8) -> u8 {
        let mut places: uint8x16_t = cast(std::array::from_fn::<u8, 16, _>(|place| place as u8));
        // SAFETY: NEON is always there.
        unsafe {
            for four in tail.as_chunks::<4>().0 {
                let mut first = vdupq_n_u8(u8::MAX);
                for &entries in four {
                    first = vminq_u8(first, vornq_u8(places, vceqq_u8(entries, vdupq_n_u8(byte))));
                    places = vaddq_u8(places, vdupq_n_u8(16));
                }
                let place = vminvq_u8(first);
                if place < u8::MAX {
                    return place;
                }
            }
        }
        u8::MAX
    }

    #[inline(always)]
    fn shift(self, tail: &mut Self::Tail, place: u8, first: u8) {
        let masks = MOVED.as_flattened()[usize::from(255 - place)..].as_chunks::<64>().0;
        // SAFETY: NEON is always there.
        unsafe {
            let mut before = vdupq_n_u8(first);
            for (four, masks) in tail.as_chunks_mut::<4>().0[..=usize::from(place / 64)].iter_mut().zip(masks)
            {
                for (entries, mask) in four.iter_mut().zip(masks.as_chunks::<16>().0) {
                    let shifted = vextq_u8::<15>(before, *entries);
                    before = *entries;
                    *entries = vbslq_u8(pod_read_unaligned(mask), shifted, before);
                }
            }
        }
    }
}
