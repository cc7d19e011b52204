//! Compresses blocks in parallel and frames them as a `.strz` stream.

use super::framer::Framer;
use super::rsyncable;
use super::verify::Verification;
use super::writer::{BlockWriter, Goal, Outbox};
use crate::base::memory;
use crate::container::{block::Block, header::Layout};
use crate::error::Result;
use crate::far::cutter::Cutter;
use crate::options::Options;
use crate::parity;
use crate::pipeline::{Pipeline, needs};

/// The load of a job of `len` bytes.
fn plain_load(options: &Options, len: usize) -> needs::Load {
    let max_piece_len = if options.job_len() > options.block_size { 2 * options.block_size } else { len };
    let shared = if options.is_rsyncable { rsyncable::max_rest_len(len) as u64 } else { 0 };
    needs::Load { shared, ..needs::encoding_in_pieces(options.method(), len, max_piece_len) }
        .verified_if(options.is_verifying, needs::verifying(options.codec, len))
}

/// The load once `len` bytes of input have come.
fn linked_load(options: &Options, len: u64) -> needs::Load {
    let span = options.span.unwrap_or(0);
    let len = len.min(span) as usize;
    needs::linked_encoding(options.method(), options.block_size, len, span as usize)
        .verified_if(options.is_verifying, needs::linked_verifying(options.codec, options.block_size, len))
}

/// Fails, naming the need, unless the spans of an input of `len` bytes fit. An encoder finds that out only
/// as the input comes.
#[cfg(feature = "cli")]
pub fn admit_spans_to_write(options: &Options, len: u64) -> Result<()> {
    let load = linked_load(options, len + len / 64);
    options.span.map_or(Ok(()), |_| options.resources.admit(load.subject(), load.alone()))
}

/// The stream so far.
pub struct StrzWriter {
    options: Options,
    pipeline: Pipeline<Vec<Block>>,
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
    /// `options` are valid.
    pub fn new(options: &Options) -> Self {
        let (cutter, framer) = Self::start_stream(options);
        Self {
            cutter,
            options: options.clone(),
            pipeline: Pipeline::new(options.resources),
            pending: Vec::new(),
            admitted: 0,
            submitted: 0,
            framer,
            is_closed: false,
        }
    }

    fn start_stream(options: &Options) -> (Option<Cutter>, Framer) {
        let layout =
            options.span.map_or(Layout::Plain(options.job_len() as u32), |span| Layout::Linked(span as u32));
        let cutter = |span| {
            Cutter::new(
                span as usize,
                options.block_size,
                layout.block_size(),
                options.codec.description().min_copy_lens,
            )
            .verifying(options.is_verifying)
        };
        (options.span.map(cutter), Framer::new(layout, options.parity))
    }

    /// Reserves capacity for `len` pending bytes. Memory thus follows the data that is really there.
    fn grow(&mut self, len: usize) -> Result<()> {
        let block_size = self.options.job_len();
        if len > self.admitted {
            self.admitted = (len + len / 16).min(block_size);
            // If even this much does not fit, the error should name the need of a whole block.
            let mut admit = |len| self.pipeline.admit(plain_load(&self.options, len));
            admit(self.admitted).or_else(|_| admit(block_size))?;
        }
        if self.pending.capacity() < len {
            memory::reserve(&mut self.pending, self.admitted);
        }
        Ok(())
    }

    fn submit(&mut self) {
        let (method, offset) = (self.options.method(), self.submitted);
        let data = std::mem::take(&mut self.pending);
        self.submitted += data.len() as u64;
        let verification = Verification::choose(&self.options, &self.pipeline);
        let plain_len = Some(self.options.block_size).filter(|&len| len < self.options.job_len());
        self.pipeline.push(move |work| verification.pack(work, method, offset, data, plain_len));
    }

    fn submit_draft(&mut self) {
        if let Some(draft) = self.cutter.as_mut().and_then(Cutter::pop) {
            let (method, offset) = (self.options.method(), self.submitted);
            self.submitted += draft.range.len() as u64;
            let verification = Verification::choose(&self.options, &self.pipeline);
            self.pipeline.push(move |work| Ok(vec![verification.pack_linked(work, method, offset, draft)?]));
        }
    }

    fn write_block(&mut self, block: Block, out: &mut Outbox) -> Result<()> {
        if let Some(percent) = self.options.parity {
            let mut load = match self.cutter {
                Some(_) => linked_load(&self.options, self.admitted as u64),
                None => plain_load(&self.options, self.admitted),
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
                let mut admit = |len| self.pipeline.admit(linked_load(&self.options, len));
                admit(self.admitted as u64).or_else(|error| admit(u64::MAX).and(Err(error)))?;
            }
            // It allocates by itself, so spent buffers are of no use.
            drop(out.buffers.take());
            return Ok(cutter.take(input));
        }
        if self.pending.capacity() == 0 {
            self.pending = out.buffers.take();
            self.pending.clear();
        } else if self.options.is_rsyncable {
            // The rest of the last block has brought a buffer of its own.
            drop(out.buffers.take());
        }
        let len = input.len().min(self.options.job_len() - self.pending.len());
        self.grow(self.pending.len() + len)?;
        self.pending.extend_from_slice(&input[..len]);
        if self.pending.len() == self.options.job_len() {
            let end = self.options.is_rsyncable.then(|| rsyncable::find_end(&self.pending, |_| true));
            let rest = end.map_or(Vec::new(), |end| memory::copy_of(&self.pending[end..]));
            self.pending.truncate(self.pending.len() - rest.len());
            self.submit();
            self.pending = rest;
        }
        Ok(len)
    }

    fn step(&mut self, goal: Goal, out: &mut Outbox) -> Result<bool> {
        // An input that has no use for longer blocks gets the header that it has without fields, which is shorter.
        let Options { block_size, parity, .. } = self.options;
        let is_short = self.submitted == 0 && self.pending.len() <= block_size && !self.is_closed;
        if goal == Goal::Finished && is_short && block_size < self.options.job_len() {
            self.framer = Framer::new(Layout::Plain(block_size as u32), parity);
        }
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
            Some(blocks) => blocks?.into_iter().try_for_each(|block| self.write_block(block, out))?,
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
        (self.cutter, self.framer) = Self::start_stream(&self.options);
        (self.admitted, self.submitted, self.is_closed) = (0, 0, false);
    }

    #[cfg(feature = "cli")]
    fn has_blocks_in_flight(&self) -> bool {
        !self.pipeline.is_empty()
    }
}
