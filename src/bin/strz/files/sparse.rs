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

impl Holes {
    pub fn write_all(&mut self, file: &mut File, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let to_boundary = PAGE - ((self.written + self.skipped) % PAGE as u64) as usize;
            let (first, rest) = bytes.split_at(to_boundary.min(bytes.len()));
            let is_hole = is_zeros(first);
            let alike = rest.chunks(PAGE).take_while(|page| is_zeros(page) == is_hole);
            let stretch;
            (stretch, bytes) = bytes.split_at(first.len() + alike.map(<[u8]>::len).sum::<usize>());
            if is_hole {
                self.skipped += stretch.len() as u64;
            } else {
                self.write_after_hole(file, stretch)?;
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
