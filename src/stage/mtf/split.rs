//! The list as a head of 16 entries and a tail. For any rank beyond it the head does the same: it takes the
//! new byte and drops its last.

use super::moves::{self, Move, Plan};
use super::{MoveToFront, Run};
use bytemuck::cast;
use std::hint::select_unpredictable;

pub const HEAD_LEN: usize = 16;
const BATCH: usize = 256;

/// The operations that the list needs. A value of the type proves that the processor has them.
pub trait Kernel: Copy {
    type Head: bytemuck::Pod;
    /// The other entries, and 16 bytes that mean nothing.
    type Tail: bytemuck::Pod;

    /// Moves `byte` to the front. If `demotes`, the two entries after it change places. Returns where it was,
    /// which is [`HEAD_LEN`] or more if it is new.
    fn promote_byte(self, head: &mut Self::Head, byte: u8, demotes: bool) -> u32;
    /// Makes a move whose rank is within the head, and whose entry of [`ORDERS`] is `order`.
    fn promote_rank(self, head: &mut Self::Head, planned: Move, order: [u8; HEAD_LEN]);
    /// Puts `byte` in front, and drops the last entry.
    fn push(self, head: &mut Self::Head, byte: u8, after_stray: bool);
    /// The first and the last entry.
    fn ends(self, head: Self::Head) -> [u8; 2];
    /// The entry at `place`.
    #[inline(always)]
    fn entry(self, tail: &Self::Tail, place: u8) -> u8 {
        bytemuck::bytes_of(tail)[usize::from(place)]
    }
    /// The first place of `byte`.
    fn find(self, tail: &Self::Tail, byte: u8) -> u8;
    /// Removes the entry at `place`, and puts `first` in front.
    fn shift(self, tail: &mut Self::Tail, place: u8, first: u8);
}

/// For a shuffle, the order of the head once each rank has moved to the front: plainly, and after a stray byte.
pub static ORDERS: [[[u8; HEAD_LEN]; 2]; HEAD_LEN] = super::promotions();

/// The first two entries, which tell whether a rank is 2 or more without waiting for the search.
pub struct Front {
    pub entries: [u8; 2],
    pub after_stray: bool,
}

impl Front {
    /// Takes the next run of bytes, and returns whether it demotes a stray byte.
    #[inline(always)]
    pub fn demotes<const CAUTIOUS: bool>(&mut self, run: Run) -> bool {
        let ([first, second], byte) = (self.entries, run.value());
        let is_deep = CAUTIOUS & (byte != first) & (byte != second);
        let demotes = self.after_stray & is_deep;
        self.entries = [byte, select_unpredictable(demotes | (byte == first), second, first)];
        self.after_stray = is_deep & (run.len() == 1);
        demotes
    }
}

/// A batch of runs first goes through the head alone, with no branch, and those that missed it then go through
/// the tail.
#[inline(always)]
pub fn encode<K: Kernel, const CAUTIOUS: bool>(
    kernel: K,
    state: &mut MoveToFront<CAUTIOUS>,
    runs: &mut [Run],
) {
    let (mut head, mut tail): (K::Head, K::Tail) = (cast(state.head), cast(state.tail));
    let mut front = Front { entries: [state.head[0], state.head[1]], after_stray: state.after_stray };
    // For each miss: its place in the batch, its byte, and the byte that the head dropped.
    let mut misses = [[0u8; 4]; BATCH];
    for runs in runs.chunks_mut(BATCH) {
        let mut count = 0;
        for (index, run) in runs.iter_mut().enumerate() {
            let miss = &mut misses[count % BATCH];
            (miss[0], miss[1], miss[2]) = (index as u8, run.value(), kernel.ends(head)[1]);
            let rank = kernel.promote_byte(&mut head, run.value(), front.demotes::<CAUTIOUS>(*run));
            count += usize::from(rank >= HEAD_LEN as u32);
            run.set_value(rank as u8);
        }
        for &[index, byte, dropped, _] in &misses[..count] {
            let place = kernel.find(&tail, byte);
            kernel.shift(&mut tail, place, dropped);
            runs[usize::from(index)].set_value(place + HEAD_LEN as u8);
        }
    }
    (state.head, state.tail, state.after_stray) = (cast(head), cast(tail), front.after_stray);
}

/// Here the rank is known early, so a wrong guess at the branch costs less than a second pass would.
#[inline(always)]
pub fn decode<K: Kernel, const CAUTIOUS: bool>(
    kernel: K,
    state: &mut MoveToFront<CAUTIOUS>,
    runs: &mut [Run],
) {
    let (mut head, mut tail, mut plan): (K::Head, K::Tail, _) =
        (cast(state.head), cast(state.tail), Plan::new());
    for runs in runs.chunks_mut(moves::BATCH) {
        for (&planned, run) in plan.of::<CAUTIOUS>(runs, &mut state.after_stray).iter().zip(runs) {
            if let Some(order) = planned.order() {
                kernel.promote_rank(&mut head, planned, order);
                run.set_value(kernel.ends(head)[0]);
            } else {
                let place = run.value().wrapping_sub(HEAD_LEN as u8);
                let byte = kernel.entry(&tail, place);
                kernel.shift(&mut tail, place, kernel.ends(head)[1]);
                kernel.push(&mut head, byte, planned.after_stray());
                run.set_value(byte);
            }
        }
    }
    (state.head, state.tail) = (cast(head), cast(tail));
}
