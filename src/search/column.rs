//! A block's BWT column as a search index: it answers questions about the text without restoring it.

use crate::base::{Malformed, counts_to_starts};
use crate::codec::bwt::Tokens;
use crate::stage::mtf::Run;
use std::ops::Range;

/// The counts before a stretch of runs.
struct Checkpoint {
    first_run: usize,
    index: u32,
    counts: [u32; 256],
}

/// The column as runs, with counts now and then so that a query scans only a few.
pub struct Column<'a> {
    /// The runs of bytes.
    pub runs: &'a [Run],
    checkpoints: Vec<Checkpoint>,
    /// How often each byte occurs, and the first row that starts with it.
    counts: [u32; 256],
    first_rows: [u32; 256],
    primary: u32,
}

impl<'a> Column<'a> {
    /// Undoes the zero-run and MTF stages into `runs`.
    pub fn new(tokens: &Tokens, runs: &'a mut Vec<Run>) -> Result<Self, Malformed> {
        runs.clear();
        let (mut checkpoints, mut counts, mut len) = (Vec::new(), [0u32; 256], 0);
        tokens.for_each_run(|batch| {
            crate::base::memory::push(
                &mut checkpoints,
                Checkpoint { first_run: runs.len(), index: len as u32, counts },
            );
            len += Run::total_len(Default::default(), batch);
            for run in batch {
                let count = &mut counts[usize::from(run.value())];
                *count = count.wrapping_add(run.len());
            }
            crate::base::memory::extend(runs, batch);
            Ok(len)
        })?;
        let mut first_rows = counts;
        counts_to_starts(&mut first_rows);
        Ok(Self { runs, checkpoints, counts, first_rows, primary: tokens.starts.primary() })
    }

    /// How often `byte` occurs in the text.
    pub fn count(&self, byte: u8) -> u32 {
        self.counts[usize::from(byte)]
    }

    /// The byte at `index`, and how often `byte` occurs before there.
    fn rank(&self, byte: u8, index: u32) -> (u8, u32) {
        let checkpoint =
            &self.checkpoints[self.checkpoints.partition_point(|checkpoint| checkpoint.index <= index) - 1];
        let (mut left, mut rank) = (index - checkpoint.index, checkpoint.counts[usize::from(byte)]);
        for run in &self.runs[checkpoint.first_run..] {
            rank += u32::from(run.value() == byte) * run.len().min(left);
            let Some(rest) = left.checked_sub(run.len()) else { return (run.value(), rank) };
            left = rest;
        }
        (0, rank)
    }

    /// The index of the occurrence of `byte` that has `rank` others before it.
    fn select(&self, byte: u8, rank: u32) -> u32 {
        let before = |checkpoint: &Checkpoint| checkpoint.counts[usize::from(byte)];
        let checkpoint =
            &self.checkpoints[self.checkpoints.partition_point(|checkpoint| before(checkpoint) <= rank) - 1];
        let (mut index, mut left) = (checkpoint.index, rank - before(checkpoint));
        for run in &self.runs[checkpoint.first_run..] {
            let Some(rest) = left.checked_sub(u32::from(run.value() == byte) * run.len()) else { break };
            (index, left) = (index + run.len(), rest);
        }
        index + left
    }

    /// Backward search: the rows of the suffixes that start with `literal`, which is not empty.
    pub fn rows_of(&self, literal: &[u8]) -> Range<u32> {
        let Some((&last, rest)) = literal.split_last() else { return 0..0 };
        let first = self.first_rows[usize::from(last)];
        rest.iter().rev().fold(first..first + self.count(last), |rows, &byte| self.step_back(&rows, byte))
    }

    /// The rows of the suffixes that are `byte` and then one of those of `rows`.
    pub fn step_back(&self, rows: &Range<u32>, byte: u8) -> Range<u32> {
        let first = self.first_rows[usize::from(byte)];
        let extend = |row: u32| first + self.rank(byte, row + u32::from(row <= self.primary)).1;
        if rows.is_empty() { 0..0 } else { extend(rows.start)..extend(rows.end) }
    }

    /// The first `len` bytes of the text, which is longer.
    pub fn head(&self, len: usize) -> Vec<u8> {
        let mut row = self.primary;
        let next = || {
            let byte = (self.first_rows.partition_point(|&first| first <= row) - 1) as u8;
            let index = self.select(byte, row - self.first_rows[usize::from(byte)]);
            row = index.saturating_sub(u32::from(index <= self.primary));
            byte
        };
        std::iter::repeat_with(next).take(len).collect()
    }

    /// The last `len` bytes of the text, which is longer.
    pub fn tail(&self, len: usize) -> Vec<u8> {
        let (mut tail, mut index) = (vec![0; len], 0);
        for place in tail.iter_mut().rev() {
            *place = self.rank(0, index).0;
            let row = self.first_rows[usize::from(*place)] + self.rank(*place, index).1;
            index = row + u32::from(row < self.primary);
        }
        tail
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::{Workspace, bwt};
    use crate::{Sorter, samples};

    fn with_column(text: &[u8], check: impl FnOnce(Column)) {
        let (mut work, mut payload) = (Workspace::default(), Vec::new());
        bwt::encode(&mut work, text, Sorter::Auto, &mut payload);
        let tokens = Tokens::read(work.cpu, &payload, text.len(), |count| {
            crate::base::memory::at_least(&mut work.tokens, count)
        })
        .unwrap();
        check(Column::new(&tokens, &mut Vec::new()).unwrap());
    }

    #[test]
    fn known_answer() {
        // Rows 9 and 10, where the end marker has a row of its own.
        with_column(b"abracadabrabarbara", |column| assert_eq!(column.rows_of(b"bar"), 8..10));
    }

    #[test]
    fn counts_and_edges_agree_with_the_text() {
        for (seed, len) in [(1, 30), (2, 999), (3, 20_000), (4, 450_000)] {
            let text = samples::prose(seed, len);
            with_column(&text, |column| {
                assert_eq!((&column.head(15)[..], &column.tail(15)[..]), (&text[..15], &text[len - 15..]));
                let wrapped = [&text[len - 2..], &text[..2]].concat();
                for literal in [&text[..5], &text[len - 5..], &text[9..11], b"e", b"zebra", &wrapped] {
                    assert_eq!(
                        column.rows_of(literal).len(),
                        text.windows(literal.len()).filter(|w| *w == literal).count()
                    );
                }
            });
        }
    }
}
