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

use super::notes::Notes;
use crate::base::cpu::prefetch;
use crate::base::{counts_to_starts, memory::zeroed_box};
use bytemuck::Zeroable;
use std::cell::Cell;
use std::ops::Range;

/// How many queue entries ahead the text is prefetched.
pub const AHEAD: usize = 32;

/// Where in the arena the parts of each bucket lie.
#[derive(Zeroable)]
struct Bounds {
    starts: [u32; 256],
    /// Of the S predecessors that the scan up has left for the scan down.
    kept_starts: [u32; 256],
    lms_starts: [u32; 256],
    ends: [u32; 256],
}

/// What a scan knows of each bucket.
#[derive(Zeroable)]
struct Cursors {
    /// The next free place of this scan's queue, and of the other's. The second is negated if it grows downwards.
    free: [[u32; 2]; 256],
    rows: [u32; 256],
}

struct Inducer<'a, N> {
    text: &'a [u8],
    arena: &'a [Cell<u32>],
    column: &'a mut [u8],
    notes: &'a mut N,
    cursors: &'a mut Cursors,
}

/// Writes the byte before each suffix to its row of `column`; the last byte precedes the first. `arena` has a place
/// per byte and [`AHEAD`] more, and starts with the positions before the LMS suffixes, in their order.
#[inline(never)]
pub fn induce(
    text: &[u8],
    counts: &[u32; 256],
    lms_counts: &[u32; 256],
    arena: &mut [u32],
    column: &mut [u8],
    notes: &mut impl Notes,
) {
    let Bounds { starts, lms_starts, ends, kept_starts } = &mut *zeroed_box();
    starts.copy_from_slice(counts);
    counts_to_starts(starts);
    for byte in 0..256 {
        ends[byte] = starts[byte] + counts[byte];
        lms_starts[byte] = ends[byte] - lms_counts[byte];
    }
    let mut unmoved: u32 = lms_counts.iter().sum();
    for byte in (0..256).rev() {
        let from = unmoved - lms_counts[byte];
        arena.copy_within(from as usize..unmoved as usize, lms_starts[byte] as usize);
        unmoved = from;
    }

    let arena = Cell::from_mut(arena).as_slice_of_cells();
    let mut inducer = Inducer { text, arena, column, notes, cursors: &mut zeroed_box() };
    for byte in 0..256 {
        inducer.cursors.free[byte] = [starts[byte], lms_starts[byte].wrapping_neg()];
        inducer.cursors.rows[byte] = starts[byte];
    }
    inducer.place_and_note::<true>(text.len() as u32 - 1);
    for byte in 0..256 {
        inducer.scan::<true>(byte, starts[byte], lms_starts[byte]..ends[byte]);
    }

    for byte in 0..256 {
        kept_starts[byte] = inducer.cursors.free[byte][1].wrapping_neg();
        inducer.cursors.free[byte] = [starts[byte], lms_starts[byte]];
        inducer.cursors.rows[byte] = ends[byte].wrapping_sub(1);
    }
    for byte in (0..256).rev() {
        inducer.scan::<false>(byte, starts[byte], kept_starts[byte]..lms_starts[byte]);
    }
}

impl Cursors {
    /// Gives a suffix that starts with `byte` its row.
    #[inline(always)]
    fn take_row<const UP: bool>(&mut self, byte: usize) -> u32 {
        let row = self.rows[byte];
        self.rows[byte] = row.wrapping_add(if UP { 1 } else { u32::MAX });
        row
    }

    /// Gives the suffix before it a place in a queue.
    #[inline(always)]
    fn take_place<const UP: bool>(&mut self, before: usize, byte: usize) -> usize {
        let is_other = if UP { before < byte } else { before > byte };
        let free = &mut self.free.as_flattened_mut()[2 * byte + usize::from(is_other)];
        let place = std::mem::replace(free, free.wrapping_add(1));
        (if UP { place ^ (place as i32 >> 31) as u32 } else { place }) as usize
    }

    /// Places the suffixes at `range` of the arena, up to the first that is to be noted. Returns how many it placed.
    /// As a function of its own, it keeps everything in registers.
    #[inline(never)]
    fn place_unnoted<const UP: bool>(
        &mut self,
        text: &[u8],
        arena: &[Cell<u32>],
        range: Range<usize>,
        column: &mut [u8],
        is_noted: impl Fn(u32) -> bool,
    ) -> usize {
        let (queues, column) = (&arena[..text.len()], &mut column[..text.len()]);
        let (befores, bytes) = (&text[..text.len() - 1], &text[1..]);
        for (placed, entries) in arena[range.start..range.end + AHEAD].windows(AHEAD + 1).enumerate() {
            let position = entries[0].get();
            if is_noted(position) {
                return placed;
            }
            prefetch(text, entries[AHEAD].get() as usize);
            let earlier = position.wrapping_sub(1);
            let (before, byte) = (befores[earlier as usize], usize::from(bytes[earlier as usize]));
            let (place, row) = (self.take_place::<UP>(before.into(), byte), self.take_row::<UP>(byte));
            queues[place].set(earlier);
            column[row as usize] = before;
        }
        range.len()
    }
}

impl<N: Notes> Inducer<'_, N> {
    /// Visits a bucket's queue for this scan, which may grow meanwhile, and then a `second` stretch.
    fn scan<const UP: bool>(&mut self, byte: usize, start: u32, second: Range<u32>) {
        const WORTH_A_CALL: usize = 4;
        let (mut start, mut is_last, is_noted) = (start as usize, false, self.notes.filter());
        while !is_last {
            let mut end = self.cursors.free[byte][0] as usize;
            if start == end {
                (start, end, is_last) = (second.start as usize, second.end as usize, true);
            }
            while start < end {
                if end - start >= WORTH_A_CALL && !is_noted(self.arena[start].get()) {
                    start += self.cursors.place_unnoted::<UP>(
                        self.text,
                        self.arena,
                        start..end,
                        self.column,
                        is_noted,
                    );
                } else {
                    // A whole suffix array is made this way.
                    prefetch(self.text, self.arena[start + AHEAD].get() as usize);
                    self.place_and_note::<UP>(self.arena[start].get());
                    start += 1;
                }
            }
        }
    }

    /// Places one suffix, and notes its row. Unlike the fast loop, it also handles the suffix at position 0.
    #[inline(always)]
    fn place_and_note<const UP: bool>(&mut self, position: u32) {
        let (earlier, byte) = (position.checked_sub(1), usize::from(self.text[position as usize]));
        let before = self.text[earlier.map_or(self.text.len() - 1, |earlier| earlier as usize)];
        if let Some(earlier) = earlier {
            self.arena[self.cursors.take_place::<UP>(before.into(), byte)].set(earlier);
        }
        let row = self.cursors.take_row::<UP>(byte);
        self.column[row as usize] = before;
        self.notes.note(row, position);
    }
}
