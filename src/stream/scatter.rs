//! Decompresses a `.strz` file with no ordered copy: each worker puts its block where it belongs.

use super::strz_blocks::{Source, StrzBlocks, Within};
use crate::base::input::Input;
use crate::codec::Workspace;
use crate::container::block::{Block, Contents};
use crate::container::reader::Step;
use crate::error::{Result, catching};
use crate::far::window::Window;
use crate::options::DecodeOptions;
use crate::pipeline::Recycler;
use std::cell::{Cell, RefCell};
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

/// Notes where in the original the latest block lies.
struct Tracked<'a>(Within, &'a Cell<Range<u64>>);

impl<R: Read> Source<R> for Tracked<'_> {
    fn step(&mut self, input: &mut Input<R>) -> Result<Step> {
        let step = self.0.step(input)?;
        if let Step::Block(_, header) = step {
            let start = self.1.take().end;
            self.1.set(start..start + header.len);
        }
        Ok(step)
    }
}

/// Calls `put(offset, bytes)` for the verified bytes of each block, from any thread and in any order; for a linked
/// block, from the caller's. Returns the length of the original.
pub fn scatter(
    reader: impl Read,
    options: &DecodeOptions,
    put: impl Fn(u64, &[u8]) -> io::Result<()> + Send + Sync + 'static,
) -> Result<u64> {
    let (latest, put, buffers) = (Cell::new(0..0), Arc::new(put), RefCell::new(Recycler::default()));
    let mut input = Input::new(reader);
    let mut blocks = StrzBlocks::new(Tracked(Within::new(0..u64::MAX), &latest), options.resources);
    let make_job = || {
        let (range, put, mut data) = (latest.take(), Arc::clone(&put), buffers.borrow_mut().take());
        latest.set(range.clone());
        move |work: &mut Workspace, place, mut block: Block| {
            let contents = block.decode(work, &mut data)?;
            let written =
                if matches!(contents, Contents::Original) { put(range.start, &data) } else { Ok(()) };
            Ok((written.map(|()| range.start), place, block, contents, data))
        }
    };
    catching(|| {
        let mut window = Window::default();
        while let Some((start, place, block, contents, data)) = blocks.next(&mut input, make_job)? {
            let mut offset = start?;
            if let Contents::Residue(links) = contents {
                let range =
                    block.header.link(&links, &data, &mut window).map_err(|error| place.blame(error))?;
                for piece in window.pieces(range) {
                    put(offset, piece)?;
                    offset += piece.len() as u64;
                }
            }
            blocks.recycle(block);
            buffers.borrow_mut().give(data);
        }
        Ok(latest.take().end)
    })
}
