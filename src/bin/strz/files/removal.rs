//! Removes an input whose output is safe, unless it has changed meanwhile.

use super::platform;
use crate::common::is_same_file;
use crate::console::{Failure, about};
use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::path::PathBuf;

/// What is known of an input that was read to its end. It holds no descriptor, so that many can wait.
pub struct Removal {
    pub path: PathBuf,
    /// As it was on opening.
    pub opened: Metadata,
    /// The length and the checksum of what was read.
    pub len: u64,
    pub checksum: u32,
    /// What the output is useless without.
    pub reference: Option<strz::Reference>,
}

impl Removal {
    /// Fails unless the file's contents are just what was read.
    pub fn require_unchanged(&self) -> Result<(), Failure> {
        let now = fs::metadata(&self.path)?;
        let stamps = |metadata: &Metadata| (metadata.modified().ok(), platform::change_time(metadata));
        // A new link or mode changes the stamps too, so only the bytes can tell.
        let is_unchanged = now.len() == self.len
            && ((is_same_file(&self.opened, &now) && stamps(&self.opened) == stamps(&now))
                || self.is_what_was_read()?);
        if is_unchanged { Ok(()) } else { Err(Failure::usage("changed while it was read, so it is kept")) }
    }

    pub fn remove(&self) -> Result<(), Failure> {
        self.require_unchanged()?;
        self.reference.as_ref().map_or(Ok(()), strz::Reference::require_unchanged)?;
        Ok(fs::remove_file(&self.path).map_err(|error| about("remove", &self.path, &error))?)
    }

    fn is_what_was_read(&self) -> io::Result<bool> {
        let (mut file, mut buffer) = (File::open(&self.path)?, vec![0; 1 << 16]);
        let (mut checksum, mut total) = (crc32fast::Hasher::new(), 0);
        while let len @ 1.. = file.read(&mut buffer)? {
            checksum.update(&buffer[..len]);
            total += len as u64;
        }
        Ok((total, checksum.finalize()) == (self.len, self.checksum))
    }
}
