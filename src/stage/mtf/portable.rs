//! The inverse transform without vectors: a run at a time, with the head of the list in two words.

use super::{HEAD_LEN, List, Run};
use bytemuck::cast;
use std::hint::select_unpredictable;

/// For each rank, a mask of the entries up to it.
static MOVED: [[u64; 2]; HEAD_LEN] = {
    let (mut masks, mut rank) = ([[0; 2]; HEAD_LEN], 0);
    while rank < HEAD_LEN {
        let mask = u128::MAX >> (120 - 8 * rank);
        masks[rank] = [mask as u64, (mask >> 64) as u64];
        rank += 1;
    }
    masks
};

/// Replaces each run's rank by its byte.
#[inline(always)]
pub fn decode<const CAUTIOUS: bool>(list: &mut List, runs: &mut [Run]) {
    let ([mut low, mut high], mut after_stray) =
        (cast::<_, [u64; 2]>(list.head).map(u64::from_le), list.after_stray);
    for run in runs {
        let rank = usize::from(run.value());
        let (byte, moved) = match rank.checked_sub(HEAD_LEN) {
            None => ((select_unpredictable(rank < 8, low, high) >> (8 * (rank % 8))) as u8, MOVED[rank]),
            Some(place) => {
                let byte = list.tail[place];
                list.tail.copy_within(..place, 1);
                list.tail[0] = (high >> 56) as u8;
                (byte, [u64::MAX; 2])
            }
        };
        let swapped = low ^ (((low ^ low >> 8) & 0xff) * 0x0101);
        let behind = select_unpredictable(CAUTIOUS & after_stray & (rank >= 2), swapped, low);
        high ^= (high ^ (high << 8 | low >> 56)) & moved[1];
        low ^= (low ^ (behind << 8 | u64::from(byte))) & moved[0];
        after_stray = run.is_stray();
        run.set_value(byte);
    }
    (list.head, list.after_stray) = (cast([low, high].map(u64::to_le)), after_stray);
}
