//! The inverse transform: link each byte of the column to the one before it in the text, then follow
//! the links. Each step is a cache miss, so many pieces of the text are walked in turn.

use super::Starts;
use crate::base::{Malformed, cpu::Cpu, cpu::prefetch, scratch::Scratch};
use crate::stage::mtf::{MoveToFront, Run};

/// A link is `earlier occurrences << 8 | byte`. To fit, occurrences are counted within segments.
const SEGMENT_BITS: u32 = 24;
const MAX_SEGMENTS: usize = 4;
/// Links are written this many at a time, whatever the length of the run.
const WIDE: usize = 16;
const CACHE_LINE: usize = 64;

/// Takes the column as runs.
#[derive(Debug)]
pub struct LinksBuilder<'a> {
    cpu: Cpu,
    table: &'a mut [u32],
    len: usize,
    /// For each segment, the link that the next occurrence of each byte gets.
    next_links: [[u32; 256]; MAX_SEGMENTS],
    /// The byte counts of the segments that are full.
    counts: [[u32; 256]; MAX_SEGMENTS],
}

impl<'a> LinksBuilder<'a> {
    /// Prepares for a column of at most `max_len` bytes.
    pub fn new(cpu: Cpu, table: &'a mut Scratch<u32>, max_len: usize) -> Self {
        let next_links = [std::array::from_fn(|byte| byte as u32); MAX_SEGMENTS];
        Self { cpu, table: table.get(max_len + WIDE), len: 0, next_links, counts: [[0; 256]; MAX_SEGMENTS] }
    }

    /// Adds the next runs of bytes.
    pub fn append(&mut self, runs: &[Run]) -> Result<(), Malformed> {
        let cpu = self.cpu;
        if let Some(mut writer) = self.reserve(runs) {
            cpu.run(
                #[inline(always)]
                move |_| {
                    runs.iter().for_each(
                        #[inline(always)]
                        move |&run| writer.push(run),
                    )
                },
            );
            return Ok(());
        }
        for run in runs {
            let head = run.len().min((1 << SEGMENT_BITS) - self.len as u32 % (1 << SEGMENT_BITS));
            for part in [head, run.len() - head].map(|len| Run::new(run.value(), len)) {
                self.reserve(&[part]).ok_or(Malformed("the runs are longer than the block"))?.push(part);
            }
        }
        Ok(())
    }

    /// Adds runs of ranks, as `list` turns them into bytes. The two overlap well in one loop: the
    /// list waits for its shuffles, and the links for their stores.
    pub fn append_ranks<const CAUTIOUS: bool>(
        &mut self,
        list: &mut MoveToFront<CAUTIOUS>,
        ranks: &mut [Run],
    ) -> Result<(), Malformed> {
        let Some(mut writer) = self.reserve(ranks) else {
            list.decode(ranks);
            return self.append(ranks);
        };
        list.decode_into(
            ranks,
            #[inline(always)]
            move |_, run| writer.push(run),
        );
        Ok(())
    }

    /// Counts `runs` as written, if they fit both the table and the current segment.
    fn reserve(&mut self, runs: &[Run]) -> Option<LinkWriter<'_>> {
        let (len, segment) = (self.len, (self.len >> SEGMENT_BITS).min(MAX_SEGMENTS - 1));
        let room = (self.table.len() - WIDE).min((segment + 1) << SEGMENT_BITS) - len;
        self.len += usize::try_from(Run::total_len(self.cpu, runs)).ok().filter(|&total| total <= room)?;
        // Seeing these constants, the compiler would split the vector store into pieces.
        let steps = std::hint::black_box(std::array::from_fn(|i| (i as u32) << 8));
        Some(LinkWriter { table: self.table, len, next_links: &mut self.next_links[segment], steps })
    }

    /// How long the column is so far.
    pub fn column_len(&self) -> usize {
        self.len
    }

    /// Ends the column.
    pub fn finish(mut self) -> Links<'a> {
        let table = &self.table[..self.len];
        for ((counts, next_links), segment) in
            self.counts.iter_mut().zip(&self.next_links).zip(table.chunks(1 << SEGMENT_BITS))
        {
            *counts = next_links.map(|link| link >> 8);
            // A segment of one byte throughout wraps that byte's count to zero.
            counts[segment[0] as usize & 0xff] += segment.len() as u32 - counts.iter().sum::<u32>();
        }
        let (mut first_rows, mut row) = ([[0; 256]; MAX_SEGMENTS], 0);
        for byte in 0..256 {
            for (first_rows, counts) in first_rows.iter_mut().zip(&self.counts) {
                first_rows[byte] = row;
                row += counts[byte];
            }
        }
        Links { cpu: self.cpu, table, first_rows }
    }
}

struct LinkWriter<'a> {
    table: &'a mut [u32],
    len: usize,
    next_links: &'a mut [u32; 256],
    steps: [u32; WIDE],
}

impl LinkWriter<'_> {
    #[inline(always)]
    fn push(&mut self, run: Run) {
        let next = &mut self.next_links[usize::from(run.value())];
        let mut first = std::mem::replace(next, next.wrapping_add(run.len() << 8));
        let mut place = self.len;
        self.len += run.len() as usize;
        loop {
            self.table[place..place + WIDE].copy_from_slice(&self.steps.map(|step| first.wrapping_add(step)));
            (place, first) = (place + WIDE, first.wrapping_add((WIDE as u32) << 8));
            if place >= self.len {
                break;
            }
        }
    }
}

/// A whole column, ready to be walked.
#[derive(Debug)]
pub struct Links<'a> {
    pub(super) cpu: Cpu,
    table: &'a [u32],
    /// The row of the suffix that starts with a byte's first occurrence in a segment.
    first_rows: [[u32; 256]; MAX_SEGMENTS],
}

/// What a walk needs of [`Links`], small enough to stay in registers.
#[derive(Clone, Copy)]
pub(super) struct Walker<'a, const SEGMENTED: bool> {
    table: &'a [u32],
    first_rows: &'a [[u32; 256]; MAX_SEGMENTS],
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
        let segment = if SEGMENTED { (index >> SEGMENT_BITS) as usize % MAX_SEGMENTS } else { 0 };
        let row = self.first_rows[segment][link as usize & 0xff] + (link >> 8);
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
        Walker { table: self.table, first_rows: &self.first_rows }
    }

    /// Writes the text to `out`, which is as long as the column.
    pub fn walk(&self, starts: &Starts, out: &mut [u8]) {
        if self.table.len() > 1 << SEGMENT_BITS {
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
