//! Decodes the `.strz` blocks that an index lists, and holds each against its entry. Before a linked block
//! come those that it copies from, unless they are in the window already.

use super::chains::Chains;
use super::index::{BlockInfo, Index};
use crate::base::{cpu::Cpu, input::Input, require, varint::Fields};
use crate::container::block::Block;
use crate::container::reader::{Place, Step, read_header};
use crate::container::record::Header;
use crate::error::Result;
use crate::far::links::Links;
use crate::pipeline::Resources;
use crate::stream::{Source, Unpacker};
use std::collections::{BTreeSet, VecDeque};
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
    let place = Place { number: number as u64, offset: compressed.start, layout: block.layout };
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

/// A linked block's header, and the length of its residue as its first bytes give it, not verified.
#[cfg(feature = "cli")]
pub fn peek_residue_len(
    input: &mut Input<impl Read + Seek>,
    number: usize,
    block: &BlockInfo,
) -> Result<(Header, usize)> {
    let (_, header) = open_block(input, number, block)?;
    let mut start = Vec::new();
    input.read_into(2 * crate::base::varint::MAX_LEN, &mut start)?;
    crate::container::mask::apply(header.key as u32, &mut start);
    Ok((header, crate::far::links::Outline::read(&mut Fields(&start), header.len as usize)?.residue_len))
}

/// Yields blocks by their numbers: first the `listed` ones, then a `run`.
struct Planned {
    index: Arc<Index>,
    listed: VecDeque<usize>,
    run: Range<usize>,
    chains: Chains,
}

impl<R: Read + Seek> Source<R> for Planned {
    fn step(&mut self, input: &mut Input<R>) -> Result<Step> {
        let Some(number) = self.listed.front().copied().or(self.run.clone().next()) else {
            return Ok(Step::End);
        };
        let (place, header) = open_block(input, number, &self.index.blocks()[number])?;
        self.chains.note(&self.index, number, header.crc).map_err(|fault| place.blame(fault.into()))?;
        if self.listed.pop_front().is_none() {
            self.run.start += 1;
        }
        Ok(Step::Block(place, header))
    }
}

/// The blocks that are planned, and those of them in flight.
pub struct PlannedStrz {
    index: Arc<Index>,
    blocks: Unpacker<Planned>,
    /// The blocks that are still to be given out. Those before `batch_end` are with the source.
    wanted: Range<usize>,
    batch_end: usize,
    /// The linked blocks that are on their way into the window.
    coming: VecDeque<usize>,
    /// Where in the original the window's span starts, and which of its blocks are there.
    span_start: Option<u64>,
    present: BTreeSet<usize>,
}

impl PlannedStrz {
    pub fn new(index: Arc<Index>, resources: Resources) -> Self {
        let blocks = Unpacker::new(
            Planned {
                index: Arc::clone(&index),
                listed: VecDeque::new(),
                run: 0..0,
                chains: Chains::default(),
            },
            resources,
        );
        let (coming, present) = Default::default();
        Self { index, blocks, wanted: 0..0, batch_end: 0, coming, span_start: None, present }
    }

    /// Forgets what was read ahead. These blocks come next.
    pub fn plan(&mut self, blocks: Range<usize>) {
        self.blocks.restart();
        self.batch_end = blocks.start;
        self.wanted = blocks;
    }

    /// Makes `chunk` the next bytes of the plan.
    pub fn next_chunk(&mut self, input: &mut Input<impl Read + Seek>, chunk: &mut Vec<u8>) -> Result<()> {
        while !self.blocks.next_piece(chunk) {
            let Some(number) = self.wanted.clone().next() else {
                chunk.clear();
                break;
            };
            if number >= self.batch_end {
                self.start_batch(input, self.wanted.clone())?;
            }
            let Some(span_start) = self.index.blocks()[number].span_start() else {
                self.blocks.next_block(input, chunk)?;
                self.wanted.start += 1;
                break;
            };
            while !self.present.contains(&number) {
                match self.blocks.next_block(input, chunk) {
                    Ok(has_come) => {
                        require(has_come, "the blocks end before the index says")?;
                        self.present.extend(self.coming.pop_front());
                    }
                    // The damaged block may be one that only a later block of the batch copies from.
                    Err(error) if error.is_bad_input() && self.batch_end > number + 1 => {
                        self.start_batch(input, number..number + 1)?
                    }
                    Err(error) => return Err(error),
                }
                self.blocks.replay(0..0);
            }
            let original = self.index.blocks()[number].original_range();
            self.blocks.replay((original.start - span_start) as usize..(original.end - span_start) as usize);
            self.wanted.start += 1;
        }
        Ok(())
    }

    /// Hands the source the first of `wanted`: those that are plain, or those of one span.
    fn start_batch(&mut self, input: &mut Input<impl Read + Seek>, wanted: Range<usize>) -> Result<()> {
        let index = Arc::clone(&self.index);
        let span_start = index.blocks()[wanted.start].span_start();
        let len = index.blocks()[wanted.clone()]
            .iter()
            .take_while(|block| block.span_start() == span_start)
            .count();
        let batch = wanted.start..wanted.start + len;
        self.blocks.restart();
        self.batch_end = wanted.start;
        self.coming.clear();
        if let Some(start) = span_start {
            if self.span_start.replace(start) != span_start {
                self.present.clear();
            }
            self.coming = self.missing_for(input, batch.clone(), start)?.into_iter().collect();
        }
        let source = self.blocks.source();
        source.listed.clone_from(&self.coming);
        source.run = if span_start.is_some() { 0..0 } else { batch.clone() };
        self.batch_end = batch.end;
        Ok(())
    }

    /// The blocks of `batch`, and all that they copy from directly or not, as far as they are not present.
    fn missing_for(
        &self,
        input: &mut Input<impl Read + Seek>,
        batch: Range<usize>,
        span_start: u64,
    ) -> Result<BTreeSet<usize>> {
        let is_missing = |number: &usize| !self.present.contains(number);
        let mut missing: BTreeSet<usize> = batch.clone().filter(is_missing).collect();
        // Blocks only copy from earlier ones. Once all of those are accounted for, there is no more to learn.
        let mut unaccounted: BTreeSet<usize> =
            (self.index.block_at(span_start)..batch.start).filter(is_missing).collect();
        let mut below = batch.end;
        while let Some(&number) = missing.range(..below).next_back()
            && unaccounted.first().is_some_and(|&first| first < number)
        {
            below = number;
            let links = match self.read_links(input, number) {
                // Decoding it will tell.
                Err(error) if error.is_bad_input() => continue,
                links => links?,
            };
            for (target, distance) in links.targets() {
                let [first, last] = [target.start, target.end - 1]
                    .map(|at| self.index.block_at(span_start + (at - distance) as u64));
                while let Some(&source) = unaccounted.range(first..=last).next() {
                    unaccounted.remove(&source);
                    missing.insert(source);
                }
            }
        }
        Ok(missing)
    }

    fn read_links(&self, input: &mut Input<impl Read + Seek>, number: usize) -> Result<Links> {
        let (_, header) = open_block(input, number, &self.index.blocks()[number])?;
        let mut block = Block { header, body: Vec::new() };
        input.read_into(header.body_len as usize, &mut block.body)?;
        Ok(Links::read(Cpu::default(), &mut Fields(block.payload()?), header.len as usize)?)
    }
}
