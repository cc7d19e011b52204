//! `--range`.

use crate::failure::Failure;
use crate::files::input::InputFile;
use crate::job::{Job, copy_all};
use crate::units::ByteRange;
use std::collections::VecDeque;
use std::io::{self, Write};
use strz::{Decoder, Format, SeekableDecoder};

/// Writes those bytes of `input`: by its index if it can, else by reading from its start.
pub fn copy(
    job: &mut Job,
    range: ByteRange,
    input: &mut InputFile,
    output: &mut dyn Write,
) -> Result<(), Failure> {
    if input.seekable_format()? == Some(Format::Strz) {
        let mut decoder = SeekableDecoder::with_options(input, job.decode)?;
        let range = match range {
            ByteRange::Span(start, end) => start..end,
            ByteRange::Last(len) => decoder.index().original_size().saturating_sub(len)..u64::MAX,
        };
        return copy_all(&mut decoder.range(range), output);
    }
    let trailing = match range {
        ByteRange::Span(start, end) => {
            let mut decoder = Decoder::with_range(input, start..end, job.decode);
            copy_all(&mut decoder, output)?;
            decoder.trailing_data()
        }
        ByteRange::Last(len) => {
            let _for_the_tail = strz::tools::memory::Lease::of(len);
            let mut tail = Tail { bytes: VecDeque::new(), len: len.try_into().unwrap_or(usize::MAX) };
            let mut decoder = Decoder::with_options(input, job.decode);
            copy_all(&mut decoder, &mut tail)?;
            copy_all(&mut tail.bytes, output)?;
            decoder.trailing_data()
        }
    };
    job.warn_of_trailing(trailing);
    Ok(())
}

/// Keeps the last `len` bytes that are written to it.
struct Tail {
    bytes: VecDeque<u8>,
    len: usize,
}

impl Write for Tail {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let kept = &bytes[bytes.len().saturating_sub(self.len)..];
        self.bytes.drain(..self.bytes.len().saturating_sub(self.len - kept.len()));
        let wanted = self.bytes.len() + kept.len();
        if wanted > self.bytes.capacity() {
            let capacity = (wanted + wanted / 4).min(self.len);
            self.bytes.try_reserve_exact(capacity - self.bytes.len()).map_err(|_| {
                let message = format!("the range needs {} MB of memory", self.len.div_ceil(1_000_000));
                io::Error::new(io::ErrorKind::OutOfMemory, message)
            })?;
        }
        self.bytes.extend(kept);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
