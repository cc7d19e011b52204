//! Compresses blocks in parallel and frames them as a `.strz` stream.

use super::block_writer::{BlockWriter, Goal};
use super::framer::Framer;
use super::outbox::Outbox;
use super::rsyncable;
use super::verify::Verification;
use crate::base::memory;
use crate::container::block::Block;
use crate::container::header::Layout;
use crate::container::search_index;
use crate::error::Result;
use crate::far::cutter::Cutter;
use crate::options::Parameters;
use crate::packing::{Packed, dense};
use crate::parity;
use crate::pipeline::{Pipeline, needs};

/// Whether a long block ends where dense data starts or ends, so that the slow codecs can pass over that.
fn cuts_at_dense_data(parameters: &Parameters) -> bool {
    parameters.method.spares_sorting && !parameters.is_rsyncable && dense::may_cut(parameters.block_size)
}

/// The load of a block of `len` bytes.
fn plain_load(parameters: &Parameters, len: usize) -> needs::Load {
    let mut load = match &parameters.reference {
        Some(reference) => needs::delta_encoding(parameters.method, len, reference.len()),
        None => needs::encoding(parameters.method, len),
    };
    if parameters.is_rsyncable {
        load.shared += rsyncable::max_rest_len(len) as u64;
    }
    if cuts_at_dense_data(parameters) {
        load.shared_reserve += len as u64;
    }
    if parameters.is_searchable {
        load.working += search_index::footprint(len);
    }
    load.verified_if(parameters.is_verifying, needs::verifying(parameters.method.codec, len))
}

/// The load once `len` bytes of input have come.
fn linked_load(parameters: &Parameters, len: u64) -> needs::Load {
    let span = parameters.span.unwrap_or(0);
    let len = len.min(span) as usize;
    needs::linked_encoding(parameters.method, parameters.block_size, len, span as usize).verified_if(
        parameters.is_verifying,
        needs::linked_verifying(parameters.method.codec, parameters.block_size, len),
    )
}

/// The stream so far.
pub struct StrzWriter {
    parameters: Parameters,
    pipeline: Pipeline<Packed>,
    /// Input that is in no block yet, and how much of it the memory limit was checked for.
    pending: Vec<u8>,
    admitted: usize,
    /// With far repeats, it takes the input instead.
    cutter: Option<Cutter>,
    submitted: u64,
    framer: Framer,
    is_closed: bool,
}

impl StrzWriter {
    pub fn new(parameters: Parameters) -> Self {
        let (cutter, framer) = Self::start_stream(&parameters);
        Self {
            cutter,
            pipeline: Pipeline::new(parameters.resources),
            parameters,
            pending: Vec::new(),
            admitted: 0,
            submitted: 0,
            framer,
            is_closed: false,
        }
    }

    fn start_stream(parameters: &Parameters) -> (Option<Cutter>, Framer) {
        let layout = match parameters.span {
            Some(span) => Layout::Linked(span as u32),
            None if parameters.reference.is_some() => Layout::Delta(parameters.block_size as u32),
            None => Layout::Plain(parameters.block_size as u32),
        };
        let cutter = |span| {
            Cutter::new(
                span as usize,
                parameters.block_size,
                layout.block_size(),
                parameters.method.codec.description().min_copy_lens,
            )
            .verifying(parameters.is_verifying)
            .before_fields(parameters.method.tries_fields)
        };
        (parameters.span.map(cutter), Framer::new(layout, parameters.parity))
    }

    /// Reserves capacity for `len` pending bytes. Memory thus follows the data that is really there.
    fn grow(&mut self, len: usize) -> Result<()> {
        let block_size = self.parameters.block_size;
        if len > self.admitted {
            self.admitted = (len + len / 16).min(block_size);
            // If even this much does not fit, the error should name the need of a whole block.
            let mut admit = |len| self.pipeline.admit(plain_load(&self.parameters, len));
            admit(self.admitted).or_else(|_| admit(block_size))?;
        }
        if self.pending.capacity() < len {
            memory::reserve(&mut self.pending, self.admitted);
        }
        Ok(())
    }

    fn submit(&mut self) {
        let (parameters, offset) = (self.parameters.clone(), self.submitted);
        let mut data = std::mem::take(&mut self.pending);
        let end = if cuts_at_dense_data(&parameters) { dense::first_part_len(&data) } else { data.len() };
        if end < data.len() {
            self.pending = memory::copy_of(&data[end..]);
            data.truncate(end);
            data.shrink_to_fit();
        }
        self.submitted += data.len() as u64;
        let verification = Verification::choose(&parameters, &self.pipeline);
        self.pipeline.push(move |work| verification.pack(work, &parameters, offset, data));
    }

