//! An input: a file or standard input.

use super::extents::Extent;
use super::platform;
use super::removal::Removal;
use crate::common::waiting::{Direction, NonBlocking, Waitable, wait, when_ready};
use crate::common::{is_same_file, links, open, stored_metadata, unbuffered};
use crate::console::{Console, Failure};
use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::path::Path;
use strz::tools::Naming;
use strz::{Fingerprint, Format};

/// Counts what is read, and tells the progress bar.
pub struct InputFile<'a> {
    file: File,
    /// `None` for standard input.
    pub path: Option<&'a Path>,
    console: &'a Console,
    /// As it was on opening, if it is a regular file.
    pub metadata: Option<Metadata>,
    pub bytes_read: u64,
    /// Of what was read, if the file is to be removed.
    checksum: Option<crc32fast::Hasher>,
    /// Bytes that were read to tell the format, and that come first.
    peeked: Vec<u8>,
    /// It is set if holes are passed over.
    extent: Option<Extent>,
}

impl<'a> InputFile<'a> {
    /// Opens anything but a folder.
    pub fn open(path: Option<&'a Path>, console: &'a Console) -> Result<Self, Failure> {
        let file = path.map_or_else(|| unbuffered(io::stdin()), open)?;
        let metadata = stored_metadata(&file)?;
        if metadata.as_ref().is_some_and(Metadata::is_dir) {
            return Err(Failure::usage("is a folder; use -r to walk it"));
        }
        Ok(Self {
            file,
            path,
            console,
            metadata,
            bytes_read: 0,
            checksum: None,
            peeked: Vec::new(),
            extent: None,
        })
    }

    /// Fails if compressed data would be typed in.
    pub fn refuse_terminal(&self) -> Result<(), Failure> {
        if self.metadata.is_none() && self.file.is_terminal() {
            return Err(Failure::usage("compressed data is not read from a terminal; see --help"));
        }
        Ok(())
    }

    /// The file, if it is a regular one that was given by name.
    pub fn named_file(&self) -> Option<&File> {
        (self.path.is_some() && self.metadata.is_some()).then_some(&self.file)
    }

    /// Its length, or 0 if that is not known.
    pub fn known_len(&self) -> u64 {
        self.metadata.as_ref().map_or(0, Metadata::len)
    }

    /// The file, if it is a regular one.
    pub fn regular_file(&self) -> Option<&File> {
        self.metadata.is_some().then_some(&self.file)
    }

    /// All of it, as a file that can be read more than once. A pipe is copied to a temporary file.
    pub fn rereadable(&mut self) -> io::Result<File> {
        if self.is_seekable() {
            return self.file.try_clone();
        }
        let mut copy = tempfile::tempfile()?;
        io::copy(self, &mut copy)?;
        copy.rewind().map(|()| copy)
    }

    /// Fails if its name no longer leads to the file as it was on opening.
    pub fn require_unchanged(&self) -> Result<(), Failure> {
        let now = self.path.map_or_else(|| self.file.metadata(), fs::metadata)?;
        let stamps = |metadata: &Metadata| (metadata.len(), metadata.modified().ok());
        match self.is(&now) && self.metadata.as_ref().map(stamps) == Some(stamps(&now)) {
            true => Ok(()),
            false => Err(Failure::usage("changed while it was read, so it is left as it is")),
        }
    }

    /// Whether it is a whole file, and one in which it can seek.
    pub fn is_seekable(&self) -> bool {
        self.metadata.is_some() && (&self.file).stream_position().is_ok_and(|position| position == 0)
    }

    /// Lets `look` read in it, if it can seek, and then goes back to its start. That counts as no progress.
    pub fn inspect<T>(&self, look: impl FnOnce(&File) -> T) -> io::Result<Option<T>> {
        if !self.is_seekable() {
            return Ok(None);
        }
        let seen = look(&self.file);
        (&self.file).rewind().map(|()| Some(seen))
    }

    /// The format, if it can seek and is compressed.
    pub fn seekable_format(&self) -> io::Result<Option<Format>> {
        let mut start = Vec::new();
        self.inspect(|file| file.take(Format::MAGIC_LEN as u64).read_to_end(&mut start))?.transpose()?;
        Ok(Format::detect(&start))
    }

