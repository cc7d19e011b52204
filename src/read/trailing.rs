//! Bytes after the last stream of a `.bz2` file.

use crate::base::input::Input;
use crate::bz2::{self, scan};
use crate::container::{header, record::MARKER};
use crate::error::{Error, Result};
use crate::foreign::Foreign;
use std::io::Read;

/// Bytes after the last stream of a `.bz2` file. Like bzip2, strz ignores them, but only if they show no sign of
/// compressed data. Otherwise every reader fails, since the file then holds more than was read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TrailingData {
    offset: u64,
    size: u64,
}

impl TrailingData {
    /// Where they start in the input.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// How many there are.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Such bytes at `offset`, of which `size` are known.
    pub(crate) fn new(offset: u64, size: u64) -> Self {
        Self { offset, size }
    }

    /// The error for such bytes that hold compressed data.
    pub(crate) fn refusal(self) -> Error {
        Error::damaged("more compressed data follows, behind other bytes or in another format")
            .at(None, self.offset)
    }

    /// Reads the rest of `input`, and stops before any sign of compressed data. If the reader is not ready, it can be
    /// called again.
    pub(crate) fn read_on(&mut self, input: &mut Input<impl Read>) -> Result<()> {
        /// A sign that began in the bytes before these would have been seen whole.
        const OVERLAP: usize = Foreign::MAX_MAGIC_LEN;
        loop {
            let is_at_start = input.offset() == self.offset;
            let bytes = input.buffered();
            if (is_at_start && Foreign::detect(bytes).is_some()) || shows_compressed_data(bytes) {
                return Err(self.refusal());
            }
            let ends_a_stream = scan::ends_a_stream(bytes);
            input.consume(bytes.len().saturating_sub(OVERLAP));
            if !input.read_more()? {
                if ends_a_stream {
                    return Err(self.refusal());
                }
                input.consume(input.buffered().len());
                self.size = input.offset() - self.offset;
                return Ok(());
            }
        }
    }
}

fn shows_compressed_data(bytes: &[u8]) -> bool {
    let holds = |magic: &[u8]| memchr::memmem::find(bytes, magic).is_some();
    let mut signatures = memchr::memmem::find_iter(bytes, bz2::SIGNATURE);
    signatures.any(|start| bz2::level_of(&bytes[start..]).is_some())
        || scan::find_block(bytes, 0).is_some()
        || holds(&header::MAGIC)
        || holds(&MARKER)
        || Foreign::occurs_in(bytes)
}
