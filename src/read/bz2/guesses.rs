//! Decodes blocks ahead of time, on the guess that every block magic starts one.
//!
//! The input keeps all bytes from the wanted block on, unless the workers read the file for themselves.

use super::magics::Magics;
use crate::base::{Malformed, input::Input, memory};
use crate::bz2::decode::{self, Decoded};
use crate::bz2::{CUT_SHORT, scan};
use crate::error::Result;
use crate::pipeline::{Pipeline, Recycler, Resources};
use crate::read::{locator::Magic, shared_file::SharedFile};
use std::collections::VecDeque;
use std::io::Read;
use std::sync::Arc;

/// The longest block that is guessed at. Noise at level 9 makes one of about 905 kB.
const MAX_GUESS_BYTES: usize = 1 << 20;

/// A block and its length in bits, or why there is none.
pub type Guess = Result<(Decoded, u64), Malformed>;

/// Gives a buffer for a block's bytes. The thread that is about to decode the block calls it.
pub type TakeOutput = Arc<dyn Fn() -> Vec<u8> + Send + Sync>;

/// The guesses in flight.
pub struct Guesses {
    /// Each job also hands back the buffer that held its bits.
    pub pipeline: Pipeline<(Guess, Vec<u8>)>,
    /// Where each starts.
    starts: VecDeque<u64>,
    /// The magic after the last of them, and where the search for the one after that goes on.
    next_start: Option<u64>,
    searched: u64,
    segments: Recycler,
    pub take_output: TakeOutput,
    /// The input, if the workers read it, and the byte up to which they were asked to search it.
    magics: Option<Arc<Magics>>,
    requested: u64,
}

/// The bit within the buffered input of `position`.
pub fn buffered_bit<R>(input: &Input<R>, position: u64) -> usize {
    (position - 8 * input.offset()) as usize
}

impl Guesses {
    /// Starts nothing yet.
    pub fn new(resources: Resources, file: Option<SharedFile>, take_output: TakeOutput) -> Self {
        let (starts, next_start, searched, segments, requested) = Default::default();
        let (pipeline, magics) = (Pipeline::new(resources), file.map(|file| Arc::new(Magics::new(file))));
        Self { pipeline, starts, next_start, searched, segments, take_output, magics, requested }
    }

    /// Forgets all guesses, and has the workers take `count` output buffers without decoding into them.
    pub fn take_outputs(&mut self, count: usize) -> Result<()> {
        self.abandon();
        for take_output in std::iter::repeat_n(Arc::clone(&self.take_output), count) {
            self.pipeline.push(move |_| Ok((Err(CUT_SHORT), take_output())));
        }
        std::iter::from_fn(|| self.pipeline.pop()).try_for_each(|done| done.map(drop))
    }

    /// How many are in flight.
    pub fn count(&self) -> usize {
        self.starts.len()
    }

    /// What the bits from `magic` up to the next magic decode to. `None` if the reader is not ready with them all.
    pub fn guess_at(&mut self, input: &mut Input<impl Read>, magic: Magic) -> Result<Option<Guess>> {
        let start = magic.bit;
        if self.starts.front() != Some(&start) {
            self.abandon();
            self.next_start = Some(start);
            self.searched = start + 1;
        }
        if let Some(magics) = &self.magics {
            magics.forget_before(start);
        }
        while let Some(start) = self.next_start {
            if start >= magic.horizon && !self.pipeline.is_empty() {
                break;
            }
            self.pipeline.adjust_threads();
            if !self.pipeline.has_slot() {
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
        let take_output = Arc::clone(&self.take_output);
        self.pipeline.push(move |work| {
            let segment = fetch()?;
            Ok((decode::decode(work, &segment, start as usize % 8, take_output()), segment))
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
