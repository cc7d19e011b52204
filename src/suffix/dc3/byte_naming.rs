//! Names the sample of the bytes themselves, by the first bits of the packed text. Those hold about a dozen bytes,
//! so that far fewer names are tied than with three.

use super::{Arena, Sample};
use crate::base::{cpu::prefetch, scratch::Scratch};
use crate::suffix::groups::{CONTINUES, SORTED, TAG_BITS, TAG_MASK};
use crate::suffix::packed::AlphabeticCode;
use crate::suffix::prefix::{LOOKAHEAD, PrefixSorter};
use crate::suffix::word_sort::WordSorter;
use std::hint::select_unpredictable;

/// How many places ahead a rank is prefetched.
const AHEAD: usize = 32;
/// How much longer than the sample `ranks` is. It holds the offsets first, and the marks run to the end of a word.
pub const SPARE_RANKS: usize = 64 + LOOKAHEAD;

/// Fills `order` and `ranks`, as [`super::sort_tied`] takes them with one tag bit.
#[inline(never)]
pub fn name(
    text: &[u8],
    counts: &[u32; 256],
    order: &mut [u32],
    ranks: &mut [u32],
    buffer: &mut Scratch<u8>,
    mut arena: Arena,
    sorter: &mut WordSorter,
) {
    const EVERY_THIRD: u64 = 0x9249_2492_4924_9249;
    let (code, sample, offsets) = (AlphabeticCode::new(counts), Sample::of(text.len()), &mut *ranks);
    let sampled = [EVERY_THIRD, EVERY_THIRD << 2, EVERY_THIRD << 1].map(|unsampled| !unsampled);
    let buffer = buffer.get(code.packed_len().max(text.len()));
    let packed = sorter.cpu.run(
        #[inline(always)]
        |_| code.pack(text, sampled.into_iter().cycle(), buffer, offsets),
    );
    if text.len() % 3 == 1 {
        offsets[sample.len - 1] = code.text_bits() as u32;
    }
    offsets[sample.len..].fill(u32::MAX);
    // Ties share two steps between members, which is the three bytes that a name must stand for.
    let mut by_slot = arena.take::<u32>(2 * sample.len + AHEAD);
    let by_slot = by_slot.items();
    PrefixSorter::thorough().sort(
        packed,
        &offsets[..sample.len + LOOKAHEAD],
        by_slot,
        &mut Vec::new(),
        sorter,
    );

    let index_of = |entry: u32| (entry >> TAG_BITS) / 2 + (entry >> TAG_BITS) % 2 * sample.first_class as u32;
    let mut group = 0;
    for (place, (entry, sorted)) in order.iter_mut().zip(by_slot.windows(AHEAD + 1)).enumerate() {
        prefetch(ranks, index_of(sorted[AHEAD]) as usize);
        let (index, tag) = (index_of(sorted[0]), sorted[0] & TAG_MASK);
        group = select_unpredictable(tag == CONTINUES, group, (place as u32) << 1 | u32::from(tag != SORTED));
        (*entry, ranks[index as usize]) = (index << 1 | group & 1, group);
    }
}
