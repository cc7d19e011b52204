//! The inverse transform: link each byte of the column to the one before it in the text, then follow
//! the links. Each step is a cache miss, so many pieces of the text are walked in turn.

use super::Starts;
use crate::base::{Malformed, counts_to_starts, cpu::Cpu, cpu::prefetch, require, scratch::Scratch};
use crate::stage::mtf::{MoveToFront, Run};
use std::cell::Cell;
use std::ops::Range;

/// A link is `row << 8 | byte`, where the row is that of the suffix that starts with this byte.
const ROW_BITS: u32 = 24;
/// In a longer column, a row's top bits follow from the segment that its link is in. No run is longer than one.
const SEGMENT_BITS: u32 = ROW_BITS - 1;
/// Links are written this many at a time, whatever the length of the run.
const WIDE: usize = 16;
const CACHE_LINE: usize = 64;

/// Takes the column as runs. They wait in the table until all bytes are counted, since that decides the rows.
#[derive(Debug)]
pub struct LinksBuilder<'a> {
    cpu: Cpu,
    table: &'a mut [u32],
    run_count: usize,
    len: usize,
    counts: [u32; 256],
}

impl<'a> LinksBuilder<'a> {
    /// Prepares for a column of at most `max_len` bytes.
    pub fn new(cpu: Cpu, table: &'a mut Scratch<u32>, max_len: usize) -> Self {
        assert!(max_len <= crate::suffix::MAX_LEN, "the formats limit the block size");
        Self { cpu, table: table.get(WIDE + max_len), run_count: 0, len: 0, counts: [0; 256] }
    }

    /// Adds the next runs of bytes.
    pub fn append(&mut self, runs: &[Run]) -> Result<(), Malformed> {
        self.keep(runs)?;
        runs.iter().for_each(|run| self.counts[usize::from(run.value())] += run.len());
        Ok(())
    }

    /// Adds runs of ranks, as `list` turns them into bytes. The counting fits into the list's waits.
    pub fn append_ranks<const CAUTIOUS: bool>(
        &mut self,
        list: &mut MoveToFront<CAUTIOUS>,
        ranks: &[Run],
    ) -> Result<(), Malformed> {
        let kept = self.keep(ranks)?;
        let (runs, counts) = (bytemuck::cast_slice_mut(&mut self.table[kept]), &mut self.counts);
        list.decode_into(
            runs,
            #[inline(always)]
            move |place, run| {
                *place = run;
                counts[usize::from(run.value())] += run.len();
            },
        );
        Ok(())
    }

    /// Copies `runs` into the table, if they fit the column, and returns where to.
    fn keep(&mut self, runs: &[Run]) -> Result<Range<usize>, Malformed> {
        const TOO_LONG: &str = "the runs are longer than the block";
        let (places, max_len) = (self.run_count..self.run_count + runs.len(), self.table.len() - WIDE);
        let kept = self.table.get_mut(places.clone()).ok_or(Malformed(TOO_LONG))?;
        let (faults, added) = self.cpu.run(
            #[inline(always)]
            |_| {
                kept.iter_mut().zip(runs).fold((0, 0u64), |(faults, added), (place, &run)| {
                    *place = bytemuck::cast(run);
                    (faults | run.len().wrapping_sub(1), added + u64::from(run.len()))
                })
            },
        );
        require(faults >> SEGMENT_BITS == 0 && self.len as u64 + added <= max_len as u64, TOO_LONG)?;
        self.run_count = places.end;
        self.len += added as usize;
        Ok(places)
    }

    /// How long the column is so far.
    pub fn column_len(&self) -> usize {
        self.len
    }

    /// Ends the column.
    pub fn finish(self) -> Links<'a> {
        let Self { cpu, table, run_count, len, counts: mut first_rows } = self;
        counts_to_starts(&mut first_rows);
        let runs = bytemuck::cast_slice(&table[..run_count]);
        let floors = if len > 1 << ROW_BITS { floors_of(runs, first_rows) } else { Vec::new() };
        // No run is empty. So if the runs lie at the end, the links never reach one that is still waiting.
        table.copy_within(..run_count, len + WIDE - run_count);
        let cells = Cell::from_mut(&mut table[..len + WIDE]).as_slice_of_cells();
        cpu.run(
            #[inline(always)]
            move |_| link(cells, run_count, first_rows),
        );
        Links { cpu, table: &table[..len], floors }
    }
}

/// Writes the links at the start of `table`, from the `run_count` runs at its end.
#[inline(always)]
fn link(table: &[Cell<u32>], run_count: usize, first_rows: [u32; 256]) {
    let mut next_links: [u32; 256] = std::array::from_fn(|byte| first_rows[byte] << 8 | byte as u32);
    // Seeing these constants, the compiler would split the vector store into pieces.
    let steps: [u32; WIDE] = std::hint::black_box(std::array::from_fn(|i| (i as u32) << 8));
    let mut end = 0;
    for run in &table[table.len() - run_count..] {
        let run: Run = bytemuck::cast(run.get());
        let next = &mut next_links[usize::from(run.value())];
        let (mut first, mut place) = (std::mem::replace(next, next.wrapping_add(run.len() << 8)), end);
        end += run.len() as usize;
        loop {
            table[place..place + WIDE]
                .iter()
                .zip(steps)
                .for_each(|(link, step)| link.set(first.wrapping_add(step)));
            place += WIDE;
            first = first.wrapping_add((WIDE as u32) << 8);
            if place >= end {
                break;
            }
        }
    }
}

