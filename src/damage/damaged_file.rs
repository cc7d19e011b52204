//! A damaged file, of which some sectors may be unreadable.

use crate::base::memory;
use crate::error::Error;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

const SECTOR: u64 = 4096;
/// `EIO` on Unix, and `ERROR_CRC` on Windows.
const BAD_SECTOR: i32 = if cfg!(windows) { 23 } else { 5 };
/// A read up to this long also fetches what follows, since shards and records are mostly read in order.
const SHORT_READ: usize = 8 << 10;
/// Such a read also fetches this much of what comes before, where a header may begin.
const LOOK_BACK: u64 = 64;

/// Reads a file at any offset, and gives zeros for the sectors that cannot be read.
pub struct DamagedFile<R> {
    reader: R,
    pub len: u64,
    /// How many more bytes may be read. It bounds the work that a forged file can cause.
    pub allowance: u64,
    cache: Vec<u8>,
    cache_start: u64,
    /// The offset at which [`Read`] goes on.
    position: u64,
}

impl<R: Read + Seek> DamagedFile<R> {
    pub fn new(mut reader: R) -> io::Result<Self> {
        let len = reader.seek(SeekFrom::End(0))?;
        Ok(Self { reader, len, allowance: u64::MAX, cache: Vec::new(), cache_start: 0, position: 0 })
    }

    /// Fills `out` from `start` on, with zeros outside the file.
    pub fn fill(&mut self, start: i64, out: &mut [u8]) -> io::Result<()> {
        let spent = || Error::damaged("its records contradict each other too often");
        self.allowance = self.allowance.checked_sub(out.len() as u64).ok_or_else(spent)?;
        let (before, out) = out.split_at_mut(start.min(0).unsigned_abs().min(out.len() as u64) as usize);
        let start = start.max(0) as u64;
        let (out, beyond) = out.split_at_mut(self.len.saturating_sub(start).min(out.len() as u64) as usize);
        before.fill(0);
        beyond.fill(0);
        if out.is_empty() || out.len() > SHORT_READ {
            return read_around_faults(&mut self.reader, start, out);
        }
        if start < self.cache_start || start + out.len() as u64 > self.cache_start + self.cache.len() as u64 {
            let (mut cache, cache_start) = (std::mem::take(&mut self.cache), start.saturating_sub(LOOK_BACK));
            cache.resize(((self.len - start).min(16 * out.len() as u64) + start - cache_start) as usize, 0);
            read_around_faults(&mut self.reader, cache_start, &mut cache)?;
            (self.cache, self.cache_start) = (cache, cache_start);
        }
        out.copy_from_slice(&self.cache[(start - self.cache_start) as usize..][..out.len()]);
        Ok(())
    }

    /// The bytes of `range`, or as many as there are.
    pub fn read_at(&mut self, range: Range<u64>) -> io::Result<Vec<u8>> {
        let mut bytes = memory::zeroed(range.end.min(self.len).saturating_sub(range.start) as usize);
        self.fill(range.start.min(self.len) as i64, &mut bytes).map(|()| bytes)
    }

    /// Whether `bytes` stand at `start`.
    pub fn has_at(&mut self, start: i64, bytes: &[u8]) -> io::Result<bool> {
        Ok(start >= 0 && self.read_at(start as u64..start as u64 + bytes.len() as u64)? == bytes)
    }

    /// Calls `visit(offset, bytes)` for the pieces of `range`. Each has `overlap` bytes of the next too.
    pub fn for_each_piece(
        &mut self,
        range: Range<u64>,
        overlap: usize,
        mut visit: impl FnMut(u64, &[u8]),
    ) -> io::Result<()> {
        const PIECE_LEN: usize = 256 << 10;
        for start in range.clone().step_by(PIECE_LEN) {
            visit(start, &self.read_at(start..range.end.min(start + (PIECE_LEN + overlap) as u64))?);
        }
        Ok(())
    }
}

impl<R: Read + Seek> Read for DamagedFile<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.len.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        read_around_faults(&mut self.reader, self.position, &mut buffer[..len])?;
        self.position += len as u64;
        Ok(len)
    }
}

impl<R> Seek for DamagedFile<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => self.len.checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

/// Halves a read that fails, until only the bad sectors are left out.
fn read_around_faults(reader: &mut (impl Read + Seek), start: u64, out: &mut [u8]) -> io::Result<()> {
    let mut waiting = vec![(start, out)];
    while let Some((start, out)) = waiting.pop().filter(|(_, out)| !out.is_empty()) {
        match reader.seek(SeekFrom::Start(start)).and_then(|_| reader.read_exact(out)) {
            Err(error) if error.raw_os_error() == Some(BAD_SECTOR) => {
                let cut = ((start + out.len() as u64 / 2) / SECTOR).max(start / SECTOR + 1) * SECTOR;
                if cut - start < out.len() as u64 {
                    let (first, second) = out.split_at_mut((cut - start) as usize);
                    waiting.extend([(cut, second), (start, first)]);
                } else {
                    out.fill(0);
                }
            }
            result => result?,
        }
    }
    Ok(())
}
