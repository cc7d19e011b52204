//! Leaves holes in a new file where its data is zeros.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

/// Holes are made of aligned pages of this length.
const PAGE: usize = 4096;

/// The state of a file that is written from its start.
#[derive(Debug, Default)]
pub struct Holes {
    /// Where the last real write ended.
    written: u64,
    /// Zeros after that, which are not in the file yet.
    skipped: u64,
    /// Set once the file system has refused a hole.
    is_refused: bool,
}

fn is_zeros(page: &[u8]) -> bool {
    page == &[0; PAGE][..page.len()]
}

/// Bytes that are all a hole, or all to be written.
pub struct Stretch<'a> {
    pub start: u64,
    pub bytes: &'a [u8],
    pub is_hole: bool,
}

/// Cuts the bytes that belong at `start`.
pub fn stretches(mut start: u64, mut bytes: &[u8]) -> impl Iterator<Item = Stretch<'_>> {
    std::iter::from_fn(move || {
        let (first, rest) = bytes.split_at(bytes.len().min(PAGE - (start % PAGE as u64) as usize));
        let is_hole = is_zeros(first);
        let alike = rest.chunks(PAGE).take_while(|page| is_zeros(page) == is_hole);
        let len = first.len() + alike.map(<[u8]>::len).sum::<usize>();
        let stretch = Stretch { start, bytes: bytes.split_off(..len)?, is_hole };
        start += len as u64;
        (len > 0).then_some(stretch)
    })
}

impl Holes {
    pub fn write_all(&mut self, file: &mut File, bytes: &[u8]) -> io::Result<()> {
        for stretch in stretches(self.written + self.skipped, bytes) {
            if stretch.is_hole {
                self.skipped += stretch.bytes.len() as u64;
            } else {
                self.write_after_hole(file, stretch.bytes)?;
            }
        }
        Ok(())
    }

    /// Gives the file its full length.
    pub fn finish(&mut self, file: &mut File) -> io::Result<()> {
        if self.skipped == 0 || (!self.is_refused && file.set_len(self.written + self.skipped).is_ok()) {
            return Ok(());
        }
        self.skipped -= 1;
        self.write_after_hole(file, &[0])
    }

    fn write_after_hole(&mut self, file: &mut File, bytes: &[u8]) -> io::Result<()> {
        let start = self.written + self.skipped;
        let mut is_written = false;
        if self.skipped > 0 && !self.is_refused {
            // Some file systems cannot seek, and some can but then take writes only at the end.
            if file.seek(SeekFrom::Start(start)).is_ok() {
                is_written = file.write_all(bytes).is_ok();
                if !is_written {
                    file.seek(SeekFrom::Start(self.written))?;
                }
            }
            self.is_refused = !is_written;
        }
        if !is_written {
            io::copy(&mut io::repeat(0).take(self.skipped), file)?;
            file.write_all(bytes)?;
        }
        self.written = start + bytes.len() as u64;
        self.skipped = 0;
        Ok(())
    }
}
