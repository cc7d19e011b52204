//! The head in a register, and the tail in memory, 64 bytes at a time.

use super::kernel::Kernel;
use super::moves::{Move, ORDERS, Order};
use bytemuck::{cast, pod_read_unaligned};
use std::arch::aarch64::*;

/// From `255 - place` on, a mask for the whole tail of the entries that move.
static MOVED: [[u8; 256]; 2] = [[0xff; 256], [0; 256]];

/// NEON is part of 64-bit ARM.
#[derive(Clone, Copy)]
pub struct Neon;

impl Kernel for Neon {
    type Head = uint8x16_t;
    type Tail = [uint8x16_t; 16];

    #[inline(always)]
    fn promote(self, head: &mut uint8x16_t, _: Move, order: Order) {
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
