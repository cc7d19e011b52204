//! An entry of the order: the position of an LMS suffix, above a few flags.

use crate::suffix::groups::{CONTINUES, TAG_BITS, TAG_MASK};

/// Bits of the flags.
pub const FLAG_BITS: u32 = 5;
/// The suffix has the same context as the one before it in the order.
pub const JOINS: u32 = 16;
/// The suffix is not yet told apart from the one before it.
pub const TIED: u32 = 8;
/// The lowest bits hold the length of the LMS step that ends at the suffix, or one of the two values below. No step is
/// shorter than two bytes.
pub const STEP_BITS: u32 = 3;
pub const STEP_MASK: u32 = (1 << STEP_BITS) - 1;
/// The context counts as unlike any other, so the suffix gets its exact place.
pub const ALONE: u32 = 0;
/// The context does not fit a word, but fits [`LONG_CONTEXT_LEN`] bytes.
pub const LONG: u32 = 1;
/// So many bytes are compared for a [`LONG`] context.
pub const LONG_CONTEXT_LEN: usize = 64;

/// Where the suffix starts in the text.
#[inline(always)]
pub fn position(entry: u32) -> usize {
    (entry >> FLAG_BITS) as usize
}

/// Turns the `positions` of the LMS suffixes, in text order, into entries. The suffixes from which the `wanted`
/// positions are induced stay alone.
#[inline(always)]
pub fn describe(positions: &mut [u32], wanted: impl Iterator<Item = u32>) {
    let mut earlier = 0;
    for entry in positions.iter_mut() {
        let step = *entry - std::mem::replace(&mut earlier, *entry);
        // A context has a byte more than its step at either end.
        let fits = |len: usize| step + 2 <= len as u32;
        let long = if fits(LONG_CONTEXT_LEN) { LONG } else { ALONE };
        *entry = *entry << FLAG_BITS | if fits(size_of::<u64>()) { step } else { long };
    }
    // The first few have less than a word of text before them.
    for wanted in (0..size_of::<u64>() as u32).chain(wanted) {
        let next = positions.partition_point(|&entry| entry >> FLAG_BITS <= wanted);
        positions.iter_mut().skip(next).take(1).for_each(|entry| *entry &= !STEP_MASK);
    }
}

/// Fills `batch` with the `entries` for a stretch of the `order`, which has the numbers and tags of suffixes.
#[inline(never)]
pub fn look_up(order: &[u32], entries: &[u32], batch: &mut [u32]) {
    // The shorter the first loop is, the more of its cache misses are under way at once.
    batch.iter_mut().zip(order).for_each(|(entry, &tagged)| *entry = entries[(tagged >> TAG_BITS) as usize]);
    batch
        .iter_mut()
        .zip(order)
        .for_each(|(entry, &tagged)| *entry |= u32::from(tagged & TAG_MASK == CONTINUES) * TIED);
}
