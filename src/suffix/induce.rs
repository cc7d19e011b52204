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
//!
//! If `BUNDLED`, an entry of a queue stands for up to [`MAX_BUNDLE`] neighbouring suffixes, which enter the same bytes into
//! the column. Each entry writes that many, whatever its size. The excess falls into a gap between the L and the S rows
//! of the bucket, and the gaps are closed in the end.

use super::notes::Notes;
use crate::base::cpu::prefetch;
use crate::base::{counts_to_starts, memory::zeroed_box};
use bytemuck::Zeroable;
use std::cell::Cell;
use std::ops::Range;

/// How many queue entries ahead the text is prefetched.
pub const AHEAD: usize = 32;

/// The most suffixes in a bundle.
pub const MAX_BUNDLE: usize = 1 << SIZE_BITS;
/// A bundle has a position above this many bits, which count its other suffixes.
const SIZE_BITS: u32 = 4;
/// The gaps of all buckets.
pub const GAPS_LEN: usize = 256 * MAX_BUNDLE;

/// For each byte, what a bundle writes.
static REPEATED: [[u8; MAX_BUNDLE]; 256] = {
    let (mut repeated, mut byte) = ([[0; MAX_BUNDLE]; 256], 0);
    while byte < 256 {
        repeated[byte] = [byte as u8; MAX_BUNDLE];
        byte += 1;
    }
    repeated
};

/// The entry for the suffix at `position` and so many `others`.
#[inline(always)]
pub fn bundle(position: u32, others: u32) -> u32 {
    position << SIZE_BITS | others
}

/// The position in an entry.
#[inline(always)]
pub fn position<const BUNDLED: bool>(entry: u32) -> u32 {
    if BUNDLED { entry >> SIZE_BITS } else { entry }
}

/// The entry for the suffixes that start a byte before those of `entry`.
#[inline(always)]
fn predecessor<const BUNDLED: bool>(entry: u32) -> u32 {
    entry - if BUNDLED { bundle(1, 0) } else { 1 }
}

/// How far the gaps shift the rows that a scan gives out in the bucket of `byte`.
#[inline(always)]
fn shift<const BUNDLED: bool, const UP: bool>(byte: usize) -> u32 {
    if BUNDLED { ((byte + usize::from(!UP)) * MAX_BUNDLE) as u32 } else { 0 }
}

/// How much there is of each bucket.
pub struct Counts<'a> {
    pub suffixes: &'a [u32; 256],
    pub lms_suffixes: &'a [u32; 256],
    /// The entries that stand for those.
    pub lms_entries: &'a [u32; 256],
}

/// Where in the arena the parts of each bucket lie.
#[derive(Zeroable)]
struct Bounds {
    starts: [u32; 256],
    /// Of the S predecessors that the scan up has left for the scan down.
    kept_starts: [u32; 256],
    lms_starts: [u32; 256],
    ends: [u32; 256],
    /// In the column.
    gap_starts: [u32; 256],
}

/// What a scan knows of each bucket.
#[derive(Zeroable)]
struct Cursors {
    /// The next free place of this scan's queue, and of the other's. The second is negated if it grows downwards.
    free: [[u32; 2]; 256],
    rows: [u32; 256],
}

struct Inducer<'a, N, const BUNDLED: bool> {
    text: &'a [u8],
    arena: &'a [Cell<u32>],
    column: &'a mut [u8],
    notes: &'a mut N,
    cursors: &'a mut Cursors,
}

/// Writes the byte before each suffix to its row of `column`; the last byte precedes the first. `arena` has a place
/// per byte and [`AHEAD`] more, and starts with the entries for the positions before the LMS suffixes, in their order.
/// If `BUNDLED`, the column has [`GAPS_LEN`] places more.
#[inline(never)]
pub fn induce<const BUNDLED: bool>(
    text: &[u8],
    counts: Counts,
    arena: &mut [u32],
    column: &mut [u8],
    notes: &mut impl Notes,
) {
    let Bounds { starts, lms_starts, ends, kept_starts, gap_starts } = &mut *zeroed_box();
    starts.copy_from_slice(counts.suffixes);
    counts_to_starts(starts);
    for byte in 0..256 {
        ends[byte] = starts[byte] + counts.suffixes[byte];
        lms_starts[byte] = ends[byte] - counts.lms_suffixes[byte];
    }
    let mut unmoved: u32 = counts.lms_entries.iter().sum();
    for byte in (0..256).rev() {
        let from = unmoved - counts.lms_entries[byte];
        arena.copy_within(from as usize..unmoved as usize, lms_starts[byte] as usize);
        unmoved = from;
    }

    let arena = Cell::from_mut(arena).as_slice_of_cells();
    let mut inducer = Inducer::<_, BUNDLED> { text, arena, column, notes, cursors: &mut zeroed_box() };
    for byte in 0..256 {
        inducer.cursors.free[byte] = [starts[byte], lms_starts[byte].wrapping_neg()];
        inducer.cursors.rows[byte] = starts[byte] + shift::<BUNDLED, true>(byte);
    }
    let last = text.len() as u32 - 1;
    inducer.place_and_note::<true>(if BUNDLED { bundle(last, 0) } else { last });
    for byte in 0..256 {
        inducer.scan::<true>(
            byte,
            starts[byte],
            lms_starts[byte]..lms_starts[byte] + counts.lms_entries[byte],
        );
    }

    for byte in 0..256 {
        kept_starts[byte] = inducer.cursors.free[byte][1].wrapping_neg();
        inducer.cursors.free[byte] = [starts[byte], lms_starts[byte]];
        let last_row = (ends[byte] + shift::<BUNDLED, false>(byte)).wrapping_sub(1);
        gap_starts[byte] = std::mem::replace(&mut inducer.cursors.rows[byte], last_row);
    }
    for byte in (0..256).rev() {
        inducer.scan::<false>(byte, starts[byte], kept_starts[byte]..lms_starts[byte]);
    }
    if BUNDLED {
        for byte in 0..256 {
            let start = gap_starts[byte] as usize + MAX_BUNDLE;
            let end = gap_starts.get(byte + 1).map_or(text.len() + GAPS_LEN, |&end| end as usize);
            column.copy_within(start..end, start - shift::<BUNDLED, false>(byte) as usize);
        }
    }
}

