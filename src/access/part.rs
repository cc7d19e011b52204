//! One worker's part of a file that is divided by its compressed bytes.

use super::seekable::SeekableDecoder;
use super::split_bz2::SplitBz2;
use crate::base::input::Input;
use crate::error::{Fuse, Result, catching};
use crate::format::Format;
use crate::options::DecodeOptions;
use crate::stream::{read_buffered, to_range};
use std::fmt;
use std::io::{self, BufRead, Read, Seek};
use std::ops::{Range, RangeBounds};

/// The part's own blocks, and after them those that follow.
enum Blocks<R> {
    /// With the bytes of the original that are left of its own.
    Strz(Box<SeekableDecoder<R>>, u64),
    Bz2(Box<SplitBz2<R>>),
}

impl<R: Read + Seek> Blocks<R> {
    /// The next bytes, and whether they are the part's own. `reads_on` says whether others are wanted.
    fn fill(&mut self, reads_on: bool) -> Result<(&[u8], bool)> {
        match self {
            Self::Strz(_, 0) if !reads_on => Ok((&[], false)),
            Self::Strz(decoder, left) => {
                if *left == 0 {
                    decoder.stop_reading_ahead();
                }
                Ok((decoder.fill_buf()?, *left > 0))
            }
            Self::Bz2(blocks) => blocks.fill(reads_on),
        }
    }

    fn consume(&mut self, len: usize) {
        match self {
            Self::Strz(decoder, left) => {
                decoder.consume(len);
                *left = left.saturating_sub(len as u64);
            }
            Self::Bz2(blocks) => blocks.consume(len),
        }
    }
}

/// What is given out next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// The part's own bytes, and no others.
    Blocks,
    /// Nothing up to the first line break: an earlier part has that line.
    BeforeLines,
    /// The part's own bytes, and then others up to a line break.
    Lines,
    /// So many more bytes, which are at hand.
    Last(usize),
}

/// Decodes the blocks that *begin* within a range of a compressed file's bytes. However a file is divided
/// into ranges, every block goes to exactly one, and the parts joined in order are the original.
///
/// It works on `.strz` and on `.bz2`, and needs no first pass over either: it reads its range, the index of
/// a `.strz` file, and of a `.bz2` file the one block after its own. That block is verified, because the next
/// part could not tell a damaged block from a chance magic. A damaged block is thus an error in some part.
///
/// Only the checksum at a stream's end shows that intact blocks do not belong together: a `.bz2` block that was dropped,
/// doubled or moved, or `.strz` blocks of two versions of a file. Only a part that holds the whole stream can check it.
///
/// Blocks with far repeats go with the first block of their span, so that no two parts decode the same.
///
/// ```
/// use std::io::{Cursor, Read};
/// use strz::{DecodeOptions, Format, Options, PartDecoder};
///
/// let text: String = (0..50_000).map(|number| format!("line {number}\n")).collect();
/// let packed = Options::new().format(Format::Bz2).level(1).compress(text.as_bytes())?;
/// let mut lines = Vec::new();
/// for start in (0..packed.len() as u64).step_by(10_000) {
///     let mut part = String::new();
///     PartDecoder::whole_lines(Cursor::new(&packed), start..start + 10_000, &DecodeOptions::new())?
///         .read_to_string(&mut part)?;
///     lines.extend(part.lines().map(str::to_owned));
/// }
/// assert!(lines.iter().eq(text.lines()));
/// # Ok::<(), strz::Error>(())
/// ```
pub struct PartDecoder<R> {
    blocks: Blocks<R>,
    phase: Phase,
    options: DecodeOptions,
    given: u64,
    fuse: Fuse,
}

impl<R: Read + Seek> PartDecoder<R> {
    /// The blocks that begin within `compressed`, in the file that is all of `reader`. The output limit of
    /// `options` applies to the part.
    pub fn new(reader: R, compressed: impl RangeBounds<u64>, options: &DecodeOptions) -> Result<Self> {
        Self::open(reader, to_range(&compressed), options, Phase::Blocks)
    }

    /// The same, moved to line breaks: each line, however long, goes whole to exactly one part. To finish its
    /// last line a part reads on into the blocks after it.
    pub fn whole_lines(
        reader: R,
        compressed: impl RangeBounds<u64>,
        options: &DecodeOptions,
    ) -> Result<Self> {
        let range = to_range(&compressed);
        let phase = if range.contains(&0) { Phase::Lines } else { Phase::BeforeLines };
        Self::open(reader, range, options, phase)
    }

    fn open(mut reader: R, range: Range<u64>, options: &DecodeOptions, phase: Phase) -> Result<Self> {
        reader.rewind()?;
        let format = Format::of(&mut Input::new((&mut reader).take(8)), options.format)?;
        reader.rewind()?;
        let blocks = match format {
            Format::Strz => {
                let unlimited = DecodeOptions { output_limit: None, ..options.clone() };
                let mut decoder = SeekableDecoder::with_options(reader, &unlimited)?;
                let [start, end] =
                    [range.start, range.end].map(|offset| decoder.index().independent_from(offset));
                let len = decoder.range(start..end).limit();
                Blocks::Strz(Box::new(decoder), len)
            }
            Format::Bz2 => Blocks::Bz2(Box::new(SplitBz2::new(reader, range, options.resources))),
        };
        Ok(Self { blocks, phase, options: options.clone(), given: 0, fuse: Fuse::default() })
    }

    /// Moves on to bytes that are to be given out, and returns how many are at hand.
    fn advance(&mut self) -> Result<usize> {
        loop {
            if let Phase::Last(len) = self.phase {
                return Ok(len);
            }
            let (bytes, is_own) = self.blocks.fill(self.phase == Phase::Lines)?;
            let line_len = || memchr::memchr(b'\n', bytes).map(|at| at + 1);
            match self.phase {
                _ if bytes.is_empty() => self.phase = Phase::Last(0),
                Phase::BeforeLines => {
                    let (skipped, phase) =
                        line_len().map_or((bytes.len(), Phase::BeforeLines), |len| (len, Phase::Lines));
                    self.blocks.consume(skipped);
                    self.phase = phase;
                }
                _ if is_own => return Ok(bytes.len()),
                _ => match line_len() {
                    Some(len) => self.phase = Phase::Last(len),
                    None => return Ok(bytes.len()),
                },
            }
        }
    }
}

impl<R: Read + Seek> BufRead for PartDecoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.fuse.check()?;
        let advanced = catching(|| self.advance());
        let len = self.fuse.watch(advanced)?;
        self.options.check_output(self.given + len as u64)?;
        Ok(if len == 0 { &[] } else { &self.blocks.fill(true)?.0[..len] })
    }

    fn consume(&mut self, len: usize) {
        self.blocks.consume(len);
        self.given += len as u64;
        if let Phase::Last(left) = &mut self.phase {
            *left = left.saturating_sub(len);
        }
    }
}

impl<R: Read + Seek> Read for PartDecoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, buffer)
    }
}

impl<R> fmt::Debug for PartDecoder<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("PartDecoder").field("options", &self.options).finish_non_exhaustive()
    }
}
