//! Brings an open file to the search, whatever its format.

use crate::args::Args;
use crate::common::foreign::{self, Foreign, Unpacked};
use crate::common::stored_metadata;
use crate::common::waiting::{Direction, require_input, wait, when_ready};
use crate::patterns::dialect_of_name;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use strz::DecodeOptions;
use strz::tools::{Caveat, Event, Naming, Query, memory, search};

/// Gives `WouldBlock` when a pipe has nothing, so that what came before is answered.
pub struct Impatient<'a>(pub &'a File);

impl Read for Impatient<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        require_input(self.0).and_then(|()| self.0.read(buffer))
    }
}

/// Waits for input even if the file is set not to block.
struct Patient<'a>(&'a File);

impl Read for Patient<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        when_ready(self.0, Direction::In, |mut file| file.read(buffer))
    }
}

/// A decoder of another format cannot be interrupted. So on a pipe this gives `WouldBlock` before each read, and what
/// came before is answered.
struct Hesitant<R> {
    reader: R,
    is_pipe: bool,
    has_paused: bool,
}

impl<R: Read> Read for Hesitant<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.has_paused = self.is_pipe && !self.has_paused;
        if self.has_paused { Err(io::ErrorKind::WouldBlock.into()) } else { self.reader.read(buffer) }
    }
}

pub fn await_input(file: &File) {
    wait(file, Direction::In, None);
}

/// Under bzgrep's names only bzgrep's formats, and `.strz`, are unpacked.
fn unpacks_foreign() -> bool {
    dialect_of_name().is_none()
}

pub fn naming_of(path: &Path) -> Naming {
    let is = |known: &&str| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(known));
    let is_ours = ["strz", "bz2", "bz", "tbz2", "tbz"].iter().any(is);
    if is_ours || (unpacks_foreign() && foreign::extension_of(path).is_some()) {
        Naming::Compressed
    } else {
        Naming::Other
    }
}

/// Searches `file`, and waits for more of it after each [`Event::Starved`].
pub fn search_file(
    file: &File,
    path: &Path,
    query: &Arc<Query>,
    args: &Args,
    mut sink: impl FnMut(Event) -> bool,
) -> strz::Result<Option<Caveat>> {
    let options =
        args.memory.into_iter().fold(DecodeOptions::new().threads(args.threads), DecodeOptions::memory_limit);
    let (format, start) =
        if unpacks_foreign() { Foreign::detect(Patient(file), Some(path))? } else { (None, Vec::new()) };
    let start = start.as_slice();
    let (mut unpacked, mut as_it_is);
    let (reader, naming): (&mut dyn Read, _) = match format {
        Some(format) => {
            let reader = Unpacked::new(format, start.chain(Patient(file)), memory::available(args.memory));
            unpacked = Hesitant { reader, is_pipe: stored_metadata(file)?.is_none(), has_paused: false };
            (&mut unpacked, Naming::Other)
        }
        None => {
            as_it_is = start.chain(Impatient(file));
            (&mut as_it_is, naming_of(path))
        }
    };
    search(reader, naming, query, &options, |event| {
        let goes_on = sink(event);
        if goes_on && format.is_none() && matches!(event, Event::Starved) {
            await_input(file);
        }
        goes_on
    })
}
