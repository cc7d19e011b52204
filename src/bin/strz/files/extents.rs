//! Reads a file that has holes without asking the system for their zeros.

use super::platform;
use std::fs::File;
use std::io::{self, Read};

/// The data or the hole that is being read. The file's own position is at the end of a hole already.
#[derive(Default)]
pub struct Extent {
    is_hole: bool,
    left: u64,
}

impl Extent {
    pub fn read(&mut self, mut file: &File, buffer: &mut [u8]) -> io::Result<usize> {
        if self.left == 0 {
            self.left = platform::skip_hole(file)?;
            self.is_hole = self.left > 0;
        }
        if self.left == 0 {
            // At the end there is no data, but the file may grow until a read says that it has ended.
            self.left = platform::data_len(file)?.max(1);
        }
        let mut len = buffer.len().min(self.left.try_into().unwrap_or(usize::MAX));
        if self.is_hole {
            buffer[..len].fill(0);
        } else {
            len = file.read(&mut buffer[..len])?;
        }
        self.left -= len as u64;
        Ok(len)
    }
}
