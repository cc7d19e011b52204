//! Restores `.strz` blocks. Payloads are decoded in parallel; linked blocks are then put together in order.

use super::strz_blocks::{Source, StrzBlocks};
use crate::base::{input::Input, memory};
use crate::codec::Workspace;
use crate::container::block::{Block, Contents};
use crate::container::reader::Place;
use crate::error::Result;
use crate::far::window::Window;
use crate::pipeline::{Recycler, Resources};
use std::io::Read;
use std::ops::Range;

/// A linked block is given out in pieces of this length.
const PIECE_LEN: usize = 256 << 10;

/// What the workers make of a block.
struct Decoded {
    place: Place,
    block: Block,
    contents: Contents,
    data: Vec<u8>,
}

/// The blocks of `source`, as bytes.
pub struct Unpacker<S> {
    blocks: StrzBlocks<S, Decoded>,
    outputs: Recycler,
    window: Window,
    /// What is left to give out of the window.
    unread: Range<usize>,
}

impl<S> Unpacker<S> {
    /// Reads nothing yet.
    pub fn new(source: S, resources: Resources) -> Self {
        Self {
            blocks: StrzBlocks::new(source, resources),
            outputs: Recycler::default(),
            window: Window::default(),
            unread: 0..0,
        }
    }

    /// Where the blocks come from.
    pub fn source(&mut self) -> &mut S {
        &mut self.blocks.source
    }

    /// Forgets what was read ahead, so that the source can be changed. The window stays.
    pub fn restart(&mut self) {
        self.blocks.restart();
        self.unread = 0..0;
    }

    /// Restores the next block, and returns false if there is none. A plain block is then `chunk`. A linked one
    /// is in the window, from where [`Self::next_piece`] gives it out.
    pub fn next_block<R: Read>(&mut self, input: &mut Input<R>, chunk: &mut Vec<u8>) -> Result<bool>
    where
        S: Source<R>,
    {
        self.unread = 0..0;
        self.outputs.give(std::mem::take(chunk));
        let make_job = || {
            let outputs = self.outputs.clone();
            move |work: &mut Workspace, place, mut block: Block| {
                let mut data = outputs.take();
                let contents = block.decode(work, &mut data)?;
                Ok(Decoded { place, block, contents, data })
            }
        };
        let Some(Decoded { place, block, contents, data }) = self.blocks.next(input, make_job)? else {
            return Ok(false);
        };
        let header = block.header;
        self.blocks.recycle(block);
        *chunk = data;
        if let Contents::Residue(links) = contents {
            let linked = header.link(&links, chunk, &mut self.window);
            chunk.clear();
            self.unread = linked.map_err(|error| place.blame(error))?;
        }
        Ok(true)
    }

    /// Gives out `range` of the window next, where a verified block lies.
    pub fn replay(&mut self, range: Range<usize>) {
        self.unread = range;
    }

    /// Makes `chunk` the next bytes of a linked block, or returns false if none are left.
    pub fn next_piece(&mut self, chunk: &mut Vec<u8>) -> bool {
        let piece =
            self.window.start_of(self.unread.start..self.unread.end.min(self.unread.start + PIECE_LEN));
        if !piece.is_empty() {
            chunk.clear();
            memory::extend(chunk, piece);
            self.unread.start += piece.len();
        }
        !piece.is_empty()
    }
}
