//! The inverse transform: link each byte of the column to the one before it in the text, then follow
//! the links. Each step is a cache miss, so many pieces of the text are walked in turn.

use super::Starts;
use crate::base::{Malformed, cpu::Cpu, scratch::Scratch};
use crate::stage::mtf::Run;

/// A link is `earlier occurrences << 8 | byte`. To fit, occurrences are counted within segments.
const SEGMENT_BITS: u32 = 24;
const MAX_SEGMENTS: usize = 4;
/// Links are written this many at a time, whatever the length of the run.
const WIDE: usize = 8;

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
        Self {
            cpu,
            table: table.get(max_len + 2 * WIDE),
            len: 0,
            next_links,
            counts: [[0; 256]; MAX_SEGMENTS],
        }
    }

    /// Adds the next runs of bytes.
    pub fn append(&mut self, mut runs: &[Run]) -> Result<(), Malformed> {
        let max_len = self.table.len() - 2 * WIDE;
        loop {
            let segment = (self.len >> SEGMENT_BITS).min(MAX_SEGMENTS - 1);
            let end = max_len.min((segment + 1) << SEGMENT_BITS);
            runs = self.append_within(runs, segment, end);
            let Some((run, rest)) = runs.split_first() else { return Ok(()) };
            if self.len + run.len() as usize > max_len {
                return Err(Malformed("the runs are longer than the block"));
            }
            let head = (end - self.len) as u32;
            self.append_within(&[Run::new(run.value(), head)], segment, end);
            self.append(&[Run::new(run.value(), run.len() - head)])?;
            runs = rest;
        }
    }

    /// Adds runs while they end by `end`, and returns the others.
    fn append_within<'r>(&mut self, runs: &'r [Run], segment: usize, end: usize) -> &'r [Run] {
        let (table, next_links) = (&mut self.table[..end + 2 * WIDE], &mut self.next_links[segment]);
        let mut len = self.len;
        let appended = self.cpu.run(
            #[inline(always)]
            |_| {
                for (index, run) in runs.iter().enumerate() {
                    let run_len = run.len() as usize;
                    if len + run_len > end {
                        return index;
                    }
                    let next = &mut next_links[usize::from(run.value())];
                    let first = std::mem::replace(next, next.wrapping_add(run.len() << 8));
                    let mut links: [u32; 2 * WIDE] =
                        std::array::from_fn(|i| first.wrapping_add((i as u32) << 8));
                    table[len..][..2 * WIDE].copy_from_slice(&links);
                    for done in (2 * WIDE..run_len).step_by(2 * WIDE) {
                        links = links.map(|link| link.wrapping_add((2 * WIDE as u32) << 8));
                        table[len + done..][..2 * WIDE].copy_from_slice(&links);
                    }
                    len += run_len;
                }
                runs.len()
            },
        );
        self.len = len;
        &runs[appended..]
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

/// A whole column, ready to be walked.
#[derive(Debug)]
pub struct Links<'a> {
    pub(super) cpu: Cpu,
    table: &'a [u32],
    /// The row of the suffix that starts with a byte's first occurrence in a segment.
    first_rows: [[u32; 256]; MAX_SEGMENTS],
}

impl Links<'_> {
    /// The byte at `index` of the column, and the row of the suffix that starts with it.
    #[inline(always)]
    pub(super) fn step<const SEGMENTED: bool>(&self, index: u32) -> (u8, u32) {
        let link = self.table[index as usize];
        let segment = if SEGMENTED { (index >> SEGMENT_BITS) as usize % MAX_SEGMENTS } else { 0 };
        (link as u8, self.first_rows[segment][link as usize & 0xff] + (link >> 8))
    }

    /// Writes the text to `out`, which is as long as the column.
    pub fn walk(&self, starts: &Starts, out: &mut [u8]) {
        if self.table.len() > 1 << SEGMENT_BITS {
            self.cpu.run(
                #[inline(always)]
                |_| self.walk_pieces::<true>(starts, out),
            );
        } else {
            self.cpu.run(
                #[inline(always)]
                |_| self.walk_pieces::<false>(starts, out),
            );
        }
    }

    #[inline(always)]
    fn walk_pieces<const SEGMENTED: bool>(&self, starts: &Starts, out: &mut [u8]) {
        let (stride, primary) = (starts.stride, starts.primary());
        let index_of = |row: u32| row + u32::from(row < primary);
        // Each piece is walked backwards from the start of the next; the last from the text's end.
        let mut cursors: Vec<u32> = starts.rows[1..].iter().map(|&row| index_of(row)).chain([0]).collect();
        let last_len = out.len() - (cursors.len() - 1) * stride;
        for offset in (0..stride).rev() {
            let walking = cursors.len() - usize::from(offset >= last_len);
            let mut place = offset;
            for cursor in &mut cursors[..walking] {
                let (byte, row) = self.step::<SEGMENTED>(*cursor);
                out[place] = byte;
                *cursor = index_of(row);
                place += stride;
            }
        }
    }
}
