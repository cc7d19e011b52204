//! Compresses blocks in parallel and frames them as a `.strz` stream.

use super::encoder::{BlockWriter, Pending};
use crate::base::scratch::Load;
use crate::container::{block::Block, header, index::Tally};
use crate::error::Result;
use crate::options::Options;
use crate::pipeline::{Pipeline, Recycler};
use std::io::Write;

/// The stream so far.
pub struct StrzWriter {
    options: Options,
    pipeline: Pipeline<Block>,
    buffers: Recycler,
    /// The stream header, until it is written.
    header: Vec<u8>,
    submitted: u64,
    tally: Tally,
    index: Vec<u8>,
}

impl StrzWriter {
    /// `options` are valid.
    pub fn new(options: &Options) -> Self {
        Self {
            options: options.clone(),
            pipeline: Pipeline::new(options.resources),
            buffers: Recycler::default(),
            header: header::write(options.block_size),
            submitted: 0,
            tally: Tally::new(options.block_size),
            index: Vec::new(),
        }
    }

    fn write_block(&mut self, block: Block, out: &mut dyn Write) -> Result<()> {
        let header = block.header.to_bytes();
        self.tally.add(&block.header, header.len(), &mut self.index)?;
        out.write_all(&[std::mem::take(&mut self.header), header].concat())?;
        out.write_all(&block.body)?;
        self.buffers.give(block.body);
        Ok(())
    }
}

impl BlockWriter for StrzWriter {
    fn max_pending(&self) -> usize {
        self.options.block_size
    }

    fn admit(&mut self, len: usize) -> Result<()> {
        let working = self.options.codec.encoding_memory(self.options.sorter, len);
        self.pipeline.admit(Load { working, held: len })
    }

    fn submit(&mut self, pending: &mut Pending, is_last: bool) {
        if pending.len() == self.options.block_size || (is_last && pending.len() > 0) {
            let (codec, sorter, offset) = (self.options.codec, self.options.sorter, self.submitted);
            self.submitted += pending.len() as u64;
            let data = pending.split_off_front(pending.len(), self.buffers.take());
            self.pipeline.push(move |work| Ok(Block::pack(work, codec, sorter, offset, data)));
        }
    }

    fn drain(&mut self, wholly: bool, out: &mut dyn Write) -> Result<()> {
        while let Some(block) = self.pipeline.next(wholly) {
            self.write_block(block?, out)?;
        }
        Ok(())
    }

    fn close(&mut self, out: &mut dyn Write) -> Result<()> {
        let parts =
            [&self.header[..], &self.tally.index_header().to_bytes(), &self.index, &self.tally.end_record()];
        Ok(out.write_all(&parts.concat())?)
    }
}