impl Cursors {
    /// Gives an entry whose suffixes start with `byte` its rows, and writes the byte `before` them there. Returns the
    /// first of those rows.
    #[inline(always)]
    fn take_rows<const BUNDLED: bool, const UP: bool>(
        &mut self,
        entry: u32,
        byte: usize,
        before: u8,
        column: &mut [u8],
    ) -> u32 {
        let (row, size) = (self.rows[byte], if BUNDLED { entry % MAX_BUNDLE as u32 + 1 } else { 1 });
        self.rows[byte] = if UP { row + size } else { row.wrapping_sub(size) };
        if BUNDLED {
            let start = if UP { row } else { row + 1 - MAX_BUNDLE as u32 } as usize;
            column[start..start + MAX_BUNDLE].copy_from_slice(&REPEATED[usize::from(before)]);
        } else {
            column[row as usize] = before;
        }
        row - shift::<BUNDLED, UP>(byte)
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
    fn place_unnoted<const BUNDLED: bool, const UP: bool>(
        &mut self,
        text: &[u8],
        arena: &[Cell<u32>],
        range: Range<usize>,
        column: &mut [u8],
        is_noted: impl Fn(u32) -> bool,
    ) -> usize {
        let (queues, column) =
            (&arena[..text.len()], &mut column[..text.len() + shift::<BUNDLED, false>(255) as usize]);
        let (befores, bytes) = (&text[..text.len() - 1], &text[1..]);
        for (placed, entries) in arena[range.start..range.end + AHEAD].windows(AHEAD + 1).enumerate() {
            let entry = entries[0].get();
            if is_noted(position::<BUNDLED>(entry)) {
                return placed;
            }
            prefetch(text, position::<BUNDLED>(entries[AHEAD].get()) as usize);
            let earlier = position::<BUNDLED>(entry).wrapping_sub(1);
            let (before, byte) = (befores[earlier as usize], usize::from(bytes[earlier as usize]));
            queues[self.take_place::<UP>(before.into(), byte)].set(predecessor::<BUNDLED>(entry));
            self.take_rows::<BUNDLED, UP>(entry, byte, before, column);
        }
        range.len()
    }
}

impl<N: Notes, const BUNDLED: bool> Inducer<'_, N, BUNDLED> {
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
                if end - start >= WORTH_A_CALL && !is_noted(position::<BUNDLED>(self.arena[start].get())) {
                    start += self.cursors.place_unnoted::<BUNDLED, UP>(
                        self.text,
                        self.arena,
                        start..end,
                        self.column,
                        is_noted,
                    );
                } else {
                    // A whole suffix array is made this way.
                    prefetch(self.text, position::<BUNDLED>(self.arena[start + AHEAD].get()) as usize);
                    self.place_and_note::<UP>(self.arena[start].get());
                    start += 1;
                }
            }
        }
    }

    /// Places one entry, and notes its row. Unlike the fast loop, it also handles the suffix at position 0.
    #[inline(always)]
    fn place_and_note<const UP: bool>(&mut self, entry: u32) {
        let position = position::<BUNDLED>(entry);
        let (earlier, byte) = (position.checked_sub(1), usize::from(self.text[position as usize]));
        let before = self.text[earlier.map_or(self.text.len() - 1, |earlier| earlier as usize)];
        if earlier.is_some() {
            self.arena[self.cursors.take_place::<UP>(before.into(), byte)].set(predecessor::<BUNDLED>(entry));
        }
        let row = self.cursors.take_rows::<BUNDLED, UP>(entry, byte, before, self.column);
        self.notes.note(row, position);
    }
}
