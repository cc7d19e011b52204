//! The streaming encoder.

use super::compressor::Compressor;
use super::writer::Goal;
use crate::base::{input::read_some, memory};
use crate::error::{Result, catching};
use crate::options::Options;
use std::fmt;
use std::io::{self, Read, Write};
use std::ops::Range;

/// Reads start this small and double, so that a small input touches little memory.
const FIRST_READ: usize = 4 << 10;
const LONGEST_READ: usize = 128 << 10;

/// Compresses what is written to it, in parallel and in bounded memory.
///
/// Call [`finish`](Self::finish) at the end. An encoder that is dropped without it, or that has
/// failed, leaves a stream with no end record, which no decoder takes for complete.
/// [`flush`](Write::flush) ends the current block early, so that all written so far can be decoded;
/// but a `.bz2` block does not end on a byte, and its last bits wait for the next.
///
/// It writes only within a call. Between calls it holds the block that is being filled, and with threads also the
/// blocks that the workers have, even once those are compressed.
///
/// If the writer gives `WouldBlock` or `TimedOut`, nothing is lost and the call can be repeated; for the
/// end of the stream, use [`try_finish`](Self::try_finish). After any other error every call fails.
///
/// ```
/// use std::io::Write;
///
/// let mut encoder = strz::Encoder::new(Vec::new());
/// encoder.write_all(b"to be or not to be")?;
/// let packed = encoder.finish()?;
/// assert_eq!(strz::decompress(&packed)?, b"to be or not to be");
/// # Ok::<(), strz::Error>(())
/// ```
#[must_use = "the stream is complete only after `finish`"]
pub struct Encoder<W> {
    writer: W,
    compressor: Compressor,
    /// What [`Self::copy_from`] has read, and which of that is not compressed yet.
    buffer: Vec<u8>,
    unread: Range<usize>,
}

impl<W: Write> Encoder<W> {
    /// An encoder with the default options.
    pub fn new(writer: W) -> Self {
        Self::with_valid_options(writer, &Options::new())
    }

    /// An encoder with `options`. Fails if they are not valid.
    pub fn with_options(writer: W, options: &Options) -> Result<Self> {
        options.validate()?;
        Ok(Self::with_valid_options(writer, options))
    }

    fn with_valid_options(writer: W, options: &Options) -> Self {
        Self { writer, compressor: Compressor::with_valid_options(options), buffer: Vec::new(), unread: 0..0 }
    }

    /// Compresses all that `reader` yields, and returns its length. Unlike with [`io::copy`], a failure to
    /// read fails the encoder too, and nothing is lost if either side gives `WouldBlock`.
    pub fn copy_from(&mut self, mut reader: impl Read) -> Result<u64> {
        let (mut total, mut read_len) = (0, FIRST_READ);
        loop {
            self.reach(Goal::Ready)?;
            let read = catching(|| Ok(read_some(&mut reader, memory::at_least(&mut self.buffer, read_len))?));
            let len = self.compressor.fuse.watch(read)?;
            if len == 0 {
                return Ok(total);
            }
            self.unread = 0..len;
            total += len as u64;
            read_len = LONGEST_READ.min(if len == read_len { 2 * len } else { read_len });
        }
    }

    /// Writes the rest and the end of the stream, flushes the writer and returns it.
    pub fn finish(mut self) -> Result<W> {
        self.try_finish()?;
        Ok(self.writer)
    }

    /// Does the work of [`Self::finish`] and keeps the encoder, so that the call can be repeated after
    /// `WouldBlock`. Nothing more can be written afterwards.
    pub fn try_finish(&mut self) -> Result<()> {
        self.reach(Goal::Finished)?;
        Ok(self.writer.flush()?)
    }

    /// The underlying writer.
    pub fn get_ref(&self) -> &W {
        &self.writer
    }

    /// The underlying writer. Writing to it damages the stream.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.writer
    }

    /// Compresses what was read and not taken yet, and writes until `goal` is reached.
    fn reach(&mut self, goal: Goal) -> Result<()> {
        while !self.unread.is_empty() {
            self.write_until(Goal::Ready)?;
            self.unread.start += self.compressor.take(&self.buffer[self.unread.clone()])?;
        }
        self.write_until(goal)
    }

    fn write_until(&mut self, goal: Goal) -> Result<()> {
        loop {
            let ready = self.compressor.next_output(goal)?;
            if ready.is_empty() {
                return Ok(());
            }
            let written = match self.writer.write(ready) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Ok(0) => Err(io::ErrorKind::WriteZero.into()),
                written => written,
            };
            let len = self.compressor.fuse.watch(written.map_err(Into::into))?;
            self.compressor.consume_output(len);
        }
    }
}

/// Whether the workers of `encoder` have blocks that a later call will write, even if it brings no input.
#[cfg(feature = "cli")]
pub fn has_blocks_in_flight<W>(encoder: &Encoder<W>) -> bool {
    encoder.compressor.blocks.has_blocks_in_flight()
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.reach(Goal::Ready)?;
        Ok(if bytes.is_empty() { 0 } else { self.compressor.take(bytes)? })
    }

    fn flush(&mut self) -> io::Result<()> {
        self.reach(Goal::Flushed)?;
        self.writer.flush()
    }
}

impl<W> fmt::Debug for Encoder<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Encoder").finish_non_exhaustive()
    }
}
