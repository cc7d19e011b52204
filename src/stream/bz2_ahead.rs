//! Decodes `.bz2` blocks ahead of time, on the guess that every block magic starts one.
//!
//! Positions are in bits from the start of the input, which keeps all bytes from the wanted block on, unless the
//! workers read for themselves.

use super::bz2_magics::Magics;
use crate::base::{Malformed, input::Input, memory};
use crate::bz2::decode::{self, Decoded};
use crate::bz2::scan;
use crate::error::Result;
use crate::pipeline::{Pipeline, Recycler, Resources};
use std::collections::VecDeque;
use std::io::Read;
use std::sync::Arc;

/// The longest block that is guessed at. Noise at level 9 makes one of about 905 kB.
const MAX_GUESS_BYTES: usize = 1 << 20;

/// A block and its length in bits, or why there is none.
pub type Guess = Result<(Decoded, u64), Malformed>;

/// What a worker does before each guess. It may leave a spent output buffer.
type Chore = dyn Fn() -> Option<Vec<u8>> + Send + Sync;

/// The guesses in flight.
pub struct Lookahead {
    /// Each job also hands back the buffer that held its bits.
    pub pipeline: Pipeline<(Guess, Vec<u8>)>,
    /// Where each starts.
    starts: VecDeque<u64>,
    /// The magic after the last of them, and where the search for the one after that goes on.
    next_start: Option<u64>,
    searched: u64,
    /// A block from this bit on is decoded only once it is wanted.
    pub horizon: u64,
    segments: Recycler,
    /// Spent output buffers.
    pub chunks: Recycler,
    /// The input, if the workers read it, and the byte up to which they were asked to search it.
    magics: Option<Arc<Magics>>,
    requested: u64,
    chore: Option<Arc<Chore>>,
}

/// The bit within the buffered input of `position`.
pub fn buffered_bit<R>(input: &Input<R>, position: u64) -> usize {
    (position - 8 * input.offset()) as usize
}

impl Lookahead {
    /// Starts nothing yet.
    pub fn new(resources: Resources) -> Self {
        let (pipeline, starts, segments, chunks) =
            (Pipeline::new(resources), VecDeque::new(), Recycler::default(), Recycler::default());
        Self {
            pipeline,
            starts,
            next_start: None,
            searched: 0,
            horizon: u64::MAX,
            segments,
            chunks,
            magics: None,
            requested: 0,
            chore: None,
        }
    }

    /// Gives the workers a chore, and with a `file` also the reading and searching of the input.
    #[cfg(feature = "cli")]
    pub fn delegate(
        &mut self,
        file: Option<super::SharedFile>,
        chore: impl Fn() -> Option<Vec<u8>> + Send + Sync + 'static,
    ) {
        self.magics = file.map(|file| Arc::new(Magics::new(file)));
        self.chore = Some(Arc::new(chore));
    }

    /// Forgets all guesses, and has the workers do the chore `count` times.
    #[cfg(feature = "cli")]
    pub fn finish_chores(&mut self, count: usize) -> Result<()> {
        self.abandon();
        for chore in std::iter::repeat_n(self.chore.clone(), count).flatten() {
            self.pipeline.push(move |_| {
                chore();
                Ok((Err(crate::bz2::CUT_SHORT), Vec::new()))
            });
        }
        std::iter::from_fn(|| self.pipeline.pop()).try_for_each(|done| done.map(drop))
    }

    /// How many guesses are in flight.
    #[cfg(feature = "cli")]
    pub fn guess_count(&self) -> usize {
        self.starts.len()
    }

    /// What the bits from the magic at `start` up to the next one decode to. `None` if the reader is not
    /// ready with them all.
    pub fn guess_at(&mut self, input: &mut Input<impl Read>, start: u64) -> Result<Option<Guess>> {
        if self.starts.front() != Some(&start) {
            self.abandon();
            self.next_start = Some(start);
            self.searched = start + 1;
        }
        if let Some(magics) = &self.magics {
            magics.forget_before(start);
        }
        while let Some(start) = self.next_start {
            if start >= self.horizon && !self.pipeline.is_empty() {
                break;
            }
            self.pipeline.adjust_threads();
            if !self.pipeline.has_room() {
                break;
            }
            if let Some(magics) = self.magics.clone() {
                self.submit_unread(magics, start)?;
                continue;
            }
            match self.measure(input, start) {
                Err(error) if error.is_transient() => break,
                measured => self.submit_buffered(input, start, measured?),
            }
        }
        self.starts.pop_front();
        let Some((guess, segment)) = self.pipeline.pop().transpose()? else { return Ok(None) };
        self.segments.give(segment);
        Ok(Some(guess))
    }

    /// Forgets all guesses.
    pub fn abandon(&mut self) {
        self.pipeline.clear();
        self.starts.clear();
        self.next_start = None;
    }

    fn submit_buffered<R>(&mut self, input: &Input<R>, start: u64, len: usize) {
        let mut segment = self.segments.take();
        segment.clear();
        memory::extend(&mut segment, &input.buffered()[buffered_bit(input, start) / 8..][..len]);
        self.submit(start, move || Ok(segment));
    }

    /// The job also searches on, far enough for the guesses that will be made by the time it has run.
    fn submit_unread(&mut self, magics: Arc<Magics>, start: u64) -> Result<()> {
        let (first_byte, mut segment) = (start / 8, self.segments.take());
        let limit = first_byte + MAX_GUESS_BYTES as u64;
        self.next_start = magics.first(start + 1..8 * limit, &mut segment)?;
        let len = (self.next_start.map_or(limit, |next| next.div_ceil(8)) - first_byte) as usize;
        let in_flight = self.starts.front().map_or(0, |oldest| first_byte - oldest / 8);
        let wanted = self.requested.max(first_byte)..limit + in_flight;
        self.requested = self.requested.max(wanted.end);
        self.submit(start, move || {
            magics.prepare(wanted, &mut segment)?;
            magics.file.read(first_byte, len, &mut segment)?;
            Ok(segment)
        });
        Ok(())
    }

    fn submit(&mut self, start: u64, fetch: impl FnOnce() -> Result<Vec<u8>> + Send + 'static) {
        let (chore, chunks) = (self.chore.clone(), self.chunks.clone());
        self.pipeline.push(move |work| {
            let (segment, chunk) =
                (fetch()?, chore.and_then(|chore| chore()).unwrap_or_else(|| chunks.take()));
            Ok((decode::decode(work, &segment, start as usize % 8, chunk), segment))
        });
        self.starts.push_back(start);
    }

    /// How many bytes a block at `start` can have. Notes the next magic, if that is what ends it.
    fn measure(&mut self, input: &mut Input<impl Read>, start: u64) -> Result<usize> {
        let first_byte = buffered_bit(input, start) / 8;
        let limit = first_byte + MAX_GUESS_BYTES;
        loop {
            let bytes = &input.buffered()[..input.buffered().len().min(limit)];
            if let Some(next) = scan::find_block(bytes, buffered_bit(input, self.searched)) {
                self.next_start = Some(8 * input.offset() + next as u64);
                self.searched = 8 * input.offset() + next as u64 + 1;
                return Ok(next.div_ceil(8) - first_byte);
            }
            let len = bytes.len();
            self.searched = self.searched.max(8 * input.offset() + scan::resume_at(len) as u64);
            // After the end of a stream, its writer may be waiting for an answer.
            if len == limit || (len > first_byte && scan::ends_a_stream(bytes)) || !input.read_more()? {
                self.next_start = None;
                return Ok(len.saturating_sub(first_byte));
            }
        }
    }
}
