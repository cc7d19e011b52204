//! Reads `.strz` blocks ahead and maps them in parallel.

use crate::base::input::Input;
use crate::codec::Workspace;
use crate::container::block::Block;
use crate::container::reader::{Place, Reader, Step};
use crate::container::record::Header;
use crate::error::{Error, Result};
use crate::pipeline::needs::{self, Load};
use crate::pipeline::{Pipeline, Recycler, Resources};
use std::io::Read;
use std::ops::Range;

/// Says which block comes next.
pub trait Source<R> {
    /// Moves `input` on, at most to the body of the next block.
    fn step(&mut self, input: &mut Input<R>) -> Result<Step>;
}

/// The blocks that hold a range of the original. The others are verified, but not decoded.
#[derive(Debug)]
pub struct Within {
    reader: Reader,
    range: Range<u64>,
    /// The length of the blocks so far, and of those that were passed over.
    position: u64,
    pub skipped: u64,
    /// Whether to stop at the end of the first stream.
    pub is_single_stream: bool,
}

impl Within {
    /// At the start of the input.
    pub fn new(range: Range<u64>) -> Self {
        Self { reader: Reader::default(), range, position: 0, skipped: 0, is_single_stream: false }
    }
}

impl<R: Read> Source<R> for Within {
    fn step(&mut self, input: &mut Input<R>) -> Result<Step> {
        if self.position >= self.range.end || (self.is_single_stream && self.reader.is_between_streams()) {
            return Ok(Step::End);
        }
        let step = self.reader.step(input)?;
        if let Step::Block(place, header) = step {
            self.position += header.len;
            if self.position <= self.range.start {
                self.skipped = self.position;
                self.reader.pass_over(place, &header);
                return Ok(Step::Passed);
            }
        }
        Ok(step)
    }
}

/// The memory that decoding a block takes.
pub fn decoding_load(header: &Header) -> Result<Load> {
    Ok(needs::decoding(header.codec()?, header.len as usize, header.body_len as usize))
}

/// A block whose header is read. Only then is it known that threads are worth starting.
struct Upcoming {
    place: Place,
    header: Header,
    /// Its body and how much of that is read, once there is room for its job.
    body: Option<(Vec<u8>, usize)>,
}

/// The blocks of `source`, each turned into a `T`.
pub struct StrzBlocks<S, T> {
    /// Where the blocks come from.
    pub source: S,
    /// The memory that the job for a block takes.
    pub load_of: fn(&Header) -> Result<Load>,
    pipeline: Pipeline<T>,
    upcoming: Option<Upcoming>,
    /// How the source ended. An error waits for the blocks before it.
    ending: Option<Result<()>>,
    bodies: Recycler,
}

impl<S, T: Send + 'static> StrzBlocks<S, T> {
    /// Reads nothing yet.
    pub fn new(source: S, resources: Resources) -> Self {
        let (pipeline, bodies) = (Pipeline::new(resources), Recycler::default());
        Self { source, load_of: decoding_load, pipeline, upcoming: None, ending: None, bodies }
    }

    /// Forgets what was read ahead, so that the source can be changed.
    pub fn restart(&mut self) {
        self.pipeline.clear();
        self.upcoming = None;
        self.ending = None;
    }

    /// The next result. `make_job` gives the work for each block that is read ahead. If the reader is not
    /// ready, the blocks in flight come first, and after that error the call can be repeated.
    pub fn next<R: Read, Job>(
        &mut self,
        input: &mut Input<R>,
        mut make_job: impl FnMut() -> Job,
    ) -> Result<Option<T>>
    where
        S: Source<R>,
        Job: FnOnce(&mut Workspace, Block) -> Result<T> + Send + 'static,
    {
        while self.ending.is_none() {
            // A writer that has flushed may be waiting for an answer to what is in flight.
            if self.upcoming.is_none() && input.may_block() && !self.pipeline.is_empty() {
                break;
            }
            match self.read_ahead(input, &mut make_job) {
                Ok(true) => {}
                Ok(false) => {
                    if let Some(result) = self.pipeline.pop_or_room() {
                        return result.map(Some);
                    }
                }
                Err(error) if error.is_transient() => {
                    return self.pipeline.pop().unwrap_or(Err(error)).map(Some);
                }
                Err(error) => self.ending = Some(Err(error)),
            }
        }
        match self.pipeline.pop() {
            Some(result) => result.map(Some),
            None => self.ending.replace(Ok(())).unwrap_or(Ok(())).map(|()| None),
        }
    }

    /// Takes one step, or returns false if the pipeline is full.
    fn read_ahead<R: Read, Job>(
        &mut self,
        input: &mut Input<R>,
        make_job: &mut impl FnMut() -> Job,
    ) -> Result<bool>
    where
        S: Source<R>,
        Job: FnOnce(&mut Workspace, Block) -> Result<T> + Send + 'static,
    {
        let Some(Upcoming { place, header, body }) = &mut self.upcoming else {
            match self.source.step(input)? {
                Step::Block(place, header) => self.upcoming = Some(Upcoming { place, header, body: None }),
                Step::Passed => {}
                Step::End => self.ending = Some(Ok(())),
            }
            return Ok(true);
        };
        let (place, header) = (*place, *header);
        if body.is_none() {
            self.pipeline.admit((self.load_of)(&header).map_err(|error| place.blame(error))?)?;
            self.pipeline.adjust_threads();
            if !self.pipeline.has_room() {
                return Ok(false);
            }
        }
        let (body, filled) = body.get_or_insert_with(|| (self.bodies.take(), 0));
        if !input.resume_into(header.body_len as usize, body, filled)? {
            return Err(place.blame(Error::truncated("a block")));
        }
        let (block, job) = (Block { header, body: std::mem::take(body) }, make_job());
        self.upcoming = None;
        self.pipeline.push(move |work| job(work, block).map_err(|error| place.blame(error)));
        Ok(true)
    }
}

/// A block, and its original bytes.
pub type Unpacked = (Block, Vec<u8>);

impl<S> StrzBlocks<S, Unpacked> {
    /// Makes `out` the next block's original bytes, or empty at the end.
    pub fn unpack_next<R: Read>(
        &mut self,
        input: &mut Input<R>,
        outputs: &mut Recycler,
        out: &mut Vec<u8>,
    ) -> Result<()>
    where
        S: Source<R>,
    {
        outputs.give(std::mem::take(out));
        let make_job = || {
            let mut out = outputs.take();
            move |work: &mut Workspace, mut block: Block| block.unpack(work, &mut out).map(|()| (block, out))
        };
        if let Some((block, data)) = self.next(input, make_job)? {
            self.bodies.give(block.body);
            *out = data;
        }
        Ok(())
    }
}
