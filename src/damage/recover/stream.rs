//! What recovery knows of one stream.

use crate::access::Trailer;
use crate::container::index::{Chain, End};
use crate::damage::survey::Record;
use std::collections::BTreeMap;

/// A block whose header is known.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    /// Its header, with its place in the file, or about where it would be.
    pub record: Record,
    /// This is set if the body is read through a view of its stream, and not straight from the file.
    pub in_view: Option<InView>,
}

/// The place of a block's body in a view.
#[derive(Clone, Copy, Debug)]
pub struct InView {
    pub view: usize,
    pub body_position: u64,
}

/// What an index says of a block: where it starts and ends in the original, and its length in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Listed {
    pub start: u64,
    pub end: u64,
    pub stored_len: u64,
}

impl Block {
    /// Gives what its stream's index must say of it.
    pub fn entry(&self) -> Listed {
        let header = self.record.header;
        Listed { start: header.offset, end: header.offset + header.len, stored_len: self.record.stored_len() }
    }
}

/// What a stream's index and end record say.
#[derive(Debug)]
pub struct Listing {
    pub end: End,
    /// The length of the stream in the file.
    pub stored_len: u64,
    /// The [`Block::entry`] of each block, and its offset in the stream. A complete stream needs none.
    pub entries: BTreeMap<Listed, u64>,
}

impl Listing {
    pub fn of(trailer: &Trailer) -> Self {
        let entries = trailer.blocks().map(|(entry, offset, original)| {
            (Listed { start: original.start, end: original.end, stored_len: entry.record_len }, offset)
        });
        let stored_len = trailer.records_len + (trailer.end_offset - trailer.offset);
        Self { end: trailer.end, stored_len, entries: entries.collect() }
    }
}

/// A stream, or a fragment of one. One with neither blocks nor a length stands for a loss of unknown size.
#[derive(Debug, Default)]
pub struct Stream {
    /// Its known blocks, by their offset in the original. They do not overlap.
    pub blocks: BTreeMap<u64, Block>,
    /// The length of the original, if it is certain.
    pub len: Option<u64>,
    pub listing: Option<Listing>,
    /// Where it starts and ends in the file, if that is known.
    pub start: Option<u64>,
    pub end: Option<u64>,
    /// Whether repair can make it complete.
    pub is_complete: bool,
    /// Whether its blocks are of more than one version of the file.
    pub is_mixed: bool,
    /// How far apart two copies of a block were, at most.
    pub double_distance: u64,
}

impl Stream {
    /// A loss of unknown size at this offset of the file.
    pub fn unknown(offset: u64) -> Self {
        Self { start: Some(offset), ..Self::default() }
    }

    /// Where the last known block ends in the original.
    pub fn extent(&self) -> u64 {
        self.blocks.values().next_back().map_or(0, |last| last.entry().end)
    }

    /// How many bytes of the output stand for it.
    pub fn output_len(&self) -> u64 {
        self.len.unwrap_or(self.extent())
    }

    /// The block that has as many of the stream's bytes before it in the file as after it.
    fn middle_block(&self) -> Option<&Block> {
        let mut blocks: Vec<_> = self.blocks.values().collect();
        blocks.sort_by_key(|block| block.record.offset);
        let mut left = blocks.iter().map(|block| block.record.stored_len()).sum::<u64>() / 2;
        blocks
            .into_iter()
            .find(|block| left.checked_sub(block.record.stored_len()).map(|rest| left = rest).is_none())
    }

    /// Where in the file most of it lies, though some blocks may have moved far.
    pub fn place(&self) -> u64 {
        self.middle_block().map(|block| block.record.offset).or(self.start).or(self.end).unwrap_or(0)
    }

    /// Takes `block`, unless it contradicts another and so must be of another stream.
    pub fn adopt(&mut self, block: Block) -> bool {
        let identity =
            |block: &Block| (block.record.header.offset, block.record.header.len, block.record.header.crc);
        let Listed { start, end, .. } = block.entry();
        match self.blocks.range_mut(..end).next_back().map(|(_, known)| known) {
            Some(known) if identity(known) == identity(&block) => {
                self.double_distance =
                    self.double_distance.max(known.record.offset.abs_diff(block.record.offset));
                *known = if known.record.is_intact { *known } else { block };
            }
            Some(known) if known.entry().end > start => return false,
            _ => _ = self.blocks.insert(start, block),
        }
        true
    }

    /// The checksum that the end record has, if no block is missing before the last known one.
    pub fn chain(&self) -> Option<u32> {
        chain_of(self.blocks.values(), self.extent())
    }
}

/// The checksum of the checksums of `blocks`, if they add up to `len`.
pub fn chain_of<'a>(blocks: impl Iterator<Item = &'a Block>, len: u64) -> Option<u32> {
    let mut sum = 0;
    let chain = Chain::of(
        blocks.map(|block| block.record.header).inspect(|header| sum += header.len).map(|header| header.crc),
    );
    (sum == len).then_some(chain)
}
