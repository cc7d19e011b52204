//! The list as a head of 16 entries and a tail. For any rank beyond it the head does the same: it takes the
//! new byte and drops its last.

use super::{MoveToFront, Run, is_stray};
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
    /// Moves the entry at `rank` to the front, or for a rank of [`HEAD_LEN`] puts `new` there; otherwise
    /// `new` is 0.
    fn promote_rank(self, head: &mut Self::Head, rank: usize, new: u8, after_stray: bool);
    /// The first and the last entry.
    fn ends(self, head: Self::Head) -> [u8; 2];
    /// The first place of `byte`.
    fn find(self, tail: &Self::Tail, byte: u8) -> u8;
    /// Removes the entry at `place`, and puts `first` in front.
    fn shift(self, tail: &mut Self::Tail, place: u8, first: u8);
}

/// For a shuffle, the order of the head once each rank has moved to the front: plainly, and after a stray byte.
/// The last order leaves 0 in front.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub static ORDERS: [[[u8; HEAD_LEN]; HEAD_LEN + 1]; 2] = {
    let (near, mut orders, mut entry) =
        (super::promotions::<HEAD_LEN>(), [[[0; HEAD_LEN]; HEAD_LEN + 1]; 2], 0);
    while entry < 2 * HEAD_LEN {
        let (after_stray, rank) = (entry / HEAD_LEN, entry % HEAD_LEN);
        orders[after_stray][rank] = near[after_stray][rank];
        orders[after_stray][HEAD_LEN] = near[after_stray][HEAD_LEN - 1];
        orders[after_stray][HEAD_LEN][0] = 0x80;
        entry += 1;
    }
    orders
};

/// From `255 - place` on, a mask for the whole tail of the entries that move.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub static MOVED: [[u8; 256]; 2] = [[0xff; 256], [0; 256]];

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

#[inline(always)]
fn take_apart<K: Kernel>(mut list: [u8; 256]) -> ([u8; HEAD_LEN], K::Tail) {
    let head = std::array::from_fn(|place| list[place]);
    list.copy_within(HEAD_LEN.., 0);
    (head, bytemuck::cast(list))
}

#[inline(always)]
fn join<K: Kernel>(head: &[u8], tail: K::Tail) -> [u8; 256] {
    let mut list: [u8; 256] = bytemuck::cast(tail);
    list.copy_within(..256 - HEAD_LEN, HEAD_LEN);
    list[..HEAD_LEN].copy_from_slice(head);
    list
}

/// A batch of runs first goes through the head alone, with no branch, and those that missed it then go through
/// the tail.
#[inline(always)]
pub fn encode<K: Kernel, const CAUTIOUS: bool>(
    kernel: K,
    state: &mut MoveToFront<CAUTIOUS>,
    runs: &mut [Run],
) {
    let (head, mut tail) = take_apart::<K>(state.list);
    let mut front = Front { entries: [head[0], head[1]], after_stray: state.after_stray };
    let mut head: K::Head = bytemuck::cast(head);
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
    state.list = join::<K>(bytemuck::bytes_of(&head), tail);
    state.after_stray = front.after_stray;
}

/// Here the rank is known early, so a wrong guess at the branch costs less than a second pass would.
#[inline(always)]
pub fn decode<K: Kernel, const CAUTIOUS: bool>(
    kernel: K,
    state: &mut MoveToFront<CAUTIOUS>,
    runs: &mut [Run],
    mut sink: impl FnMut(&mut Run, Run),
) {
    let ((head, mut tail), mut after_stray) = (take_apart::<K>(state.list), state.after_stray);
    let mut head: K::Head = bytemuck::cast(head);
    for run in runs {
        match run.value().checked_sub(HEAD_LEN as u8) {
            None => kernel.promote_rank(&mut head, run.value().into(), 0, after_stray),
            Some(place) => {
                let byte = bytemuck::cast_ref::<_, [u8; 256]>(&tail)[usize::from(place)];
                kernel.shift(&mut tail, place, kernel.ends(head)[1]);
                kernel.promote_rank(&mut head, HEAD_LEN, byte, after_stray);
            }
        }
        after_stray = CAUTIOUS && is_stray(*run);
        let restored = Run::new(kernel.ends(head)[0], run.len());
        sink(run, restored);
    }
    state.list = join::<K>(bytemuck::bytes_of(&head), tail);
    state.after_stray = after_stray;
}
