//! The head in two words.

use super::kernel::Kernel;
use super::moves::{Move, Order};
use std::hint::select_unpredictable;

#[derive(Clone, Copy)]
pub struct Portable;

/// Puts `byte` in front, and moves back the entries that the masks select.
#[inline(always)]
fn push(head: &mut [u64; 2], byte: u8, demotes: bool, moved: [u64; 2]) {
    let [low, high] = head.map(u64::from_le);
    let swapped = low ^ (((low ^ low >> 8) & 0xff) * 0x0101);
    let shifted = select_unpredictable(demotes, swapped, low) << 8 | u64::from(byte);
    *head = [low ^ (low ^ shifted) & moved[0], high ^ (high ^ (high << 8 | low >> 56)) & moved[1]]
        .map(u64::to_le);
}

impl Kernel for Portable {
    type Head = [u64; 2];
    type Tail = [u8; 256];

    #[inline(always)]
    fn promote(self, head: &mut Self::Head, planned: Move, _: Order) {
        let ([low, high], rank) = (head.map(u64::from_le), planned.rank());
        let byte = (select_unpredictable(rank < 8, low, high) >> (8 * (rank % 8))) as u8;
        let moved = u128::MAX >> (120 - 8 * rank);
        push(head, byte, planned.after_stray() & (rank >= 2), [moved as u64, (moved >> 64) as u64]);
    }

    #[inline(always)]
    fn push(self, head: &mut Self::Head, byte: u8, after_stray: bool) {
        push(head, byte, after_stray, [u64::MAX; 2]);
    }

    #[inline(always)]
    fn ends(self, head: Self::Head) -> [u8; 2] {
        [u64::from_le(head[0]) as u8, (u64::from_le(head[1]) >> 56) as u8]
    }

    #[inline(always)]
    fn shift(self, tail: &mut [u8; 256], place: u8, first: u8) {
        tail.copy_within(..usize::from(place), 1);
        tail[0] = first;
    }
}
