//! Finds the place after a part's boundary where a record certainly starts.
//!
//! Records are what splitting the whole original from left to right gives. A delimiter such as `\n\n` can overlap
//! itself, and then which of its occurrences count depends on bytes that may lie far back. An occurrence that no earlier
//! one overlaps always counts, though. So the parts on both sides of a boundary cut after the first such occurrence.

use crate::base::memory;

/// Searches the bytes from a boundary on, in pieces of any length and in linear time (Knuth, Morris and Pratt).
pub struct CutFinder {
    delimiter: Vec<u8>,
    /// For each length, the longest shorter prefix of the delimiter that is also a suffix of so many of its bytes.
    borders: Vec<usize>,
    /// How many of the delimiter's bytes the last bytes match.
    matched: usize,
    /// How many bytes were searched.
    pub searched: u64,
    /// An occurrence that starts before here may be overlapped.
    clear_from: u64,
}

impl CutFinder {
    /// `delimiter` is not empty.
    pub fn new(delimiter: &[u8]) -> Self {
        let borders = memory::zeroed(delimiter.len() + 1);
        let mut finder =
            Self { delimiter: memory::copy_of(delimiter), borders, matched: 0, searched: 0, clear_from: 0 };
        for (index, &byte) in delimiter.iter().enumerate().skip(1) {
            finder.borders[index + 1] = finder.extend(finder.borders[index], byte);
        }
        finder.clear_from = finder.lead();
        finder
    }

    /// How far an occurrence that starts before the boundary can reach past it, if that matters.
    fn lead(&self) -> u64 {
        let overlaps_itself = self.borders[self.delimiter.len()] > 0;
        if overlaps_itself { self.delimiter.len() as u64 - 1 } else { 0 }
    }

    /// Whether a search from an earlier boundary can from now on find only the same cut as this one.
    pub fn has_caught_up(&self) -> bool {
        self.searched + 1 >= self.lead() + self.delimiter.len() as u64
    }

    fn extend(&self, mut matched: usize, byte: u8) -> usize {
        while matched > 0 && self.delimiter.get(matched) != Some(&byte) {
            matched = self.borders[matched];
        }
        matched + usize::from(self.delimiter[matched] == byte)
    }

    /// Takes the next `bytes`, and returns how many of them lie before the cut, if it is among them.
    pub fn search(&mut self, bytes: &[u8]) -> Option<usize> {
        let (base, mut next) = (self.searched, 0);
        self.searched += bytes.len() as u64;
        loop {
            if self.matched == 0 {
                next += memchr::memchr(self.delimiter[0], &bytes[next..])?;
            }
            self.matched = self.extend(self.matched, *bytes.get(next)?);
            next += 1;
            if self.matched == self.delimiter.len() {
                let end = base + next as u64;
                if end - self.delimiter.len() as u64 >= self.clear_from {
                    return Some(next);
                }
                self.clear_from = end;
            }
        }
    }
}
