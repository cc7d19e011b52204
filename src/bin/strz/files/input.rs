//! An input: a file or standard input.

use super::platform;
use crate::common::{is_same_file, unbuffered};
use crate::console::Console;
use crate::failure::Failure;
use crate::personality::is_bzip2;
use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::path::Path;
use strz::Format;

/// Counts what is read, and tells the progress bar.
pub struct Input<'a> {
    file: File,
    console: &'a Console,
    /// As it was on opening.
    pub metadata: Metadata,
    pub bytes_read: u64,
}

impl<'a> Input<'a> {
    /// Opens anything but a folder.
    pub fn open(path: Option<&Path>, console: &'a Console) -> Result<Self, Failure> {
        let file = path.map_or_else(|| unbuffered(io::stdin()), File::open)?;
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            return Err(Failure::usage("is a folder; use -r to walk it"));
        }
        Ok(Self { file, console, metadata, bytes_read: 0 })
    }

    /// Fails if compressed data would be typed in.
    pub fn refuse_terminal(&self) -> Result<(), Failure> {
        if self.file.is_terminal() {
            return Err(Failure::usage("compressed data is not read from a terminal; see --help"));
        }
        Ok(())
    }

    /// Whether it is a whole file, and one in which it can seek.
    pub fn is_seekable(&mut self) -> bool {
        self.metadata.is_file() && self.file.stream_position().is_ok_and(|position| position == 0)
    }

    /// Whether it has an index that it can go to.
    pub fn is_seekable_strz(&mut self) -> io::Result<bool> {
        let mut start = Vec::new();
        if self.is_seekable() {
            (&self.file).take(Format::MAGIC_LEN as u64).read_to_end(&mut start)?;
            self.file.rewind()?;
        }
        Ok(Format::detect(&start) == Some(Format::Strz))
    }

    /// Whether `other` describes this same regular file.
    pub fn is(&self, other: &Metadata) -> bool {
        self.metadata.is_file() && is_same_file(&self.metadata, other)
    }

    /// Removes the file, unless it is not just what was read.
    pub fn remove(&self, path: &Path) -> Result<(), Failure> {
        let (before, now) = (&self.metadata, fs::metadata(path)?);
        let is_whole = self.bytes_read == before.len() && now.len() == before.len();
        if !is_whole || now.modified().ok() != before.modified().ok() || platform::was_altered(before, &now) {
            return Err(Failure::usage("changed while it was read, so it is kept"));
        }
        Ok(fs::remove_file(path).map_err(|error| crate::failure::about("remove", path, &error))?)
    }
}

impl Drop for Input<'_> {
    /// A report may follow, and the bar would stand in its way.
    fn drop(&mut self) {
        self.console.clear_bar_if_done();
    }
}

impl Seek for Input<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

impl Read for Input<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.file.read(buffer)?;
        self.bytes_read += len as u64;
        self.console.advance(len);
        Ok(len)
    }
}

/// Fails unless `path` is a plain file, whose output can stand beside it and in its place.
/// It is checked before opening, since opening a FIFO waits for a writer.
pub fn require_plain_file(path: &Path) -> Result<(), Failure> {
    let metadata = fs::symlink_metadata(path)?;
    if metadata.is_symlink() {
        Err(Failure::usage("is a symbolic link; use -f to follow it, or -c"))
    } else if !metadata.is_file() && !metadata.is_dir() {
        Err(Failure::usage("is not a regular file; use -c"))
    } else if is_bzip2() && metadata.is_file() && platform::hard_links(&metadata) > 1 {
        Err(Failure::usage("has other hard links; use -f"))
    } else {
        Ok(())
    }
}
