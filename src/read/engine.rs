//! Reads blocks ahead, decodes them in parallel, and yields them verified, in order and within the limits.

use super::bz2::Bz2Decoder;
use super::consumer::{Bytes, Consumer};
use super::job::Job;
use super::locator::{Locator, Magic, Step};
use super::shared_file::SharedFile;
use crate::base::input::Input;
use crate::container::block::Block;
use crate::error::{Error, Result};
use crate::far::window::Window;
use crate::options::DecodeOptions;
use crate::pipeline::needs::Load;
use crate::pipeline::{Pipeline, Recycler};
use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

/// A block whose checksum holds.
pub struct Verified<Taken> {
    /// The bytes of the original that it holds.
    pub original: Range<u64>,
    /// Where they are now.
    pub bytes: Bytes<Taken>,
}

/// How far the next job has got.
#[derive(Clone, Copy)]
enum Stage {
    /// It waits for a slot in the pipeline that can take this load. The flag says whether its body is read.
    Waiting(Load, bool),
    /// So much of its body is read.
    Reading(usize),
}

/// The state of reading, apart from the input and the locator.
pub struct Engine<C: Consumer> {
    consumer: Arc<C>,
    options: DecodeOptions,
    /// The length of the blocks so far, to which the output limit applies.
    total_len: u64,
    pipeline: Pipeline<(Box<Job>, Bytes<C::Taken>)>,
    upcoming: Option<(Box<Job>, Stage)>,
    /// How the locator ended. An error waits for the blocks before it.
    ending: Option<Result<()>>,
    /// The `.bz2` block of unknown length that comes next, and the decoder for such blocks.
    magic: Option<Magic>,
    bz2: Option<Box<Bz2Decoder>>,
    /// The input, if the workers may read it for themselves.
    pub file: Option<SharedFile>,
    bodies: Recycler,
    /// Takes back spent chunks.
    pub outputs: Recycler,
    /// The span that linked blocks are put together in.
    pub window: Window,
}

impl<C: Consumer> Engine<C> {
    /// Reads nothing yet.
    #[inline(never)]
    pub fn new(consumer: Arc<C>, options: &DecodeOptions) -> Box<Self> {
        let (upcoming, ending, magic, bz2, file, bodies, outputs, window) = Default::default();
        let (pipeline, options) = (Pipeline::new(options.resources), options.clone());
        Box::new(Self {
            consumer,
            options,
            total_len: 0,
            pipeline,
            upcoming,
            ending,
            magic,
            bz2,
            file,
            bodies,
            outputs,
            window,
        })
    }

    /// Forgets what was read ahead, and waits for the jobs that have started. The window stays.
    pub fn restart(&mut self) {
        self.pipeline.clear();
        self.bz2.iter_mut().for_each(|bz2| bz2.guesses.abandon());
        (self.upcoming, self.ending, self.magic) = (None, None, None);
    }

    /// Prepares for another input, and keeps the buffers and the threads.
    pub fn reset(&mut self) {
        self.restart();
        self.bz2.iter_mut().for_each(|bz2| bz2.reset());
        self.total_len = 0;
    }

    /// Whether it has taken anything from the input that it has not yielded.
    pub fn has_read_ahead(&self) -> bool {
        !self.pipeline.is_empty() || self.upcoming.is_some() || self.ending.is_some()
    }

    /// How many `.bz2` blocks are being decoded on a guess.
    pub fn guess_count(&self) -> usize {
        self.bz2.as_ref().map_or(0, |bz2| bz2.guesses.count())
    }

    /// Has the workers call [`Consumer::free_buffer`] `count` more times, when no block is left to decode.
    pub fn free_buffers(&mut self, count: usize) -> Result<()> {
        self.bz2.as_mut().map_or(Ok(()), |bz2| bz2.guesses.take_outputs(count))
    }

    /// Hands `write` the bytes of a block, unless the consumer has taken them.
    pub fn write_out(&self, bytes: Bytes<C::Taken>, write: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        match bytes {
            Bytes::Chunks(chunks) => chunks.drain(write).map(|spent| self.outputs.give(spent)),
            Bytes::InWindow(range) => self.window.pieces(range).try_for_each(write),
            Bytes::Taken(_) => Ok(()),
        }
    }

    /// The next block of `locator`. If the reader is not ready, the blocks in flight come first, and after that error
    /// the call can be repeated. After a block's own fault, the next call goes on with the block after it.
    pub fn next<R: Read>(
        &mut self,
        input: &mut Input<R>,
        locator: &mut impl Locator<R>,
    ) -> Result<Option<Verified<C::Taken>>> {
        let done = loop {
            if let Some(magic) = self.magic {
                return self.decode_bz2(input, locator, magic).map(Some);
            }
            // A writer that has flushed may be waiting for an answer to what is in flight.
            let must_answer = self.upcoming.is_none() && input.may_block() && !self.pipeline.is_empty();
            if self.ending.is_some() || must_answer {
                match self.pipeline.pop() {
                    Some(done) => break done,
                    None => return self.ending.take().transpose().map(|_| None),
                }
            }
            match self.read_ahead(input, locator) {
                Ok(true) => {}
                Ok(false) => match self.pipeline.pop_or_slot() {
                    Some(done) => break done,
                    None => continue,
                },
                Err(error) if error.is_transient() => break self.pipeline.pop().unwrap_or(Err(error)),
                Err(error) => (self.upcoming, self.ending) = (None, Some(Err(error))),
            }
        };
        done.and_then(|(job, bytes)| self.finish(*job, bytes)).map(Some)
    }

