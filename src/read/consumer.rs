//! What becomes of verified blocks.

use crate::bz2::decode::{Decoded, Unexpanded};
use crate::codec::{Codec, Workspace};
use crate::container::block::Block;
use crate::container::header::Layout;
use crate::container::record::Header;
use crate::error::Result;
use crate::pipeline::needs::Load;
use std::ops::Range;

/// The part of a reader that runs on the workers.
pub trait Consumer: Send + Sync + 'static {
    /// What it makes of a block that it takes.
    type Taken: Send + 'static;

    /// Whether the search indexes go to [`Self::take_by_index`], and not to [`Self::inspect`].
    const TAKES_BY_INDEX: bool = false;

    /// The memory that a job takes, if decoding its block of `len` bytes takes `load`.
    fn load(load: Load, _codec: Codec, _len: usize) -> Load {
        load
    }

    /// May take a plain `.strz` block on the calling thread, because of what its search index says. Both bodies are
    /// verified.
    fn take_by_index(&self, _: &mut Block, _search_index: Block, _: Layout) -> Option<Self::Taken> {
        None
    }

    /// May take a plain `.strz` block, whose bytes belong at `start`. It decodes the block with [`Block::decode`],
    /// which verifies it. `output` is a spare buffer.
    fn take(
        &self,
        _: &mut Workspace,
        _: &mut Block,
        _start: u64,
        _output: &mut Vec<u8>,
    ) -> Result<Option<Self::Taken>> {
        Ok(None)
    }

    /// Looks at a plain `.strz` block that it has not taken, and that has a search index. `sealed` is its header as the file has it.
    fn inspect(&self, _: &Workspace, _sealed: &Header, _search_index: Block, _: Layout, _original: &[u8]) {}

    /// May use up an earlier `.bz2` block before the next is decoded, and return that block's buffer.
    fn free_buffer(&self) -> Option<Vec<u8>> {
        None
    }
}

/// Takes no block, so that all come back to the calling thread.
pub struct InCaller;

impl Consumer for InCaller {
    type Taken = std::convert::Infallible;
}

/// Where the bytes of a verified block are.
pub enum Bytes<Taken> {
    /// In buffers of their own.
    Chunks(Chunks),
    /// At this range of the engine's window, as those of a linked block are.
    InWindow(Range<usize>),
    /// The consumer has taken them, and made this of them.
    Taken(Taken),
}

impl<Taken> From<Decoded> for Bytes<Taken> {
    fn from(Decoded { chunk, rest, .. }: Decoded) -> Self {
        Self::Chunks(Chunks { chunk, rest })
    }
}

/// A block's bytes, a chunk at a time. Only a `.bz2` block of long runs has more than one chunk.
#[derive(Default)]
pub struct Chunks {
    /// The current chunk.
    pub chunk: Vec<u8>,
    /// The bytes after it.
    pub rest: Unexpanded,
}

impl Chunks {
    /// Moves on to the next chunk, or returns false if there is none.
    pub fn advance(&mut self) -> Result<bool> {
        Ok(self.rest.expand(&mut self.chunk)?)
    }

    /// Hands `write` each chunk, and returns the spent buffer.
    pub fn drain(mut self, mut write: impl FnMut(&[u8]) -> Result<()>) -> Result<Vec<u8>> {
        write(&self.chunk)?;
        while self.advance()? {
            write(&self.chunk)?;
        }
        Ok(self.chunk)
    }
}
