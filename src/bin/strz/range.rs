//! `--range`.

use crate::args::parse_size;
use crate::convert::copy_all;
use crate::failure::Failure;
use crate::files::input::Input;
use std::collections::VecDeque;
use std::io::{self, Write};
use strz::{DecodeOptions, Decoder, SeekableDecoder};

/// Some bytes of the original.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteRange {
    /// From a start up to an end.
    Span(u64, u64),
    /// So many at the end.
    Last(u64),
}

impl ByteRange {
    pub fn parse(text: &str) -> Result<Self, String> {
        if let Some(len) = text.strip_prefix('-') {
            return parse_size(len).map(Self::Last);
        }
        let (start, len) = text.split_once(':').ok_or("expected START:LEN, START: or -N")?;
        let start = parse_size(start)?;
        Ok(Self::Span(start, if len.is_empty() { u64::MAX } else { start.saturating_add(parse_size(len)?) }))
    }

    /// Writes those bytes of `input`: by its index if it can, else by reading from its start.
    pub fn copy(
        self,
        input: &mut Input,
        options: &DecodeOptions,
        output: &mut dyn Write,
    ) -> Result<(), Failure> {
        if input.is_seekable_strz()? {
            let mut decoder = SeekableDecoder::with_options(input, options)?;
            let range = match self {
                Self::Span(start, end) => start..end,
                Self::Last(len) => decoder.index().original_size().saturating_sub(len)..u64::MAX,
            };
            return copy_all(&mut decoder.range(range), output);
        }
        match self {
            Self::Span(start, end) => copy_all(&mut Decoder::with_range(input, start..end, options), output),
            Self::Last(len) => {
                let mut tail = Tail { bytes: VecDeque::new(), len: len.try_into().unwrap_or(usize::MAX) };
                copy_all(&mut Decoder::with_options(input, options), &mut tail)?;
                copy_all(&mut tail.bytes, output)
            }
        }
    }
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
        self.bytes.try_reserve(kept.len())?;
        self.bytes.extend(kept);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