    fn count_output(&mut self, len: u64) -> Result<()> {
        self.total_len = self.total_len.saturating_add(len);
        self.options.check_output(self.total_len)
    }

    /// Takes one step towards the next job, or returns false if the pipeline is full.
    #[inline(never)]
    fn read_ahead<R: Read>(&mut self, input: &mut Input<R>, locator: &mut impl Locator<R>) -> Result<bool> {
        let Some((job, stage)) = &mut self.upcoming else {
            match locator.step(input)? {
                Step::Block(mut job) => {
                    self.count_output(job.block.header.len)?;
                    if job.block.header.is_delta() {
                        job.block.reference = self.options.reference.clone();
                        job.is_only_checked = self.options.is_for_repair && job.block.reference.is_none();
                    }
                    let load = job.load::<C>(false).map_err(|error| job.place.blame(error))?;
                    self.upcoming = Some((job, Stage::Waiting(load, false)));
                }
                Step::Magic(magic) => self.magic = Some(magic),
                Step::Passed => {}
                Step::End => self.ending = Some(Ok(())),
            }
            return Ok(true);
        };
        let (place, body_len, mut fault) = (job.place, job.block.header.body_len, None);
        match stage {
            Stage::Waiting(load, is_read) => {
                // If the span does not fit even so far, the error should name the need of all of it.
                let whole_span = Load { shared: load.most_shared(), shared_reserve: 0, ..*load };
                self.pipeline
                    .admit(*load)
                    .or_else(|error| self.pipeline.admit(whole_span).and(Err(error)))?;
                self.pipeline.adjust_threads();
                if !self.pipeline.has_slot() {
                    return Ok(false);
                } else if !*is_read {
                    (job.block.body, *stage) = (self.bodies.take(), Stage::Reading(0));
                    return Ok(true);
                }
            }
            Stage::Reading(filled) => {
                let len = body_len.try_into().unwrap_or(usize::MAX);
                let Block { header, body, .. } = &mut job.block;
                let read = match job.body_at.is_some() || input.resume_into(len, body, filled)? {
                    false => Err(Error::truncated("a block")),
                    true if locator.keeps_faults() => {
                        header.verify_body(crc32fast::hash(body)).map_err(Into::into)
                    }
                    true => Ok(()),
                };
                if read.is_err() && locator.keeps_faults() {
                    input.unread(std::mem::take(body));
                }
                read.map_err(|error| place.blame(error))?;
                // A fault in the outline becomes the block's own result, so that later blocks can still be read.
                match job.block.header.is_linked().then(|| job.load::<C>(true)) {
                    Some(Ok(load)) => {
                        *stage = Stage::Waiting(load, true);
                        return Ok(true);
                    }
                    outlined => fault = outlined.and_then(Result::err),
                }
            }
        }
        let (mut job, _) = self.upcoming.take().expect("a job is upcoming");
        if C::TAKES_BY_INDEX
            && let Some(index) = job.search_index.take().filter(|_| !job.block.header.is_linked())
            && job.block.has_its_reference()
            && let Some(taken) = self.consumer.take_by_index(&mut job.block, index, place.layout)
        {
            self.pipeline.push_result((job, Bytes::Taken(taken)));
            return Ok(true);
        }
        let (consumer, outputs) = (Arc::clone(&self.consumer), self.outputs.clone());
        self.pipeline.push(move |work| {
            let bytes = fault.map_or_else(|| job.run(work, &*consumer, &outputs), Err);
            Ok((job, bytes.map_err(|error| place.blame(error))?))
        });
        Ok(true)
    }

    /// Applies the copies of a linked block. That is done here, in block order, since they need the blocks before.
    #[inline(never)]
    fn finish(&mut self, job: Job, mut bytes: Bytes<C::Taken>) -> Result<Verified<C::Taken>> {
        self.bodies.give(job.block.body);
        if let (Some(links), Bytes::Chunks(residue)) = (&job.links, &mut bytes) {
            let linked = job.block.header.link(links, &residue.chunk, &mut self.window);
            self.outputs.give(std::mem::take(&mut residue.chunk));
            bytes = Bytes::InWindow(linked.map_err(|error| job.place.blame(error))?);
        }
        Ok(Verified { original: job.start..job.start + job.block.header.len, bytes })
    }

    #[inline(never)]
    fn decode_bz2<R: Read>(
        &mut self,
        input: &mut Input<R>,
        locator: &mut impl Locator<R>,
        magic: Magic,
    ) -> Result<Verified<C::Taken>> {
        let decoder = self.bz2.get_or_insert_with(|| {
            let (consumer, outputs) = (Arc::clone(&self.consumer), self.outputs.clone());
            let take_output = move || consumer.free_buffer().unwrap_or_else(|| outputs.take());
            Bz2Decoder::new(self.options.resources, self.file.clone(), Arc::new(take_output))
        });
        let decoded = decoder.decode(input, magic);
        self.magic.take_if(|_| !decoded.as_ref().is_err_and(Error::is_transient));
        let (block, end) = decoded.map_err(|error| error.at(magic.number, magic.bit / 8))?;
        locator.follow(end, block.len, block.crc);
        self.count_output(block.len)?;
        Ok(Verified { original: magic.start..magic.start + block.len, bytes: block.into() })
    }
}
