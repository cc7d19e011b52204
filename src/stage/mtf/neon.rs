//! The head in a register, and the tail in memory, 64 bytes at a time.

use super::kernel::Kernel;
use super::moves::Move;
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
    fn promote(self, head: uint8x16_t, planned: Move, arriving: u8) -> uint8x16_t {
        // SAFETY: NEON is always there.
        unsafe { vqtbx1q_u8(vdupq_n_u8(arriving), head, cast(planned.order())) }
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