/// For each segment, the next row of each byte before the first run that reaches into it.
fn floors_of(runs: &[Run], mut rows: [u32; 256]) -> Vec<[u32; 256]> {
    let (mut floors, mut end) = (Vec::new(), 0);
    for run in runs {
        end += run.len() as usize;
        if end > floors.len() << SEGMENT_BITS {
            floors.push(rows);
        }
        rows[usize::from(run.value())] += run.len();
    }
    floors
}

/// A whole column, ready to be walked.
#[derive(Debug)]
pub struct Links<'a> {
    pub(super) cpu: Cpu,
    table: &'a [u32],
    /// For each segment and byte, a row that is less than 2^24 before all of theirs.
    floors: Vec<[u32; 256]>,
}

/// What a walk needs of [`Links`], small enough to stay in registers.
#[derive(Clone, Copy)]
pub(super) struct Walker<'a, const SEGMENTED: bool> {
    table: &'a [u32],
    floors: &'a [[u32; 256]],
}

impl<const SEGMENTED: bool> Walker<'_, SEGMENTED> {
    /// The byte at `index` of the column, and the row of the suffix that starts with it. Rows number the
    /// occurrences of all bytes, so each is below the column's length.
    #[inline(always)]
    pub fn step(self, index: u32) -> (u8, u32) {
        self.follow(index, self.table[index as usize])
    }

    /// [`Self::step`] without its test, which costs a twentieth of all decoding.
    ///
    /// # Safety
    /// `index` is below the column's length.
    #[inline(always)]
    pub unsafe fn step_within(self, index: u32) -> (u8, u32) {
        debug_assert!((index as usize) < self.table.len());
        // SAFETY: the caller promises it.
        self.follow(index, unsafe { *self.table.get_unchecked(index as usize) })
    }

    #[inline(always)]
    fn follow(self, index: u32, link: u32) -> (u8, u32) {
        let floor =
            if SEGMENTED { self.floors[(index >> SEGMENT_BITS) as usize][link as usize & 0xff] } else { 0 };
        let row = floor + (link.wrapping_sub(floor << 8) >> 8);
        // Unlike a load, a prefetch does not hold up the instructions behind it while it misses.
        prefetch(self.table, row as usize);
        (link as u8, row)
    }

    #[inline(always)]
    fn walk_pieces(self, starts: &Starts, out: &mut [u8]) {
        let (stride, primary) = (starts.stride, starts.primary());
        let index_of = |row: u32| row + u32::from(row < primary);
        // Each piece is walked backwards from the start of the next; the last from the text's end.
        let mut cursors: Vec<u32> = starts.rows[1..].iter().map(|&row| index_of(row)).chain([0]).collect();
        assert!(out.len() == self.table.len() && starts.rows.iter().all(|&row| (row as usize) < out.len()));
        assert!(cursors.len() == out.len().div_ceil(stride));
        let last_len = out.len() - (cursors.len() - 1) * stride;
        for offset in (0..stride).rev() {
            let walking = cursors.len() - usize::from(offset >= last_len);
            if offset % CACHE_LINE == 0 {
                // `out` is cold when threads take turns with buffers, and there are too many pieces
                // for the processor to follow by itself.
                for piece in 0..walking {
                    prefetch(out, (piece * stride + offset).wrapping_sub(2 * CACHE_LINE));
                }
            }
            let mut place = offset;
            for cursor in &mut cursors[..walking] {
                // SAFETY: a cursor is 0, or a row, or a row below the primary one plus 1, and so within the column.
                // The pieces cover `out`, and the last is walked only within its length.
                unsafe {
                    let (byte, row) = self.step_within(*cursor);
                    (*out.get_unchecked_mut(place), *cursor) = (byte, index_of(row));
                }
                place += stride;
            }
        }
    }
}

impl Links<'_> {
    pub(super) fn len(&self) -> usize {
        self.table.len()
    }

    #[inline(always)]
    pub(super) fn walker<const SEGMENTED: bool>(&self) -> Walker<'_, SEGMENTED> {
        Walker { table: self.table, floors: &self.floors }
    }

    /// Writes the text to `out`, which is as long as the column.
    pub fn walk(&self, starts: &Starts, out: &mut [u8]) {
        if self.table.len() > 1 << ROW_BITS {
            self.cpu.run(
                #[inline(always)]
                |_| self.walker::<true>().walk_pieces(starts, out),
            );
        } else {
            self.cpu.run(
                #[inline(always)]
                |_| self.walker::<false>().walk_pieces(starts, out),
            );
        }
    }
}
