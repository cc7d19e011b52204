//! What each run of ranks does to the head of the list. That depends on the ranks alone, so vector code works it out
//! ahead.

use super::{HEAD_LEN, Run};

/// In an [`Order`], the entry that comes from the tail. Shuffles take a set top bit to mean none of the head's.
const FROM_TAIL: u8 = 0x80;

/// For each place of the head, the place that its new entry comes from.
pub type Order = [u8; HEAD_LEN];

/// The order after each [`Move`].
static ORDERS: [Order; 256] = {
    let (mut orders, mut entry) = ([[0; HEAD_LEN]; 256], 0);
    while entry < 2 * (HEAD_LEN + 1) * HEAD_LEN {
        let (planned, place) = (Move((entry / HEAD_LEN) as u8), (entry % HEAD_LEN) as u8);
        let source = if place == 0 { planned.rank() } else { place - (place <= planned.rank()) as u8 };
        let swaps = planned.demotes() && source < 2;
        orders[entry / HEAD_LEN][entry % HEAD_LEN] =
            if source == HEAD_LEN as u8 { FROM_TAIL } else { source ^ swaps as u8 };
        entry += 1;
    }
    orders
};

/// A rank, with all those of the tail counted as [`HEAD_LEN`], and whether a stray byte is in front.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Move(u8);

impl Move {
    /// The moves that are larger than this take an entry from the tail.
    pub const LAST_IN_HEAD: u8 = 2 * HEAD_LEN as u8 - 1;

    #[inline(always)]
    fn new(rank: u8, after_stray: bool) -> Self {
        Self(2 * rank.min(HEAD_LEN as u8) + u8::from(after_stray))
    }

    #[inline(always)]
    const fn rank(self) -> u8 {
        self.0 / 2
    }

    /// Whether the byte in front falls back to third place.
    #[inline(always)]
    const fn demotes(self) -> bool {
        (self.0 % 2 == 1) & (self.rank() >= 2)
    }

    #[inline(always)]
    pub fn order(self) -> Order {
        ORDERS[usize::from(self.0)]
    }
}

/// Writes the moves of `runs`, and after them moves that do nothing. `after_stray` is carried on to the next call.
#[inline(always)]
pub fn plan<const CAUTIOUS: bool>(runs: &[Run], after_stray: &mut bool, moves: &mut [Move]) {
    let (moves, spare) = moves.split_at_mut(runs.len());
    for (planned, run) in moves.iter_mut().zip(runs) {
        *planned = Move::new(run.value(), false);
    }
    if CAUTIOUS {
        moves[0].0 += u8::from(std::mem::replace(after_stray, runs[runs.len() - 1].is_stray()));
        moves[1..]
            .iter_mut()
            .zip(runs)
            .for_each(|(planned, &before)| planned.0 += u8::from(before.is_stray()));
    }
    spare.fill(Move(0));
}
