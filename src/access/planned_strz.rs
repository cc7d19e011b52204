//! Decodes the `.strz` blocks that an index lists, and holds each against its entry.

use super::index::{BlockInfo, Index};
use crate::base::{input::Input, require};
use crate::container::reader::{Place, Step, read_header};
use crate::container::record::Header;
use crate::error::Result;
use crate::pipeline::{Recycler, Resources};
use crate::stream::{Source, StrzBlocks, Unpacked};
use std::io::{Read, Seek};
use std::ops::Range;
use std::sync::Arc;

/// Reads the header of block `number`, and leaves `input` at its body.
fn open_block(
    input: &mut Input<impl Read + Seek>,
    number: usize,
    block: &BlockInfo,
) -> Result<(Place, Header)> {
    let (original, compressed) = (block.original_range(), block.compressed_range());
    let place = Place { number: number as u64, offset: compressed.start };
    input.seek(place.offset)?;
    let (header, header_len) = read_header(input).map_err(|error| place.blame(error))?;
    let found = (header.kind, header.len, header.offset, header_len as u64 + header.body_len);
    let listed = (
        block.kind,
        original.end - original.start,
        block.offset_in_stream,
        compressed.end - compressed.start,
    );
    require(found == listed, "a block is not the one that the index lists")
        .map_err(|fault| place.blame(fault.into()))?;
    Ok((place, header))
}

/// Yields the planned blocks, from where the index says they are.
struct Planned {
    index: Arc<Index>,
    unread: Range<usize>,
}

impl<R: Read + Seek> Source<R> for Planned {
    fn step(&mut self, input: &mut Input<R>) -> Result<Step> {
        let Some(number) = self.unread.clone().next() else { return Ok(Step::End) };
        let (place, header) = open_block(input, number, &self.index.blocks()[number])?;
        self.unread.start += 1;
        Ok(Step::Block(place, header))
    }
}

/// The blocks that are planned, and those of them in flight.
pub struct PlannedStrz {
    blocks: StrzBlocks<Planned, Unpacked>,
    outputs: Recycler,
}

impl PlannedStrz {
    pub fn new(index: Arc<Index>, resources: Resources) -> Self {
        Self {
            blocks: StrzBlocks::new(Planned { index, unread: 0..0 }, resources),
            outputs: Recycler::default(),
        }
    }

    /// Forgets what was read ahead. These blocks come next.
    pub fn plan(&mut self, blocks: Range<usize>) {
        self.blocks.restart();
        self.blocks.source.unread = blocks;
    }

    /// Makes `chunk` the next bytes of the plan.
    pub fn next_chunk(&mut self, input: &mut Input<impl Read + Seek>, chunk: &mut Vec<u8>) -> Result<()> {
        self.blocks.unpack_next(input, &mut self.outputs, chunk)
    }
}
