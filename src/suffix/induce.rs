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

/// How many queue entries ahead the text is prefetched.
const AHEAD: usize = 80;

/// For each bucket: the next free place of this scan's queue, that of the other, and the next row.
type Cursors = [[u32; 4]; 256];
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

    let mut cursors =
        std::array::from_fn(|byte| [starts[byte], lms_starts[byte].wrapping_sub(1), starts[byte], 0]);
    place::<true>(text, arena, &mut cursors, text.len() as u32 - 1, &mut sink);
    for byte in 0..256 {
        scan::<true>(
            text,
            arena,
            &mut cursors,
            byte,
            [starts[byte], lms_starts[byte], ends[byte]],
            &mut sink,
        );
    }

    let kept_starts = cursors.map(|cursor| cursor[OTHER].wrapping_add(1));
    cursors = std::array::from_fn(|byte| [starts[byte], lms_starts[byte], ends[byte].wrapping_sub(1), 0]);
    for byte in (0..256).rev() {
        scan::<false>(
            text,
            arena,
            &mut cursors,
            byte,
            [starts[byte], kept_starts[byte], lms_starts[byte]],
            &mut sink,
        );
    }
}

/// Visits a bucket's queue for this scan, which may grow meanwhile, and then a second stretch.
#[inline(always)]
fn scan<const UP: bool>(
    text: &[u8],
    arena: &mut [u32],
    cursors: &mut Cursors,
    byte: usize,
    [mut start, second_start, second_end]: [u32; 3],
    sink: &mut impl FnMut(u32, u32, u8),
) {
    let mut is_last = false;
    while !is_last {
        let mut end = cursors[byte][THIS_SCAN];
        if start == end {
            (start, end, is_last) = (second_start, second_end, true);
        }
        for index in start as usize..end as usize {
            if let Some(&ahead) = arena.get(index + AHEAD) {
                prefetch(text, ahead as usize);
            }
            place::<UP>(text, arena, cursors, arena[index], sink);
        }
        start = end;
    }
}

#[inline(always)]
fn place<const UP: bool>(
    text: &[u8],
    arena: &mut [u32],
    cursors: &mut Cursors,
    position: u32,
    sink: &mut impl FnMut(u32, u32, u8),
) {
    let take_row = |cursor: &mut [u32; 4]| {
        let row = cursor[ROW];
        cursor[ROW] = if UP { row + 1 } else { row.wrapping_sub(1) };
        row
    };
    let earlier = position.wrapping_sub(1);
    let Some(&[before, byte]) = text.get(earlier as usize..(earlier as usize).wrapping_add(2)) else {
        return sink(take_row(&mut cursors[usize::from(text[0])]), 0, text[text.len() - 1]);
    };
    let cursor = &mut cursors[usize::from(byte)];
    let is_other = if UP { before < byte } else { before > byte };
    let (row, free) = (take_row(cursor), cursor[usize::from(is_other)]);
    cursor[usize::from(is_other)] =
        if UP { (free + 1).wrapping_sub(2 * u32::from(is_other)) } else { free + 1 };
    arena[free as usize] = earlier;
    sink(row, position, before);
}
