//! The streaming encoder.

use super::compressor::Compressor;
use super::intake::Intake;
use crate::base::input::write_some;
use crate::error::Result;
use crate::options::Options;
use crate::write::Goal;
use std::io::{self, Read, Write};
use std::{fmt, thread};

/// Compresses what is written to it, in parallel and in bounded memory.
///
/// Call [`finish`](Self::finish) at the end, since only that can report an error. An encoder that is dropped finishes
/// too, also on an early return with `?`. It does not in a panic, after a call that failed, or after
/// [`into_inner`](Self::into_inner): the stream then has no end, and no decoder takes it for complete.
///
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
pub struct Encoder<W: Write> {
    /// `None` only once it was given up.
    writer: Option<W>,
    compressor: Compressor,
    /// What [`Self::copy_from`] has read.
    intake: Intake,
    /// Whether the last call has failed, if only because the reader or the writer was not ready.
    has_failed: bool,
    /// One that a destructor makes during a panic is not cut short by that panic.
    began_in_a_panic: bool,
}

const HAS_A_WRITER: &str = "the writer is given up only by methods that take the encoder";

impl<W: Write> Encoder<W> {
    /// An encoder with the default options.
    pub fn new(writer: W) -> Self {
        Self::around(writer, Compressor::with_parameters(Default::default()))
    }

    /// An encoder with `options`. Fails if they are not valid.
    pub fn with_options(writer: W, options: &Options) -> Result<Self> {
        Ok(Self::around(writer, Compressor::new(options)?))
    }

    fn around(writer: W, compressor: Compressor) -> Self {
        Self {
            writer: Some(writer),
            compressor,
            intake: Intake::default(),
            has_failed: false,
            began_in_a_panic: thread::panicking(),
        }
    }

    /// Compresses all that `reader` yields, and returns its length. Unlike with [`io::copy`], a failure to
    /// read fails the encoder too, and nothing is lost if either side gives `WouldBlock`.
    pub fn copy_from(&mut self, mut reader: impl Read) -> Result<u64> {
        let mut total = 0;
        loop {
            self.reach(Goal::Ready)?;
            let read = self.intake.refill(&mut reader, &mut self.compressor);
            self.has_failed = read.is_err();
            match read? {
                0 => return Ok(total),
                len => total += len as u64,
            }
        }
    }

    /// Writes the rest and the end of the stream, flushes the writer and returns it.
    pub fn finish(mut self) -> Result<W> {
        self.try_finish()?;
        Ok(self.into_inner())
    }

    /// Does the work of [`Self::finish`] and keeps the encoder, so that the call can be repeated after
    /// `WouldBlock`. Nothing more can be written afterwards.
    pub fn try_finish(&mut self) -> Result<()> {
        self.reach(Goal::Finished)?;
        self.flush_writer()
    }

    /// Gives up the underlying writer. Unless [`Self::try_finish`] has succeeded, the stream is left incomplete.
    pub fn into_inner(mut self) -> W {
        self.writer.take().expect(HAS_A_WRITER)
    }

    /// How many bytes it has taken.
    pub fn total_in(&self) -> u64 {
        self.compressor.total_in() + self.intake.len() as u64
    }

    /// How many bytes it has written to the underlying writer.
    pub fn total_out(&self) -> u64 {
        self.compressor.total_out()
    }

    /// Whether the workers have blocks that a later call will write, even if it brings no input.
    #[doc(hidden)]
    pub fn has_blocks_in_flight(&self) -> bool {
        self.compressor.blocks.has_blocks_in_flight()
    }

    /// The underlying writer.
    pub fn get_ref(&self) -> &W {
        self.writer.as_ref().expect(HAS_A_WRITER)
    }

    /// The underlying writer. Writing to it damages the stream.
    pub fn get_mut(&mut self) -> &mut W {
        self.writer.as_mut().expect(HAS_A_WRITER)
    }

    /// Compresses what was read and not taken yet, and writes until `goal` is reached.
    fn reach(&mut self, goal: Goal) -> Result<()> {
        self.has_failed = true;
        while self.intake.len() > 0 {
            self.write_until(Goal::Ready)?;
            self.intake.feed(&mut self.compressor)?;
        }
        self.write_until(goal)?;
        self.has_failed = false;
        Ok(())
    }

    /// A writer that has failed to flush may have dropped the bytes, and succeed the next time.
    fn flush_writer(&mut self) -> Result<()> {
        let flushed = self.get_mut().flush().map_err(Into::into);
        self.has_failed = flushed.is_err();
        self.compressor.fuse.watch(flushed)
    }

    fn write_until(&mut self, goal: Goal) -> Result<()> {
        loop {
            let ready = self.compressor.next_output(goal)?;
            if ready.is_empty() {
                return Ok(());
            }
            let written = write_some(self.writer.as_mut().expect(HAS_A_WRITER), ready);
            let len = self.compressor.fuse.watch(written.map_err(Into::into))?;
            self.compressor.consume_output(len);
        }
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.reach(Goal::Ready)?;
        Ok(if bytes.is_empty() { 0 } else { self.compressor.take(bytes)? })
    }

    fn flush(&mut self) -> io::Result<()> {
        self.reach(Goal::Flushed)?;
        Ok(self.flush_writer()?)
    }
}

impl<W: Write> Drop for Encoder<W> {
    fn drop(&mut self) {
        if self.writer.is_some() && !self.has_failed && (self.began_in_a_panic || !thread::panicking()) {
            _ = self.try_finish();
        }
    }
}

impl<W: Write> fmt::Debug for Encoder<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Encoder").finish_non_exhaustive()
    }
}
