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

/// Queue entries whose bytes are fetched together, so that their cache misses overlap.
const BATCH: usize = 64;

struct Scans<'a, Sink> {
    text: &'a [u8],
    arena: &'a mut [u32],
    /// For each bucket, the next free place of its two queues and its next row.
    cursors: [[u32; 4]; 256],
    sink: Sink,
}

const THIS_SCAN: usize = 0;
const OTHER: usize = 1;
const ROW: usize = 2;

/// Calls `sink(row, position, preceding byte)` for every suffix; the last byte precedes the first.
/// `arena` has a place per byte and starts with the positions before the LMS suffixes, in their order.
#[inline(always)]
pub fn induce(
    text: &[u8],
    counts: &[u32; 256],
    lms_counts: &[u32; 256],
    arena: &mut [u32],
    sink: impl FnMut(u32, u32, u8),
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

    let cursors =
        std::array::from_fn(|byte| [starts[byte], lms_starts[byte].wrapping_sub(1), starts[byte], 0]);
    let mut scans = Scans { text, arena, cursors, sink };
    let last = text.len() as u32 - 1;
    scans.place::<true>(last, scans.fetch(last));
    for byte in 0..256 {
        scans.drain::<true>(starts[byte], byte);
        scans.visit::<true>(lms_starts[byte], ends[byte]);
    }

    let kept_starts = scans.cursors.map(|cursor| cursor[OTHER].wrapping_add(1));
    scans.cursors =
        std::array::from_fn(|byte| [starts[byte], lms_starts[byte], ends[byte].wrapping_sub(1), 0]);
    for byte in (0..256).rev() {
        scans.drain::<false>(starts[byte], byte);
        scans.visit::<false>(kept_starts[byte], lms_starts[byte]);
    }
}

impl<Sink: FnMut(u32, u32, u8)> Scans<'_, Sink> {
    /// Visits a queue that may grow meanwhile.
    #[inline(always)]
    fn drain<const UP: bool>(&mut self, mut start: u32, byte: usize) {
        while start < self.cursors[byte][THIS_SCAN] {
            let end = self.cursors[byte][THIS_SCAN];
            self.visit::<UP>(start, end);
            start = end;
        }
    }

    #[inline(always)]
    fn visit<const UP: bool>(&mut self, start: u32, end: u32) {
        for index in start as usize..end as usize {
            if let Some(&ahead) = self.arena.get(index + BATCH) {
                prefetch(self.text, ahead as usize);
            }
            let position = self.arena[index];
            self.place::<UP>(position, self.fetch(position));
        }
    }

    /// The byte before `position`, and the byte at it.
    #[inline(always)]
    fn fetch(&self, position: u32) -> [u8; 2] {
        let position = position as usize;
        match position.checked_sub(1) {
            Some(before) => self.text[before..=position].try_into().expect("two bytes"),
            None => [self.text[self.text.len() - 1], self.text[0]],
        }
    }

    #[inline(always)]
    fn place<const UP: bool>(&mut self, position: u32, [before, byte]: [u8; 2]) {
        let cursor = &mut self.cursors[usize::from(byte)];
        let row = cursor[ROW];
        cursor[ROW] = if UP { row + 1 } else { row.wrapping_sub(1) };
        (self.sink)(row, position, before);
        if position > 0 {
            let is_other = if UP { before < byte } else { before > byte };
            let free = &mut cursor[usize::from(is_other)];
            self.arena[*free as usize] = position - 1;
            *free = if UP { (*free + 1).wrapping_sub(2 * u32::from(is_other)) } else { *free + 1 };
        }
    }
}
