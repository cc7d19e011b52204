//! The encoder that is read from.

use super::compressor::Compressor;
use super::intake::Intake;
use crate::error::Result;
use crate::options::Options;
use crate::read::read_buffered;
use crate::write::Goal;
use std::io::{self, BufRead, Read};

/// Yields the compressed form of what a reader yields, in parallel and in bounded memory.
///
/// If the reader gives `WouldBlock` or `TimedOut`, nothing is lost and the call can be repeated. After any other
/// error every call fails, and the stream gets no end.
///
/// ```
/// use std::io::Read;
///
/// let mut packed = Vec::new();
/// strz::ReadEncoder::new(&b"to be or not to be"[..]).read_to_end(&mut packed)?;
/// assert_eq!(strz::decompress(&packed)?, b"to be or not to be");
/// # Ok::<(), strz::Error>(())
/// ```
pub struct ReadEncoder<R> {
    reader: R,
    compressor: Compressor,
    intake: Intake,
    /// [`Goal::Finished`] once the reader has ended.
    goal: Goal,
}

impl<R: Read> ReadEncoder<R> {
    /// An encoder with the default options. It reads nothing yet.
    pub fn new(reader: R) -> Self {
        Self::around(reader, Compressor::with_parameters(Default::default()))
    }

    /// An encoder with `options`. Fails if they are not valid.
    pub fn with_options(reader: R, options: &Options) -> Result<Self> {
        Ok(Self::around(reader, Compressor::new(options)?))
    }

    fn around(reader: R, compressor: Compressor) -> Self {
        Self { reader, compressor, intake: Intake::default(), goal: Goal::Ready }
    }

    /// The underlying reader.
    pub fn get_ref(&self) -> &R {
        &self.reader
    }

    /// The underlying reader. What is read from it directly is left out of the stream.
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.reader
    }

    /// Gives up the underlying reader, which may have been read ahead.
    pub fn into_inner(self) -> R {
        self.reader
    }

    /// How many bytes it has read.
    pub fn total_in(&self) -> u64 {
        self.compressor.total_in() + self.intake.len() as u64
    }

    /// How many compressed bytes it has yielded.
    pub fn total_out(&self) -> u64 {
        self.compressor.total_out()
    }
}

impl<R: Read> BufRead for ReadEncoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.compressor.next_output(self.goal)?.is_empty() && self.goal == Goal::Ready {
            if self.intake.len() > 0 {
                self.intake.feed(&mut self.compressor)?;
            } else if self.intake.refill(&mut self.reader, &mut self.compressor)? == 0 {
                self.goal = Goal::Finished;
            }
        }
        Ok(self.compressor.next_output(self.goal)?)
    }

    fn consume(&mut self, len: usize) {
        self.compressor.consume_output(len);
    }
}

impl<R: Read> Read for ReadEncoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, buffer)
    }
}

opaque_debug::implement!(ReadEncoder<R>);