    /// The next `len` bytes, or all that there are. They are still to be read.
    pub fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        let mut start = Vec::new();
        self.take(len as u64).read_to_end(&mut start)?;
        self.peeked.splice(..0, start);
        Ok(&self.peeked[..len.min(self.peeked.len())])
    }

    /// The file, for other threads to read. A file that is to be removed is not shared, since its checksum needs every byte.
    pub fn share(&self) -> io::Result<Option<File>> {
        self.checksum.is_none().then(|| self.file.try_clone()).transpose()
    }

    /// What ties a saved index to it. It is then at its start.
    pub fn fingerprint(&self) -> strz::Result<Fingerprint> {
        Fingerprint::of_file(&self.file)
    }

    /// Whether `other` describes this same regular file.
    pub fn is(&self, other: &Metadata) -> bool {
        self.metadata.as_ref().is_some_and(|own| is_same_file(own, other))
    }

    /// Whether the input's own name would still lead to it if `other_name` for it were replaced.
    pub fn outlasts(&self, other_name: &Path) -> bool {
        let is_link = self.path.is_none_or(Path::is_symlink);
        !is_link && (other_name.is_symlink() || self.metadata.as_ref().map(platform::hard_links) > Some(1))
    }

    /// Prepares for [`Self::removal`], before anything is read. Returns false if the input is no file
    /// that could be removed: a pipe, a device, or a name like `/dev/stdin`.
    pub fn prepare_removal(&mut self) -> bool {
        let is_name = |path: &Path| {
            !path.is_symlink() || links::follow(path).is_ok_and(|end| links::as_descriptor(&end).is_none())
        };
        let is_removable = self.metadata.is_some() && self.path.is_some_and(is_name);
        self.checksum = is_removable.then(crc32fast::Hasher::new);
        is_removable
    }

    /// What is needed to remove the file, once all of it is read. `None` unless that was prepared.
    pub fn removal(&self) -> Option<Removal> {
        let (path, checksum) = (self.path?.to_owned(), self.checksum.clone()?.finalize());
        Some(Removal {
            reference: None,
            path,
            opened: self.metadata.clone()?,
            len: self.bytes_read,
            checksum,
        })
    }

    /// From now on, the zeros of holes are not read, and there is no seeking. A file that is to be removed is still read
    /// whole, so that its only copy does not depend on the file system's word.
    pub fn skip_holes(&mut self) {
        let has_holes = |metadata| platform::has_reliable_holes(&self.file, metadata);
        if self.checksum.is_none() && self.metadata.as_ref().is_some_and(has_holes) {
            self.extent = Some(Extent::default());
        }
    }

    /// What its name says of its format.
    pub fn naming(&self) -> Naming {
        self.path.map_or(Naming::Plain, Naming::of)
    }

    /// A reader that gives `WouldBlock` while a pipe is idle, so that the blocks in flight are not kept waiting.
    pub fn non_blocking(&mut self) -> NonBlocking<&mut Self> {
        NonBlocking(self)
    }

    /// Sleeps until there is more to read.
    pub fn wait(&self) {
        wait(&self.file, Direction::In, None);
    }

    /// The file, to wait on.
    pub fn file(&self) -> &File {
        &self.file
    }
}

impl Drop for InputFile<'_> {
    /// A report may follow, and the bar would stand in its way.
    fn drop(&mut self) {
        self.console.clear_bar_if_done();
    }
}

impl Seek for InputFile<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

impl Read for InputFile<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.peeked.is_empty() {
            let len = self.peeked.as_slice().read(buffer)?;
            self.peeked.drain(..len);
            return Ok(len);
        }
        let len = match &mut self.extent {
            Some(extent) => extent.read(&self.file, buffer)?,
            None => when_ready(&self.file, Direction::In, |mut file| file.read(buffer))?,
        };
        if let Some(checksum) = &mut self.checksum {
            checksum.update(&buffer[..len]);
        }
        self.bytes_read += len as u64;
        self.console.advance(len);
        Ok(len)
    }
}

impl Waitable for &mut InputFile<'_> {
    fn awaited_file(&self) -> Option<&File> {
        (self.metadata.is_none() && self.peeked.is_empty()).then_some(&self.file)
    }
}

/// An input that is read from its start, and in which what is skipped counts as read: other threads read that.
pub struct Skimmed<'a, 'b>(pub &'a mut InputFile<'b>);

impl Read for Skimmed<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl Seek for Skimmed<'_, '_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = self.0.seek(to)?;
        self.0.console.advance(position.saturating_sub(self.0.bytes_read) as usize);
        self.0.bytes_read = position;
        Ok(position)
    }
}

/// Fails unless `path` is a plain file, whose output can stand beside it and in its place.
/// It is checked before opening, since opening a FIFO waits for a writer.
pub fn require_plain_file(path: &Path, minds_hard_links: bool) -> Result<(), Failure> {
    let metadata = fs::symlink_metadata(path)?;
    if metadata.is_symlink() {
        Err(Failure::usage("is a symbolic link; use -f to follow it, or -c"))
    } else if !metadata.is_file() && !metadata.is_dir() {
        Err(Failure::usage("is not a regular file; use -c"))
    } else if minds_hard_links && metadata.is_file() && platform::hard_links(&metadata) > 1 {
        Err(Failure::usage("has other hard links; use -f"))
    } else {
        Ok(())
    }
}
