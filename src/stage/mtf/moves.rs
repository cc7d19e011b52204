//! What each run of ranks does to the list. That depends on the ranks alone, so vector code works it out ahead, and
//! the loop over the list is left with a load, a shuffle and a store.

use super::Run;

/// Runs are planned this many at a time.
pub const BATCH: usize = 512;

/// The entries that one shuffle reorders.
pub const HEAD_LEN: usize = 16;

/// For each place of the head, the place that its new entry comes from.
pub type Order = [u8; HEAD_LEN];

/// For each rank of the head, the order once it has moved to the front: plainly, and after a stray byte.
pub static ORDERS: [[Order; 2]; HEAD_LEN] = {
    let (mut orders, mut entry) = ([[[0; HEAD_LEN]; 2]; HEAD_LEN], 0);
    while entry < 2 * HEAD_LEN * HEAD_LEN {
        let (rank, after_stray, place) = (entry / (2 * HEAD_LEN), entry / HEAD_LEN % 2, entry % HEAD_LEN);
        let source = if place == 0 { rank } else { place - (place <= rank) as usize };
        let swaps = after_stray == 1 && rank >= 2 && source < 2;
        orders[rank][after_stray][place] = source as u8 ^ swaps as u8;
        entry += 1;
    }
    orders
};

/// A rank, and whether a stray byte is in front. It is kept as an offset into [`ORDERS`].
#[derive(Clone, Copy)]
pub struct Move(u16);

impl Move {
    #[inline(always)]
    pub const fn new(rank: u8, after_stray: bool) -> Self {
        Self((rank as u16) << 5 | (after_stray as u16) << 4)
    }

    #[inline(always)]
    pub fn rank(self) -> u8 {
        (self.0 >> 5) as u8
    }

    #[inline(always)]
    pub fn after_stray(self) -> bool {
        self.0 & 16 != 0
    }

    /// Its entry of [`ORDERS`], unless the rank is beyond the head.
    #[inline(always)]
    pub fn order(self) -> Option<Order> {
        let (bytes, offset) = (ORDERS.as_flattened().as_flattened(), usize::from(self.0));
        (offset <= bytes.len() - HEAD_LEN)
            .then(|| *bytes[offset..].first_chunk().expect("it was just checked"))
    }
}

/// Whether `run`, of ranks, leaves a stray byte at the front.
#[inline(always)]
fn is_stray(run: Run) -> bool {
    run.0.wrapping_sub(Run::new(2, 1).0) < 254
}

/// The moves of a batch.
pub struct Plan([Move; BATCH]);

impl Plan {
    #[inline(always)]
    pub fn new() -> Self {
        Self([Move(0); BATCH])
    }

    /// The moves of `runs`, which are a batch at most. `after_stray` is carried on to the next.
    #[inline(always)]
    pub fn of<const CAUTIOUS: bool>(&mut self, runs: &[Run], after_stray: &mut bool) -> &[Move] {
        let moves = &mut self.0[..runs.len()];
        moves[0] = Move::new(runs[0].value(), *after_stray);
        for ((planned, run), &before) in moves[1..].iter_mut().zip(&runs[1..]).zip(runs) {
            *planned = Move::new(run.value(), CAUTIOUS && is_stray(before));
        }
        *after_stray = CAUTIOUS && is_stray(runs[runs.len() - 1]);
        moves
    }
}