    fn submit_draft(&mut self) {
        if let Some(draft) = self.cutter.as_mut().and_then(Cutter::pop) {
            let (method, offset) = (self.parameters.method, self.submitted);
            self.submitted += draft.range.len() as u64;
            let verification = Verification::choose(&self.parameters, &self.pipeline);
            self.pipeline.push(move |work| {
                Ok(Packed {
                    search_index: None,
                    block: verification.pack_linked(work, method, offset, draft)?,
                })
            });
        }
    }

    fn write_record(&mut self, block: Block, out: &mut Outbox) -> Result<()> {
        if let Some(percent) = self.parameters.parity {
            let mut load = match self.cutter {
                Some(_) => linked_load(&self.parameters, self.admitted as u64),
                None => plain_load(&self.parameters, self.admitted),
            };
            let needed = parity::footprint(self.framer.position + block.body.len() as u64, percent);
            load.shared += needed;
            load.shared_reserve += parity::footprint(1 << 40, percent).saturating_sub(needed);
            self.pipeline.admit(load)?;
        }
        self.framer.add(block, out)
    }

    fn close(&mut self, out: &mut Outbox) -> Result<()> {
        self.is_closed = true;
        self.framer.close(out).map(drop)
    }
}

impl BlockWriter for StrzWriter {
    fn take(&mut self, input: &[u8], out: &mut Outbox) -> Result<usize> {
        if let Some(cutter) = &mut self.cutter {
            let len = cutter.len_after(input.len());
            if len > self.admitted {
                self.admitted = len + len / 64;
                let mut admit = |len| self.pipeline.admit(linked_load(&self.parameters, len));
                admit(self.admitted as u64).or_else(|error| admit(u64::MAX).and(Err(error)))?;
            }
            // It allocates by itself, so spent buffers are of no use.
            drop(out.buffers.take());
            return Ok(cutter.take(input));
        }
        if self.pending.capacity() == 0 {
            self.pending = out.buffers.take();
            self.pending.clear();
        } else if self.parameters.is_rsyncable {
            // The rest of the last block has brought a buffer of its own.
            drop(out.buffers.take());
        }
        let len = input.len().min(self.parameters.block_size - self.pending.len());
        self.grow(self.pending.len() + len)?;
        self.pending.extend_from_slice(&input[..len]);
        if self.pending.len() == self.parameters.block_size && self.parameters.is_rsyncable {
            let end = rsyncable::find_end(&self.pending, |_| true);
            let rest = memory::copy_of(&self.pending[end..]);
            self.pending.truncate(end);
            self.submit();
            self.pending = rest;
        } else if self.pending.len() == self.parameters.block_size {
            self.submit();
        }
        Ok(len)
    }

    fn step(&mut self, goal: Goal, out: &mut Outbox) -> Result<bool> {
        let is_due = goal != Goal::Ready && !self.pending.is_empty();
        if let Some(cutter) = self.cutter.as_mut().filter(|_| goal != Goal::Ready) {
            cutter.flush();
        }
        let has_draft = self.cutter.as_ref().is_some_and(Cutter::has_ready);
        let block = if goal == Goal::Ready || has_draft || is_due {
            self.pipeline.pop_or_slot()
        } else {
            self.pipeline.pop()
        };
        match block {
            Some(packed) => {
                let Packed { search_index, block } = packed?;
                if let Some(record) = search_index {
                    self.write_record(record, out)?;
                }
                self.write_record(block, out)?;
            }
            None if is_due => self.submit(),
            None if has_draft => self.submit_draft(),
            None if goal == Goal::Finished && !self.is_closed => self.close(out)?,
            None => return Ok(false),
        }
        Ok(true)
    }

    fn reset(&mut self) {
        self.pipeline.clear();
        self.pending.clear();
        (self.cutter, self.framer) = Self::start_stream(&self.parameters);
        (self.admitted, self.submitted, self.is_closed) = (0, 0, false);
    }

    fn has_blocks_in_flight(&self) -> bool {
        !self.pipeline.is_empty()
    }

    /// Otherwise a span that does not fit shows only once so much input has come.
    fn admit_input(&self, len: u64) -> Result<()> {
        if self.cutter.is_none() {
            return Ok(());
        }
        let load = linked_load(&self.parameters, len + len / 64);
        self.parameters.resources.admit(load.subject(), load.alone())
    }
}
