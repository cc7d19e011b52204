//! The encoder that is read from.

use super::compressor::Compressor;
use super::writer::Goal;
use crate::base::{input::read_some, memory};
use crate::error::{Result, catching};
use crate::options::Options;
use crate::read::read_buffered;
use std::fmt;
use std::io::{self, BufRead, Read};
use std::ops::Range;

/// Reads start this small and double, so that a small input touches little memory.
const FIRST_READ: usize = 4 << 10;
const LONGEST_READ: usize = 128 << 10;

/// What was read for a compressor, and which of that it has not taken yet.
#[derive(Default)]
pub struct Intake {
    buffer: Vec<u8>,
    unread: Range<usize>,
}

impl Intake {
    pub fn len(&self) -> usize {
        self.unread.len()
    }

    /// Reads once, and returns how much. All that came before is taken. A failure to read fails `compressor` too.
    pub fn refill(&mut self, reader: &mut impl Read, compressor: &mut Compressor) -> Result<usize> {
        let len = (2 * self.unread.end).max(self.buffer.len()).clamp(FIRST_READ, LONGEST_READ);
        let read = catching(|| Ok(read_some(reader, memory::at_least(&mut self.buffer, len))?));
        self.unread = 0..compressor.fuse.watch(read)?;
        Ok(self.len())
    }

    /// Gives some to `compressor`, which has reached [`Goal::Ready`].
    pub fn feed(&mut self, compressor: &mut Compressor) -> Result<()> {
        compressor.take(&self.buffer[self.unread.clone()]).map(|len| self.unread.start += len)
    }
}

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
        Self::around(reader, Compressor::with_valid_options(&Options::new()))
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

impl<R> fmt::Debug for ReadEncoder<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("ReadEncoder").finish_non_exhaustive()
    }
}
