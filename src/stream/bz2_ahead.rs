//! Decodes `.bz2` blocks ahead of time, on the guess that every block magic starts one.
//!
//! Positions are in bits from the start of the input, which keeps all bytes from the wanted block on.

use crate::base::{Malformed, input::Input, memory};
use crate::bz2::decode::{self, Decoded};
use crate::bz2::scan;
use crate::error::Result;
use crate::pipeline::{Pipeline, Recycler, Resources};
use std::collections::VecDeque;
use std::io::Read;

/// The longest block that is guessed at. Noise at level 9 makes one of about 905 kB.
const MAX_GUESS_BYTES: usize = 1 << 20;

/// A block and its length in bits, or why there is none.
pub type Guess = Result<(Decoded, u64), Malformed>;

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
        Self { pipeline, starts, next_start: None, searched: 0, horizon: u64::MAX, segments, chunks }
    }

    /// What the bits from the magic at `start` up to the next one decode to. `None` if the reader is not
    /// ready with them all.
    pub fn guess_at(&mut self, input: &mut Input<impl Read>, start: u64) -> Result<Option<Guess>> {
        if self.starts.front() != Some(&start) {
            self.abandon();
            self.next_start = Some(start);
            self.searched = start + 1;
        }
        while let Some(start) = self.next_start {
            if start >= self.horizon && !self.pipeline.is_empty() {
                break;
            }
            self.pipeline.adjust_threads();
            if !self.pipeline.has_room() {
                break;
            }
            match self.measure(input, start) {
                Err(error) if error.is_transient() => break,
                measured => self.submit(input, start, measured?),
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

    fn submit<R>(&mut self, input: &Input<R>, start: u64, len: usize) {
        let (bit, mut segment, chunk) =
            (buffered_bit(input, start), self.segments.take(), self.chunks.take());
        segment.clear();
        memory::extend(&mut segment, &input.buffered()[bit / 8..][..len]);
        self.pipeline.push(move |work| Ok((decode::decode(work, &segment, bit % 8, chunk), segment)));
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
