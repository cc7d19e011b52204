//! Compresses blocks in parallel and frames them as a `.strz` stream.

use super::writer::{BlockWriter, Goal, Outbox};
use crate::base::memory;
use crate::container::{block::Block, header, index::Tally};
use crate::error::Result;
use crate::options::Options;
use crate::pipeline::{Pipeline, needs};

/// The stream so far.
pub struct StrzWriter {
    options: Options,
    pipeline: Pipeline<Block>,
    /// Input that is in no block yet, and how much of it the memory limit was checked for.
    pending: Vec<u8>,
    admitted: usize,
    /// The stream header, until it is written.
    header: Vec<u8>,
    submitted: u64,
    tally: Tally,
    index: Vec<u8>,
    is_closed: bool,
}

impl StrzWriter {
    /// `options` are valid.
    pub fn new(options: &Options) -> Self {
        Self {
            options: options.clone(),
            pipeline: Pipeline::new(options.resources),
            pending: Vec::new(),
            admitted: 0,
            header: header::write(options.block_size),
            submitted: 0,
            tally: Tally::new(options.block_size),
            index: Vec::new(),
            is_closed: false,
        }
    }

    /// Makes room for `len` pending bytes. Memory thus follows the data that is really there.
    fn grow(&mut self, len: usize) -> Result<()> {
        let Options { codec, sorter, block_size, .. } = self.options;
        if len > self.admitted {
            self.admitted = (len + len / 16).min(block_size);
            // If even this much does not fit, the error should name the need of a whole block.
            let mut admit = |len| self.pipeline.admit(needs::encoding(codec, sorter, len));
            admit(self.admitted).or_else(|_| admit(block_size))?;
        }
        if self.pending.capacity() < len {
            memory::reserve(&mut self.pending, self.admitted);
        }
        Ok(())
    }

    fn submit(&mut self) {
        let (codec, sorter, offset) = (self.options.codec, self.options.sorter, self.submitted);
        let data = std::mem::take(&mut self.pending);
        self.submitted += data.len() as u64;
        self.pipeline.push(move |work| Ok(Block::pack(work, codec, sorter, offset, data)));
    }

    fn write_block(&mut self, block: Block, out: &mut Outbox) -> Result<()> {
        let header = block.header.to_bytes();
        self.tally.add(&block.header, header.len(), &mut self.index)?;
        out.push([std::mem::take(&mut self.header), header].concat());
        out.push(block.body);
        Ok(())
    }

    fn close(&mut self, out: &mut Outbox) {
        let mut trailer = [std::mem::take(&mut self.header), self.tally.index_header().to_bytes()].concat();
        memory::extend(&mut trailer, &std::mem::take(&mut self.index));
        memory::extend(&mut trailer, &self.tally.end_record());
        out.push(trailer);
        self.is_closed = true;
    }
}

impl BlockWriter for StrzWriter {
    fn take(&mut self, input: &[u8], out: &mut Outbox) -> Result<usize> {
        if self.pending.capacity() == 0 {
            self.pending = out.buffers.take();
            self.pending.clear();
        }
        let len = input.len().min(self.options.block_size - self.pending.len());
        self.grow(self.pending.len() + len)?;
        self.pending.extend_from_slice(&input[..len]);
        if self.pending.len() == self.options.block_size {
            self.submit();
        }
        Ok(len)
    }

    fn step(&mut self, goal: Goal, out: &mut Outbox) -> Result<bool> {
        // Bytes are pending only while there is room for their block.
        if goal != Goal::Room && !self.pending.is_empty() {
            self.submit();
        }
        let block = if goal == Goal::Room { self.pipeline.pop_or_room() } else { self.pipeline.pop() };
        match block {
            Some(block) => self.write_block(block?, out)?,
            None if goal == Goal::Finished && !self.is_closed => self.close(out),
            None => return Ok(false),
        }
        Ok(true)
    }
}
