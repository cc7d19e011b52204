//! A file of which some sectors may be unreadable.

use crate::base::memory;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

const SECTOR: u64 = 4096;
/// `EIO` on Unix, and `ERROR_CRC` on Windows.
const BAD_SECTOR: i32 = if cfg!(windows) { 23 } else { 5 };

/// Gives zeros for what cannot be read.
pub struct Medium<R> {
    reader: R,
    pub len: u64,
}

impl<R: Read + Seek> Medium<R> {
    pub fn new(mut reader: R) -> io::Result<Self> {
        Ok(Self { len: reader.seek(SeekFrom::End(0))?, reader })
    }

    /// Fills `out` from `start` on, with zeros beyond the end.
    pub fn fill(&mut self, start: u64, out: &mut [u8]) -> io::Result<()> {
        let (out, beyond) = out.split_at_mut(self.len.saturating_sub(start).min(out.len() as u64) as usize);
        beyond.fill(0);
        if out.is_empty() {
            return Ok(());
        }
        match self.reader.seek(SeekFrom::Start(start)).and_then(|_| self.reader.read_exact(out)) {
            Err(error) if error.raw_os_error() == Some(BAD_SECTOR) => {
                let middle = (start + out.len() as u64 / 2) / SECTOR * SECTOR;
                let cut = middle.max((start / SECTOR + 1) * SECTOR);
                match out.split_at_mut_checked((cut - start) as usize) {
                    Some((first, second @ [_, ..])) => {
                        self.fill(start, first).and_then(|()| self.fill(cut, second))
                    }
                    _ => {
                        out.fill(0);
                        Ok(())
                    }
                }
            }
            result => result,
        }
    }

    /// The bytes of `range`, or as many as there are.
    pub fn read_at(&mut self, range: Range<u64>) -> io::Result<Vec<u8>> {
        let mut bytes = memory::zeroed(range.end.min(self.len).saturating_sub(range.start) as usize);
        self.fill(range.start, &mut bytes).map(|()| bytes)
    }
}
