//! Decodes the `.bz2` blocks that an index lists, and holds each against its entry.

use super::index::BlockInfo;
use crate::base::{input::Input, require};
use crate::bz2::decode::{self, Decoded, Unexpanded};
use crate::bz2::{BLOCK_MAGIC, scan};
use crate::error::{Error, Result};
use crate::pipeline::{Pipeline, Recycler, Resources, needs};
use std::io::{Read, Seek};
use std::ops::Range;

/// The blocks that are planned, and those of them in flight.
pub struct PlannedBz2 {
    pipeline: Pipeline<(Decoded, Vec<u8>)>,
    unread: Range<usize>,
    /// The bits of the next block, and how many bytes of them are read.
    segment: Option<(Vec<u8>, usize)>,
    rest: Unexpanded,
    segments: Recycler,
    chunks: Recycler,
}

impl PlannedBz2 {
    pub fn new(resources: Resources) -> Self {
        let (rest, segments, chunks) = Default::default();
        Self { pipeline: Pipeline::new(resources), unread: 0..0, segment: None, rest, segments, chunks }
    }

    /// Forgets what was read ahead. These blocks come next.
    pub fn plan(&mut self, blocks: Range<usize>) {
        self.pipeline.clear();
        self.unread = blocks;
        self.segment = None;
        self.rest = Unexpanded::default();
    }

    /// Makes `chunk` the next bytes of the plan.
    pub fn next_chunk(
        &mut self,
        input: &mut Input<impl Read + Seek>,
        blocks: &[BlockInfo],
        chunk: &mut Vec<u8>,
    ) -> Result<()> {
        if self.rest.expand(chunk)? {
            return Ok(());
        }
        self.chunks.give(std::mem::take(chunk));
        self.pipeline.admit(needs::bz2_decoding_listed())?;
        let mut failure = None;
        while !self.unread.is_empty() && failure.is_none() {
            self.pipeline.adjust_threads();
            if !self.pipeline.has_room() {
                break;
            }
            failure = self.submit(input, &blocks[self.unread.start]).err();
        }
        // The blocks before one that cannot be read come first; that one is then tried again.
        if let Some((block, segment)) = self.pipeline.pop().or(failure.map(Err)).transpose()? {
            self.segments.give(segment);
            *chunk = block.chunk;
            self.rest = block.rest;
        }
        Ok(())
    }

    fn submit(&mut self, input: &mut Input<impl Read + Seek>, listed: &BlockInfo) -> Result<()> {
        let (number, bytes, listed) = (self.unread.start as u64, listed.compressed_range(), listed.clone());
        let (segment, filled) = self.segment.get_or_insert_with(|| (self.segments.take(), 0));
        input.seek(bytes.start + *filled as u64)?;
        input.resume_into((bytes.end - bytes.start).try_into().unwrap_or(usize::MAX), segment, filled)?;
        let (segment, chunk) = (std::mem::take(segment), self.chunks.take());
        self.segment = None;
        self.unread.start += 1;
        self.pipeline.push(move |work| {
            let (bit, original) = (listed.bits.start as usize % 8, listed.original_range());
            let blame = |fault| Error::from(fault).at(Some(number), bytes.start);
            require(scan::magic_at(&segment, bit) == Some(BLOCK_MAGIC), "a block's magic is missing")
                .map_err(blame)?;
            let (block, bits) = decode::decode(work, &segment, bit, chunk).map_err(blame)?;
            if (bits, block.len, block.crc)
                != (listed.bits.end - listed.bits.start, original.end - original.start, listed.crc)
            {
                return Err(Error::stale_index());
            }
            Ok((block, segment))
        });
        Ok(())
    }
}
