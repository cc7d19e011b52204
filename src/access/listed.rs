//! The locator for the blocks that an index lists. It holds each `.strz` header against its entry.

use super::chains::Chains;
use super::index::Index;
use crate::base::{cpu::Cpu, input::Input, require, varint::ByteReader};
use crate::container::block::Block;
use crate::container::record::Header;
use crate::error::Result;
use crate::far::links::Links;
use crate::format::Format;
use crate::read::{Job, Locator, Step, read_header};
use std::collections::BTreeSet;
use std::io::{Read, Seek};
use std::ops::Range;

/// Reads the header of `.strz` block `number`, and leaves `input` at its body.
pub fn open_record(input: &mut Input<impl Read + Seek>, index: &Index, number: usize) -> Result<Header> {
    let (block, place) = (&index.blocks()[number], index.place_of(number));
    let (original, compressed) = (block.original_range(), block.compressed_range());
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
    Ok(header)
}

/// Yields blocks by their numbers. Before a linked block come those that it copies from, unless the window has them.
pub struct Listed {
    pub index: Index,
    /// First come the missing blocks of the first span, and then a run of all blocks.
    missing: BTreeSet<usize>,
    run: Range<usize>,
    chains: Chains,
    /// Where in the original the window's span starts, and which of its blocks are there.
    span_start: Option<u64>,
    in_window: BTreeSet<usize>,
}

impl Listed {
    pub fn new(index: Index) -> Self {
        let (missing, in_window) = (BTreeSet::new(), BTreeSet::new());
        Self { index, missing, run: 0..0, chains: Chains::default(), span_start: None, in_window }
    }

    /// Gives the window to the span of block `number`, if it has one. Returns where the block lies, if it is there.
    pub fn enter_span_of(&mut self, number: usize) -> Option<Range<usize>> {
        let block = &self.index.blocks()[number];
        let (start, original) = (block.span_start()?, block.original_range());
        if self.span_start.replace(start) != Some(start) {
            self.in_window.clear();
        }
        self.in_window
            .contains(&number)
            .then(|| (original.start - start) as usize..(original.end - start) as usize)
    }

    /// Notes that block `number` was verified.
    pub fn note_decoded(&mut self, number: usize) {
        self.in_window.extend(self.index.blocks()[number].span_start().map(|_| number));
    }

    /// Makes `blocks` come next. The window was given to the span of the first.
    pub fn plan(&mut self, input: &mut Input<impl Read + Seek>, blocks: Range<usize>) -> Result<()> {
        let span_start = self.index.blocks()[blocks.start].span_start();
        let in_first_span = self.index.blocks()[blocks.clone()]
            .iter()
            .take_while(|block| span_start.is_some() && block.span_start() == span_start);
        self.run = blocks.start + in_first_span.count()..blocks.end;
        self.missing =
            (blocks.start..self.run.start).filter(|number| !self.in_window.contains(number)).collect();
        span_start.map_or(Ok(()), |span_start| self.add_sources(input, blocks.start, span_start))
    }

    /// Adds the blocks before number `first` that the missing ones copy from, directly or not.
    fn add_sources(
        &mut self,
        input: &mut Input<impl Read + Seek>,
        first: usize,
        span_start: u64,
    ) -> Result<()> {
        // Blocks only copy from earlier ones. Once all of those are accounted for, there is no more to learn.
        let mut unaccounted: BTreeSet<usize> = (self.index.block_at(span_start)..first)
            .filter(|number| !self.in_window.contains(number))
            .collect();
        let mut below = usize::MAX;
        while let Some(&number) = self.missing.range(..below).next_back()
            && unaccounted.first().is_some_and(|&first| first < number)
        {
            below = number;
            let links = match self.read_links(input, number) {
                // Decoding the block will report the fault.
                Err(error) if error.is_bad_input() => continue,
                links => links?,
            };
            for (target, distance) in links.targets() {
                let [first, last] = [target.start, target.end - 1]
                    .map(|at| self.index.block_at(span_start + (at - distance) as u64));
                while let Some(&source) = unaccounted.range(first..=last).next() {
                    unaccounted.remove(&source);
                    self.missing.insert(source);
                }
            }
        }
        Ok(())
    }

    fn read_links(&self, input: &mut Input<impl Read + Seek>, number: usize) -> Result<Links> {
        let header = open_record(input, &self.index, number)?;
        let mut block = Block::new(header, Vec::new());
        input.read_into(header.body_len as usize, &mut block.body)?;
        Ok(Links::read(Cpu::default(), &mut ByteReader(block.payload()?), header.len as usize)?)
    }
}

impl<R: Read + Seek> Locator<R> for Listed {
    fn step(&mut self, input: &mut Input<R>) -> Result<Step> {
        let Some(number) = self.missing.first().copied().or(self.run.clone().next()) else {
            return Ok(Step::End);
        };
        let (block, place) = (&self.index.blocks()[number], self.index.place_of(number));
        let (original, is_bz2) = (block.original_range(), self.index.format() == Format::Bz2);
        let header = if is_bz2 {
            input.seek(place.offset)?;
            let (len, body_len) =
                (original.end - original.start, block.compressed_range().end - place.offset);
            Header { len, body_len, crc: block.crc, ..Header::default() }
        } else {
            let header = open_record(input, &self.index, number)?;
            self.chains.note(&self.index, number, header.crc).map_err(|fault| place.blame(fault.into()))?;
            header
        };
        let mut job = Job::new(place, original.start, header);
        job.bz2_bits = is_bz2.then(|| block.bits.clone());
        if self.missing.pop_first().is_none() {
            self.run.start += 1;
        }
        Ok(Step::Block(job))
    }
}
