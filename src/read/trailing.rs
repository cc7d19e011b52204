//! Bytes after the last stream of a `.bz2` file.

use crate::base::input::Input;
use crate::bz2::scan;
use crate::container::record::MARKER;
use crate::error::{Error, Result};
use std::io::Read;

/// Bytes after the last stream of a `.bz2` file. Like bzip2, strz ignores them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TrailingData {
    offset: u64,
    size: u64,
    holds_blocks: bool,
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

    /// Whether compressed blocks seem to lie among them, which recovery could find.
    pub fn holds_blocks(&self) -> bool {
        self.holds_blocks
    }

    /// Such bytes at `offset`, of which `size` are known.
    pub(crate) fn new(offset: u64, size: u64, holds_blocks: bool) -> Self {
        Self { offset, size, holds_blocks }
    }

    /// Reads the rest of `input`. After an error it can be called again.
    pub(crate) fn read_on(&mut self, input: &mut Input<impl Read>) -> Result<()> {
        loop {
            let bytes = input.buffered();
            self.holds_blocks = self.holds_blocks
                || scan::find_block(bytes, 0).is_some()
                || memchr::memmem::find(bytes, &MARKER).is_some();
            input.consume(scan::resume_at(bytes.len()) / 8);
            if !input.read_more()? {
                input.consume(input.buffered().len());
                self.size = input.offset() - self.offset;
                return Ok(());
            }
        }
    }

    /// Fails if `trailing` holds blocks. A reader that cannot report them calls it, since ignoring them would lose data.
    pub(crate) fn refuse_blocks(trailing: Option<Self>) -> Result<()> {
        let refusal = |trailing: Self| {
            Error::damaged("other data stands between two streams").at(None, trailing.offset)
        };
        trailing.filter(Self::holds_blocks).map(refusal).map_or(Ok(()), Err)
    }
}
