//! The encoder that finishes when it is dropped.

use super::encoder::Encoder;
use crate::error::Result;
use std::io::{self, Write};
use std::{fmt, thread};

/// An [`Encoder`] that finishes its stream when it is dropped, also behind a `Box<dyn Write>`.
///
/// Dropping cannot report an error, so call [`finish`](Self::finish) where you can. A panic leaves the stream
/// unfinished, so that no decoder takes it for complete. An early return with `?` does finish it.
///
/// ```
/// use std::io::Write;
///
/// let mut packed = Vec::new();
/// let mut writer: Box<dyn Write> = Box::new(strz::Encoder::new(&mut packed).auto_finish());
/// writer.write_all(b"to be or not to be")?;
/// drop(writer);
/// assert_eq!(strz::decompress(&packed)?, b"to be or not to be");
/// # Ok::<(), strz::Error>(())
/// ```
pub struct AutoFinishEncoder<W: Write> {
    /// `None` only while it is taken apart.
    encoder: Option<Encoder<W>>,
    /// One that a destructor makes during a panic is not cut short by that panic.
    began_in_a_panic: bool,
}

const IS_WHOLE: &str = "the encoder is taken only by value";

impl<W: Write> AutoFinishEncoder<W> {
    pub(super) fn new(encoder: Encoder<W>) -> Self {
        Self { encoder: Some(encoder), began_in_a_panic: thread::panicking() }
    }

    fn encoder(&self) -> &Encoder<W> {
        self.encoder.as_ref().expect(IS_WHOLE)
    }

    fn encoder_mut(&mut self) -> &mut Encoder<W> {
        self.encoder.as_mut().expect(IS_WHOLE)
    }

    /// As [`Encoder::finish`].
    pub fn finish(mut self) -> Result<W> {
        self.encoder.take().expect(IS_WHOLE).finish()
    }

    /// As [`Encoder::try_finish`].
    pub fn try_finish(&mut self) -> Result<()> {
        self.encoder_mut().try_finish()
    }

    /// The underlying writer.
    pub fn get_ref(&self) -> &W {
        self.encoder().get_ref()
    }

    /// The underlying writer. Writing to it damages the stream.
    pub fn get_mut(&mut self) -> &mut W {
        self.encoder_mut().get_mut()
    }

    /// How many bytes it has taken.
    pub fn total_in(&self) -> u64 {
        self.encoder().total_in()
    }

    /// How many bytes it has written to the underlying writer.
    pub fn total_out(&self) -> u64 {
        self.encoder().total_out()
    }
}

impl<W: Write> Write for AutoFinishEncoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.encoder_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.encoder_mut().flush()
    }
}

impl<W: Write> Drop for AutoFinishEncoder<W> {
    fn drop(&mut self) {
        if let Some(encoder) = self.encoder.as_mut().filter(|_| self.began_in_a_panic || !thread::panicking())
        {
            _ = encoder.try_finish();
        }
    }
}

impl<W: Write> fmt::Debug for AutoFinishEncoder<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("AutoFinishEncoder").finish_non_exhaustive()
    }
}
