//! The streaming encoder.

use super::bz2_writer::Bz2Writer;
use super::strz_writer::StrzWriter;
use crate::base::input::read_some;
use crate::error::{Fuse, Result};
use crate::format::Format;
use crate::options::Options;
use std::fmt;
use std::io::{self, Read, Write};

/// The buffer starts this small and doubles, so that memory follows the data really present.
const FIRST_ROOM: usize = 8 << 10;
/// Later it grows by this much at a time.
const ROOM_STEP: usize = 256 << 10;

/// What differs between the formats.
pub trait BlockWriter: Send + Sync {
    /// How many bytes may gather before they are offered to [`Self::submit`].
    fn max_pending(&self) -> usize;
    /// Fails unless a block of `len` bytes fits the memory limit.
    fn admit(&mut self, len: usize) -> Result<()>;
    /// Starts compressing the first block of `pending`, if it is full or if nothing more is to come.
    fn submit(&mut self, pending: &mut Pending, is_last: bool);
    /// Writes finished blocks: all, or until there is room for another.
    fn drain(&mut self, wholly: bool, out: &mut dyn Write) -> Result<()>;
    /// Ends the stream, after all blocks were written.
    fn close(&mut self, out: &mut dyn Write) -> Result<()>;
}

/// Input that is in no block yet.
#[derive(Default)]
pub struct Pending {
    buffer: Vec<u8>,
    len: usize,
}

impl Pending {
    /// How many bytes there are.
    pub fn len(&self) -> usize {
        self.len
    }

    /// The bytes.
    pub fn bytes(&self) -> &[u8] {
        &self.buffer[..self.len]
    }

    /// Takes the first `len` bytes; the rest move to `spare`, which becomes the buffer.
    pub fn split_off_front(&mut self, len: usize, mut spare: Vec<u8>) -> Vec<u8> {
        let rest = &self.buffer[len..self.len];
        crate::base::scratch::at_least(&mut spare, rest.len()).copy_from_slice(rest);
        self.len -= len;
        self.buffer.truncate(len);
        std::mem::replace(&mut self.buffer, spare)
    }
}

/// Compresses what is written to it, in parallel and in bounded memory.
///
/// Call [`finish`](Self::finish) at the end. An encoder that is dropped without it, or that has
/// failed, leaves a stream with no end record, which no decoder takes for complete.
/// [`flush`](Write::flush) ends the current block early, so that all written so far can be decoded;
/// but a `.bz2` block seldom ends on a byte, and its last bits then wait for the next.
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
    blocks: Box<dyn BlockWriter>,
    pending: Pending,
    fuse: Fuse,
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
        let blocks: Box<dyn BlockWriter> = match options.format {
            Format::Strz => Box::new(StrzWriter::new(options)),
            Format::Bz2 => Box::new(Bz2Writer::new(options)),
        };
        Self { writer, blocks, pending: Pending::default(), fuse: Fuse::default() }
    }

    /// Compresses all that `reader` yields, and returns its length. It is [`io::copy`] with one
    /// copy less, and a failure to read fails the encoder too.
    pub fn copy_from(&mut self, mut reader: impl Read) -> Result<u64> {
        let mut total = 0;
        loop {
            match self.guarded(|encoder| encoder.fill(|room| read_some(&mut reader, room)))? {
                0 => return Ok(total),
                len => total += len as u64,
            }
        }
    }

    /// Writes the rest and the end of the stream, flushes the writer and returns it.
    pub fn finish(mut self) -> Result<W> {
        self.guarded(Self::write_pending)?;
        self.blocks.close(&mut self.writer)?;
        self.writer.flush()?;
        Ok(self.writer)
    }

    /// The underlying writer.
    pub fn get_ref(&self) -> &W {
        &self.writer
    }

    /// The underlying writer. Writing to it damages the stream.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.writer
    }

    fn guarded<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.fuse.check()?;
        let result = step(self);
        self.fuse.watch(result)
    }

    /// Lets `source` add bytes, once there is room for them.
    fn fill(&mut self, source: impl FnOnce(&mut [u8]) -> io::Result<usize>) -> Result<usize> {
        self.blocks.drain(false, &mut self.writer)?;
        let (len, max_len) = (self.pending.len, self.blocks.max_pending());
        let end = max_len.min(len + len.clamp(FIRST_ROOM, ROOM_STEP));
        let buffer = &mut self.pending.buffer;
        if buffer.len() < end {
            if buffer.capacity() < end {
                buffer.reserve_exact(max_len.min(4 * end) - buffer.len());
            }
            buffer.resize(end, 0);
        }
        let added = source(&mut buffer[len..end])?;
        self.pending.len += added;
        // If even this much does not fit, the error should name the need of a whole block.
        self.blocks.admit(self.pending.len).or_else(|_| self.blocks.admit(max_len))?;
        self.blocks.submit(&mut self.pending, false);
        Ok(added)
    }

    fn write_pending(&mut self) -> Result<()> {
        while self.pending.len > 0 {
            self.blocks.drain(false, &mut self.writer)?;
            self.blocks.submit(&mut self.pending, true);
        }
        self.blocks.drain(true, &mut self.writer)
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, mut bytes: &[u8]) -> io::Result<usize> {
        Ok(self.guarded(|encoder| encoder.fill(|room| bytes.read(room)))?)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.guarded(Self::write_pending)?;
        self.writer.flush()
    }
}

impl<W> fmt::Debug for Encoder<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Encoder").finish_non_exhaustive()
    }
}
