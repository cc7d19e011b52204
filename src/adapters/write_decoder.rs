//! The decoder that is written to.

use super::buffered_decompressor::BufferedDecompressor;
use super::compressor::finished_error;
use super::progress::Status;
use crate::base::input::write_some;
use crate::error::{Fuse, Result};
use crate::options::DecodeOptions;
use std::io::{self, Write};

/// A write takes at most this much. It is enough blocks for several threads.
const MAX_WRITE_LEN: usize = 4 << 20;

/// Decompresses the `.strz` or `.bz2` that is written to it, and writes the original to another writer.
///
/// Call [`finish`](Self::finish) at the end: only that shows whether the input was complete. Threads work on the
/// blocks of one write, so they gain most with writes of several MB.
///
/// If the writer gives `WouldBlock` or `TimedOut`, nothing is lost and the call can be repeated. After any other
/// error every call fails.
///
/// ```
/// use std::io::Write;
///
/// let mut decoder = strz::WriteDecoder::new(Vec::new());
/// decoder.write_all(&strz::compress(b"to be or not to be")?)?;
/// assert_eq!(decoder.finish()?, b"to be or not to be");
/// # Ok::<(), strz::Error>(())
/// ```
#[must_use = "only `finish` shows whether the input was complete"]
pub struct WriteDecoder<W> {
    writer: W,
    decompressor: BufferedDecompressor,
    fuse: Fuse,
    total_out: u64,
}

impl<W: Write> WriteDecoder<W> {
    /// A decoder with the default options.
    pub fn new(writer: W) -> Self {
        Self::with_options(writer, &DecodeOptions::new())
    }

    /// A decoder with `options`.
    pub fn with_options(writer: W, options: &DecodeOptions) -> Self {
        Self { writer, decompressor: BufferedDecompressor::new(options), fuse: Fuse::default(), total_out: 0 }
    }

    /// Writes the rest, flushes the writer and returns it. Fails if the input has ended within a stream.
    pub fn finish(mut self) -> Result<W> {
        self.try_finish().map(|()| self.writer)
    }

    /// Does the work of [`Self::finish`] and keeps the decoder, so that the call can be repeated after `WouldBlock`.
    pub fn try_finish(&mut self) -> Result<()> {
        self.decompressor.is_at_end = true;
        Ok(self.flush()?)
    }

    /// The underlying writer.
    pub fn get_ref(&self) -> &W {
        &self.writer
    }

    /// The underlying writer. What is written to it directly lands among the output.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.writer
    }

    /// Gives up the underlying writer, without checking that the input was complete.
    pub fn into_inner(self) -> W {
        self.writer
    }

    /// How many compressed bytes it has decoded.
    pub fn total_in(&self) -> u64 {
        self.decompressor.total_in()
    }

    /// How many bytes it has written to the underlying writer.
    pub fn total_out(&self) -> u64 {
        self.total_out
    }

    /// Decodes and writes all that the input so far allows.
    fn pump(&mut self) -> Result<()> {
        self.fuse.check()?;
        loop {
            if !self.decompressor.output().is_empty() {
                let written = write_some(&mut self.writer, self.decompressor.output());
                let len = self.fuse.watch(written.map_err(Into::into))?;
                self.total_out += self.decompressor.consume(len);
            } else if self.decompressor.has_work() {
                self.decompressor.step();
            } else {
                return self.decompressor.fuse.check();
            }
        }
    }
}

impl<W: Write> Write for WriteDecoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.pump()?;
        if self.decompressor.is_at_end {
            return Err(finished_error().into());
        }
        let bytes = &bytes[..bytes.len().min(MAX_WRITE_LEN)];
        // What follows a single stream is ignored.
        if self.decompressor.status != Status::Done {
            self.decompressor.push(bytes)?;
        }
        match self.pump() {
            Err(error) if !error.is_transient() => Err(error.into()),
            _ => Ok(bytes.len()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.pump()?;
        Ok(self.fuse.watch(self.writer.flush().map_err(Into::into))?)
    }
}

opaque_debug::implement!(WriteDecoder<W>);
