//! Reads `.strz` blocks ahead and maps them in parallel.

use crate::base::input::Input;
use crate::codec::Workspace;
use crate::container::block::Block;
use crate::container::reader::{Place, Reader, Step};
use crate::error::{Error, Result};
use crate::pipeline::needs::{self, Load};
use crate::pipeline::{Pipeline, Recycler, Resources};
use std::collections::VecDeque;
use std::io::Read;
use std::ops::Range;

/// Says which block comes next.
pub trait Source<R> {
    /// Moves `input` on, at most to the body of the next block.
    fn step(&mut self, input: &mut Input<R>) -> Result<Step>;

    /// Whether the last step went on past the body of a plain block, which its job then has to read.
    fn has_skipped_body(&self) -> bool {
        false
    }
}

/// The blocks that hold a range of the original. The others are verified, but not decoded.
#[derive(Debug)]
pub struct Within {
    reader: Reader,
    range: Range<u64>,
    /// The length of the blocks so far.
    position: u64,
    /// Where in the original each block starts that was yielded, for whoever takes them from here.
    pub starts: Option<VecDeque<u64>>,
    /// Whether to stop at the end of the first stream.
    pub is_single_stream: bool,
}

impl Within {
    /// At the start of the input.
    pub fn new(range: Range<u64>) -> Self {
        Self { reader: Reader::default(), range, position: 0, starts: None, is_single_stream: false }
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
            // A linked block is needed as long as a later block of its span may be.
            let span_end = |span: u64| self.position - header.len + (span - header.offset % span);
            if place.layout.span().map_or(self.position, span_end) <= self.range.start {
                self.reader.pass_over(place, &header);
                return Ok(Step::Passed);
            }
            if let Some(starts) = &mut self.starts {
                starts.push_back(self.position - header.len);
            }
        }
        Ok(step)
    }
}

/// A block whose header is read. Only then is it known that threads are worth starting.
struct Upcoming {
    place: Place,
    block: Block,
    stage: Stage,
}

enum Stage {
    /// Its load is not admitted yet, or there is no room for its job.
    Waiting,
    /// So much of its body is read.
    Reading(usize),
    /// A linked block's body is read. Only that tells its load.
    Outlined(Load),
}

/// The blocks of `source`, each turned into a `T`.
pub struct StrzBlocks<S, T> {
    /// Where the blocks come from.
    pub source: S,
    /// The memory that a job takes, given what decoding its block of so many bytes does.
    pub load_of: fn(Load, usize) -> Load,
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
        Self { source, load_of: |load, _| load, pipeline, upcoming: None, ending: None, bodies }
    }

    /// Forgets what was read ahead, so that the source can be changed.
    pub fn restart(&mut self) {
        self.pipeline.clear();
        self.upcoming = None;
        self.ending = None;
    }

    /// Takes back a block's buffer.
    pub fn recycle(&mut self, block: Block) {
        self.bodies.give(block.body);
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
        Job: FnOnce(&mut Workspace, Place, Block) -> Result<T> + Send + 'static,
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
        Job: FnOnce(&mut Workspace, Place, Block) -> Result<T> + Send + 'static,
    {
        let Some(Upcoming { place, block, stage }) = &mut self.upcoming else {
            match self.source.step(input)? {
                Step::Block(place, header) => {
                    self.upcoming = Some(Upcoming {
                        place,
                        block: Block { header, body: Vec::new() },
                        stage: Stage::Waiting,
                    });
                }
                Step::Passed => {}
                Step::End => self.ending = Some(Ok(())),
            }
            return Ok(true);
        };
        let (place, header) = (*place, block.header);
        let codec = header.codec(place.layout).map_err(|error| place.blame(error))?;
        let (len, body_len) = (header.len as usize, header.body_len as usize);
        let mut make_room = |load: Load| {
            // If the span does not fit even so far, the error should name the need of all of it.
            let whole_span = Load { shared: load.most_shared(), shared_reserve: 0, ..load };
            self.pipeline.admit(load).or_else(|error| self.pipeline.admit(whole_span).and(Err(error)))?;
            self.pipeline.adjust_threads();
            Ok::<_, Error>(self.pipeline.has_room())
        };
        match stage {
            Stage::Waiting => {
                let load = match header.is_linked() {
                    true => Load { held: body_len, ..Load::default() },
                    false => (self.load_of)(needs::decoding(codec, len, body_len), len),
                };
                if !make_room(load)? {
                    return Ok(false);
                }
                block.body = self.bodies.take();
                if !self.source.has_skipped_body() {
                    *stage = Stage::Reading(0);
                    return Ok(true);
                }
            }
            Stage::Reading(filled) => {
                if !input.resume_into(body_len, &mut block.body, filled)? {
                    return Err(place.blame(Error::truncated("a block")));
                }
                if header.is_linked() {
                    let outline = match block.outline(place.layout) {
                        Ok(outline) => outline,
                        // As the block's own result, the fault does not end the source.
                        Err(error) => {
                            self.upcoming = None;
                            self.pipeline.push(move |_| Err(place.blame(error)));
                            return Ok(true);
                        }
                    };
                    let residue = needs::decoding(codec, outline.residue_len, body_len);
                    let span = place.layout.span().unwrap_or(0) as usize;
                    let load = needs::linked_decoding(residue, len, outline.position + len, span);
                    *stage = Stage::Outlined((self.load_of)(load, outline.residue_len));
                    return Ok(true);
                }
            }
            Stage::Outlined(load) if !make_room(*load)? => return Ok(false),
            Stage::Outlined(_) => {}
        }
        let (block, job) =
            (Block { header: block.header, body: std::mem::take(&mut block.body) }, make_job());
        self.upcoming = None;
        self.pipeline.push(move |work| job(work, place, block).map_err(|error| place.blame(error)));
        Ok(true)
    }
}
