//! A `.strz` block's header tells where its body lies and where its bytes go.

use super::Put;
use crate::base::input::Input;
use crate::codec::Workspace;
use crate::container::block::{Block, Contents};
use crate::container::reader::{Reader, Step};
use crate::error::{Error, Result};
use crate::far::window::Window;
use crate::pipeline::{Recycler, Resources};
use crate::stream::shared_file::SharedFile;
use crate::stream::strz_blocks::{Source, StrzBlocks};
use std::cell::Cell;
use std::io::{Read, Seek};
use std::sync::Arc;

/// Where the latest block lies.
#[derive(Clone, Copy, Default)]
struct Latest {
    /// In the original.
    start: u64,
    end: u64,
    /// In the input, if its body is left to its worker.
    unread_body: Option<u64>,
}

struct Tracked<'a> {
    reader: Reader,
    latest: &'a Cell<Latest>,
    skips_bodies: bool,
}

impl<R: Read + Seek> Source<R> for Tracked<'_> {
    fn step(&mut self, input: &mut Input<R>) -> Result<Step> {
        let step = self.reader.step(input)?;
        if let Step::Block(_, header) = step {
            // The memory that a linked block needs shows only in its body.
            let unread_body = (self.skips_bodies && !header.is_linked()).then(|| input.offset());
            if let Some(body) = unread_body {
                input.seek(body + header.body_len)?;
            }
            let start = self.latest.get().end;
            self.latest.set(Latest { start, end: start + header.len, unread_body });
        }
        Ok(step)
    }

    fn has_skipped_body(&self) -> bool {
        self.latest.get().unread_body.is_some()
    }
}

/// Linked blocks are put together and written on the calling thread. Returns the length of the original.
pub fn scatter(
    input: &mut Input<impl Read + Seek>,
    file: Option<SharedFile>,
    resources: Resources,
    put: Put,
) -> Result<u64> {
    let (latest, buffers) = (Cell::default(), Recycler::default());
    let source = Tracked { reader: Reader::default(), latest: &latest, skips_bodies: file.is_some() };
    let make_job = || {
        let Latest { start, unread_body, .. } = latest.get();
        let (unread_body, put, buffers) = (file.clone().zip(unread_body), Arc::clone(&put), buffers.clone());
        move |work: &mut Workspace, place, mut block: Block| {
            if let Some((file, offset)) = unread_body {
                file.read(offset, block.header.body_len as usize, &mut block.body)?;
                if block.body.len() < block.header.body_len as usize {
                    return Err(Error::truncated("a block"));
                }
            }
            let mut data = buffers.take();
            let contents = block.decode(work, &mut data)?;
            // A failure to write is no fault of the block.
            let written = if matches!(contents, Contents::Original) { put(start, &data) } else { Ok(()) };
            Ok((written.map(|()| start), place, block, contents, data))
        }
    };
    let (mut blocks, mut window) = (StrzBlocks::new(source, resources), Window::default());
    while let Some((start, place, block, contents, data)) = blocks.next(input, make_job)? {
        let mut offset = start?;
        if let Contents::Residue(links) = contents {
            let range = block.header.link(&links, &data, &mut window).map_err(|error| place.blame(error))?;
            for piece in window.pieces(range) {
                put(offset, piece)?;
                offset += piece.len() as u64;
            }
        }
        blocks.recycle(block);
        buffers.give(data);
    }
    Ok(latest.get().end)
}
