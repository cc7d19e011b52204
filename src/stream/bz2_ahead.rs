//! Decodes `.bz2` blocks ahead of time, on the guess that every block magic starts one.
//!
//! Positions are in bits from the start of the input, which keeps all bytes from the wanted block on.

use crate::base::Malformed;
use crate::base::input::Input;
use crate::bz2::decode::{self, Decoded};
use crate::bz2::{CUT_SHORT, scan};
use crate::error::{Error, Result};
use crate::pipeline::{Pipeline, Recycler, Resources};
use std::collections::VecDeque;
use std::io::Read;

/// The longest block that is read. All codes at 20 bits would make one of 2.3 MB.
const MAX_BLOCK_BYTES: usize = 3 << 20;

/// Retries of guesses may take this many bytes, and four more for each byte of input.
const RETRY_ALLOWANCE: u64 = 16 << 20;
/// What a retry costs beside its bytes.
const RETRY_COST: u64 = 16 << 10;

/// A block, or why there is none; and the buffer that held its bits.
type Attempt = (Result<Decoded, Malformed>, Vec<u8>);

/// The guesses in flight.
pub struct Lookahead {
    pipeline: Pipeline<Attempt>,
    /// Where each starts.
    starts: VecDeque<u64>,
    /// The magic after the last of them.
    next_start: Option<u64>,
    /// The bytes that retries have cost.
    retried: u64,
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
        let (pipeline, starts) = (Pipeline::new(resources), VecDeque::new());
        Self {
            pipeline,
            starts,
            next_start: None,
            retried: 0,
            segments: Recycler::default(),
            chunks: Recycler::default(),
        }
    }

    /// The block at `start`, which holds a magic. If `is_guess`, the magic may be a false one.
    pub fn block_at(&mut self, input: &mut Input<impl Read>, start: u64, is_guess: bool) -> Result<Decoded> {
        self.pipeline.admit(decode::LOAD)?;
        if self.starts.front() != Some(&start) {
            self.abandon();
            self.next_start = Some(start);
        }
        while let Some(start) = self.next_start.filter(|_| self.pipeline.has_room()) {
            let (len, next_start) = measure(input, start)?;
            self.submit(input, start, len);
            self.next_start = next_start;
        }
        let (mut attempt, mut len) = self.collect()?;

        // The next magic was part of this block, or the input is cut. Doubling keeps the retries linear.
        let first_byte = buffered_bit(input, start) / 8;
        while matches!(attempt, Err(CUT_SHORT)) {
            // Each false magic could be tried on all that follows it, so their retries share an allowance.
            if is_guess && self.retried > RETRY_ALLOWANCE + start / 2 {
                break;
            }
            self.retried += 2 * len as u64 + RETRY_COST;
            if len >= MAX_BLOCK_BYTES {
                return Err(Error::damaged("a block is longer than 3 MiB"));
            }
            let wanted = MAX_BLOCK_BYTES.min(2 * len);
            let available = wanted.min(input.peek(first_byte + wanted)?.len() - first_byte);
            if available == len {
                return Err(Error::truncated("a block"));
            }
            self.abandon();
            self.submit(input, start, available);
            (attempt, len) = self.collect()?;
        }
        Ok(attempt?)
    }

    fn abandon(&mut self) {
        self.pipeline.clear();
        self.starts.clear();
        self.next_start = None;
    }

    fn submit<R>(&mut self, input: &Input<R>, start: u64, len: usize) {
        let (bit, mut segment, chunk) =
            (buffered_bit(input, start), self.segments.take(), self.chunks.take());
        segment.clear();
        segment.extend_from_slice(&input.buffered()[bit / 8..][..len]);
        self.pipeline.push(move |work| Ok((decode::decode(work, &segment, bit as u32 % 8, chunk), segment)));
        self.starts.push_back(start);
    }

    /// The oldest attempt, and how many bytes it had.
    fn collect(&mut self) -> Result<(Result<Decoded, Malformed>, usize)> {
        self.starts.pop_front();
        let (attempt, segment) = self.pipeline.pop().expect("an attempt was submitted")?;
        let len = segment.len();
        self.segments.give(segment);
        Ok((attempt, len))
    }
}

/// How many bytes a block at `start` can have, and where the next magic is, if that is what ends it.
fn measure(input: &mut Input<impl Read>, start: u64) -> Result<(usize, Option<u64>)> {
    let bit = buffered_bit(input, start);
    let (mut from, limit) = (bit + 1, bit / 8 + MAX_BLOCK_BYTES);
    loop {
        let bytes = &input.buffered()[..input.buffered().len().min(limit)];
        if let Some(next) = scan::find_block(bytes, from) {
            return Ok((next.div_ceil(8) - bit / 8, Some(start + (next - bit) as u64)));
        }
        let len = bytes.len();
        from = from.max(scan::resume_at(len));
        // After the end of a stream, its writer may be waiting for an answer.
        if len == limit || scan::ends_a_stream(bytes) || !input.read_more()? {
            return Ok((len - bit / 8, None));
        }
    }
}
