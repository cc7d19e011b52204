//! `--range`.

use super::decompress::copy_decoded;
use super::index;
use super::job::Job;
use crate::console::Failure;
use crate::files::input::InputFile;
use crate::files::output::Output;
use crate::flags::ByteRange;
use std::collections::VecDeque;
use std::io::{self, Seek, Write};
use std::ops::Range;
use strz::tools::copy_all;
use strz::{Decoder, ErrorKind, Format, Index, SeekableDecoder, TrailingData};

/// Writes those bytes of `input`: by an index if there is one, else by reading from its start. Returns what follows
/// the last stream, if the range reaches it.
pub fn copy(
    job: &mut Job,
    mut range: ByteRange,
    input: &mut InputFile,
    output: &mut Output,
) -> Result<Option<TrailingData>, Failure> {
    // Reading all of a file in order checks all of it, its parity too.
    let format = input.seekable_format()?.filter(|_| !matches!(range, ByteRange::Span(0, u64::MAX)));
    if format == Some(Format::Strz) {
        let mut decoder = SeekableDecoder::with_options(input, job.decode)?;
        let span = span_of(range, decoder.index());
        copy_all(&mut decoder.range(span), output)?;
        return Ok(None);
    }
    if format == Some(Format::Bz2)
        && let Some(index) = index::find(job, input)?
    {
        let (span, trailing) = (span_of(range, &index), index.trailing_data());
        let reaches_the_end = span.end > index.original_size();
        let copied = SeekableDecoder::with_index(&mut *input, index, job.decode)
            .and_then(|mut decoder| Ok(copy_all(&mut decoder.range(span.clone()), output)?));
        match copied {
            // Either the index or the file is wrong, and reading the file alone tells which.
            Err(error) if error.is_bad_input() || error.kind() == ErrorKind::StaleIndex => {
                index::distrust(job, &error);
                if output.bytes_written > 0 {
                    range = ByteRange::Span(span.start + output.bytes_written, span.end);
                }
                input.rewind()?;
            }
            copied => {
                copied?;
                return Ok(if reaches_the_end { trailing } else { None });
            }
        }
    }
    copy_from_the_start(job, range, input, output)
}

fn span_of(range: ByteRange, index: &Index) -> Range<u64> {
    match range {
        ByteRange::Span(start, end) => start..end,
        ByteRange::Last(len) => index.original_size().saturating_sub(len)..u64::MAX,
    }
}

fn copy_from_the_start(
    job: &Job,
    range: ByteRange,
    input: &mut InputFile,
    output: &mut Output,
) -> Result<Option<TrailingData>, Failure> {
    Ok(match range {
        ByteRange::Span(start, end) => {
            let mut decoder = Decoder::with_range(input.non_blocking(), start..end, job.decode);
            copy_decoded(&mut decoder, output)?;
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
    })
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
