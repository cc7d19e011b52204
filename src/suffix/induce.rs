//! Places every suffix, given the LMS suffixes in order.
//!
//! A scan up the buckets places the L suffixes and a scan down places the S suffixes, each suffix
//! from the one after it. Textbook scans visit every row twice and test whether it has work. Here a
//! placed suffix puts its predecessor into the queue of the scan that will want it, so each is
//! visited once and no branch depends on the text.
//!
//! The queues of a bucket share its stretch of the arena:
//!
//! ```text
//! up:    | L predecessors ->      <- S predecessors | LMS suffixes |
//! down:  | S predecessors ->         S predecessors | unwanted ->  |
//! ```

use crate::base::counts_to_starts;
use crate::base::cpu::prefetch;
use std::cell::Cell;
use std::hint::select_unpredictable;

/// How many queue entries ahead the text is prefetched.
pub const AHEAD: usize = 80;

/// What a scan knows of each bucket.
struct Cursors<const UP: bool> {
    /// The next free place of this scan's queue, and above it that of the other.
    free: [u64; 256],
    /// Each suffix takes a row and moves one of the two, so the row follows from them and this.
    row_bases: [u32; 256],
}

impl<const UP: bool> Cursors<UP> {
    /// From each bucket's first free place in both queues, and its first row.
    fn new(first: impl Fn(usize) -> [u32; 3]) -> Self {
        let mut cursors = Self { free: [0; 256], row_bases: [0; 256] };
        for byte in 0..256 {
            let [this, other, row] = first(byte);
            cursors.free[byte] = u64::from(other) << 32 | u64::from(this);
            cursors.row_bases[byte] = row.wrapping_sub(cursors.row(byte as u8, cursors.free[byte]));
        }
        cursors
    }

    #[inline(always)]
    fn row(&self, byte: u8, free: u64) -> u32 {
        let (base, this, other) = (self.row_bases[usize::from(byte)], free as u32, (free >> 32) as u32);
        if UP { base.wrapping_add(this) } else { base.wrapping_sub(this) }.wrapping_sub(other)
    }

    #[inline(always)]
    fn is_other([before, byte]: [u8; 2]) -> bool {
        if UP { before < byte } else { before > byte }
    }

    /// What to add to `free` for a suffix that has these bytes before it and at its start.
    #[inline(always)]
    fn step(pair: [u8; 2]) -> u64 {
        select_unpredictable(Self::is_other(pair), if UP { u64::MAX << 32 } else { 1 << 32 }, 1)
    }

    #[inline(always)]
    fn place(pair: [u8; 2], free: u64) -> usize {
        select_unpredictable(Self::is_other(pair), (free >> 32) as u32, free as u32) as usize
    }
}

/// Calls `sink(row, position, preceding byte)` for every suffix; the last byte precedes the first.
/// `arena` has a place per byte and [`AHEAD`] more, and starts with the positions before the LMS suffixes, in
/// their order.
#[inline(always)]
pub fn induce(
    text: &[u8],
    counts: &[u32; 256],
    lms_counts: &[u32; 256],
    arena: &mut [u32],
    mut sink: impl FnMut(u32, u32, u8),
) {
    let mut starts = *counts;
    counts_to_starts(&mut starts);
    let ends: [u32; 256] = std::array::from_fn(|byte| starts[byte] + counts[byte]);
    let lms_starts: [u32; 256] = std::array::from_fn(|byte| ends[byte] - lms_counts[byte]);
    let mut unmoved: u32 = lms_counts.iter().sum();
    for byte in (0..256).rev() {
        let from = unmoved - lms_counts[byte];
        arena.copy_within(from as usize..unmoved as usize, lms_starts[byte] as usize);
        unmoved = from;
    }

    let arena = Cell::from_mut(arena).as_slice_of_cells();
    let mut up = Cursors::<true>::new(|byte| [starts[byte], lms_starts[byte].wrapping_sub(1), starts[byte]]);
    place(text, arena, &mut up, text.len() as u32 - 1, &mut sink);
    for byte in 0..256 {
        scan(text, arena, &mut up, byte, [starts[byte], lms_starts[byte], ends[byte]], &mut sink);
    }

    let mut down = Cursors::<false>::new(|byte| [starts[byte], lms_starts[byte], ends[byte].wrapping_sub(1)]);
    for byte in (0..256).rev() {
        let kept_start = ((up.free[byte] >> 32) as u32).wrapping_add(1);
        scan(text, arena, &mut down, byte, [starts[byte], kept_start, lms_starts[byte]], &mut sink);
    }
}

/// Visits a bucket's queue for this scan, which may grow meanwhile, and then a second stretch.
#[inline(always)]
fn scan<const UP: bool>(
    text: &[u8],
    arena: &[Cell<u32>],
    cursors: &mut Cursors<UP>,
    byte: usize,
    [start, second_start, second_end]: [u32; 3],
    sink: &mut impl FnMut(u32, u32, u8),
) {
    let (mut start, mut is_last) = (start as usize, false);
    while !is_last {
        let mut end = cursors.free[byte] as u32 as usize;
        if start == end {
            start = second_start as usize;
            end = second_end as usize;
            is_last = true;
        }
        for (entry, ahead) in arena[start..end].iter().zip(&arena[start + AHEAD..end + AHEAD]) {
            prefetch(text, ahead.get() as usize);
            place(text, arena, cursors, entry.get(), sink);
        }
        start = end;
    }
}

/// Places one suffix.
#[inline(always)]
fn place<const UP: bool>(
    text: &[u8],
    arena: &[Cell<u32>],
    cursors: &mut Cursors<UP>,
    position: u32,
    sink: &mut impl FnMut(u32, u32, u8),
) {
    let Some(pair @ [before, byte]) = pair_at(text, position) else {
        let byte = usize::from(text[0]);
        sink(cursors.row(text[0], cursors.free[byte]), 0, text[text.len() - 1]);
        // It takes a row, but no place in a queue.
        return cursors.row_bases[byte] = cursors.row_bases[byte].wrapping_add(if UP { 1 } else { u32::MAX });
    };
    let free = cursors.free[usize::from(byte)];
    cursors.free[usize::from(byte)] = free.wrapping_add(Cursors::<UP>::step(pair));
    arena[Cursors::<UP>::place(pair, free)].set(position - 1);
    sink(cursors.row(byte, free), position, before);
}

/// The bytes before and at `position`, unless that is 0.
#[inline(always)]
fn pair_at(text: &[u8], position: u32) -> Option<[u8; 2]> {
    let earlier = position.wrapping_sub(1) as usize;
    text.get(earlier..earlier.wrapping_add(2))?.try_into().ok()
}
