//! One worker's part of a file that is divided by its compressed bytes.

use super::cut::CutFinder;
use super::index::Index;
use super::seekable::SeekableDecoder;
use super::split_bz2::SplitBz2;
use crate::base::input::Input;
use crate::error::{Error, ErrorKind, Fuse, Result, catching};
use crate::format::Format;
use crate::options::DecodeOptions;
use crate::read::{read_buffered, to_range};
use std::io::{self, BufRead, Read, Seek};
use std::ops::{Range, RangeBounds};

/// The part's own blocks, and after them those that follow.
enum Blocks<R> {
    /// From an index, with the number of its own bytes that are left.
    Listed(Box<SeekableDecoder<R>>, u64),
    Scanned(Box<SplitBz2<R>>),
}

impl<R: Read + Seek> Blocks<R> {
    /// The next bytes, and whether they are the part's own. `reads_on` says whether others are wanted.
    fn fill(&mut self, reads_on: bool) -> Result<(&[u8], bool)> {
        match self {
            Self::Listed(_, 0) if !reads_on => Ok((&[], false)),
            Self::Listed(decoder, left) => {
                if *left == 0 {
                    decoder.stop_reading_ahead();
                }
                Ok((decoder.fill_buf()?, *left > 0))
            }
            Self::Scanned(blocks) => blocks.fill(reads_on),
        }
    }

    fn consume(&mut self, len: usize) {
        match self {
            Self::Listed(decoder, left) => {
                decoder.consume(len);
                *left = left.saturating_sub(len as u64);
            }
            Self::Scanned(blocks) => blocks.position += len as u64,
        }
    }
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
    /// The search for the end of a record that an earlier part has, until that is found.
    start: Option<Box<CutFinder>>,
    /// The search for the end of the last record, in the blocks after its own. `None` if whole blocks are wanted.
    end: Option<Box<CutFinder>>,
    /// How many of the next bytes are known to be the part's, and whether they are its last.
    at_hand: usize,
    has_ended: bool,
    options: DecodeOptions,
    given: u64,
    fuse: Fuse,
}

impl<R: Read + Seek> PartDecoder<R> {
    /// The blocks that begin within `compressed`, in the file that is all of `reader`. The output limit of
    /// `options` applies to the part.
    pub fn new(reader: R, compressed: impl RangeBounds<u64>, options: &DecodeOptions) -> Result<Self> {
        catching(|| Self::open(reader, to_range(&compressed), None, options))
    }

    /// The same, moved to line breaks: each line, however long, goes whole to exactly one part. To finish its
    /// last line a part reads on into the blocks after it.
    pub fn whole_lines(
        reader: R,
        compressed: impl RangeBounds<u64>,
        options: &DecodeOptions,
    ) -> Result<Self> {
        Self::whole_records(reader, compressed, b"\n", options)
    }

    /// The same for records that end with `delimiter`, such as `</page>`, which can have any length but 0. The records
    /// are those that splitting the whole original from left to right gives, also if the delimiter can overlap itself.
    pub fn whole_records(
        reader: R,
        compressed: impl RangeBounds<u64>,
        delimiter: &[u8],
        options: &DecodeOptions,
    ) -> Result<Self> {
        if delimiter.is_empty() {
            return Err(Error::new(ErrorKind::InvalidOptions, "the delimiter is empty"));
        }
        catching(|| Self::open(reader, to_range(&compressed), Some(delimiter), options))
    }

    fn open(
        mut reader: R,
        range: Range<u64>,
        delimiter: Option<&[u8]>,
        options: &DecodeOptions,
    ) -> Result<Self> {
        let new_finder = || delimiter.map(|delimiter| Box::new(CutFinder::new(delimiter)));
        let (start, end) = (new_finder().filter(|_| !range.contains(&0)), new_finder());
        reader.rewind()?;
        let format = Format::of(&mut Input::new((&mut reader).take(8)), options.format)?;
        reader.rewind()?;
        // The limit applies to the part, and not to the blocks around it.
        let unlimited = options.without_output_limit();
        let blocks = if format == Format::Bz2 && !options.is_single_stream {
            Blocks::Scanned(Box::new(SplitBz2::new(reader, range, &unlimited)))
        } else {
            let read_index = if options.is_single_stream { Index::of_first_stream } else { Index::read_with };
            let index = read_index(&mut reader, &unlimited)?;
            let [start, end] = [range.start, range.end].map(|offset| index.independent_from(offset));
            let mut decoder = Box::new(SeekableDecoder::with_index(reader, index, &unlimited)?);
            let len = decoder.range(start..end).limit();
            Blocks::Listed(decoder, len)
        };
        let (options, fuse) = (options.clone(), Fuse::default());
        Ok(Self { blocks, start, end, at_hand: 0, has_ended: false, options, given: 0, fuse })
    }

    /// Moves on to bytes that are to be given out, or to the part's end.
    fn advance(&mut self) -> Result<()> {
        while self.at_hand == 0 && !self.has_ended {
            // A part in which no record starts reads on only as far as a delimiter could straddle its end.
            let reads_on = self.end.as_ref().is_some_and(|end| {
                self.start.as_ref().is_none_or(|start| start.searched > 0 && !end.has_caught_up())
            });
            let (bytes, is_own) = self.blocks.fill(reads_on)?;
            let cut = self.end.as_mut().filter(|_| !is_own).and_then(|end| end.search(bytes));
            self.has_ended = bytes.is_empty() || cut.is_some();
            let bytes = &bytes[..cut.unwrap_or(bytes.len())];
            let first = self.start.as_mut().map_or(Some(0), |start| start.search(bytes));
            self.start.take_if(|_| first.is_some());
            let skipped = first.unwrap_or(bytes.len());
            self.at_hand = bytes.len() - skipped;
            self.blocks.consume(skipped);
        }
        Ok(())
    }
}

impl<R: Read + Seek> BufRead for PartDecoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.fuse.check()?;
        let advanced = catching(|| self.advance());
        self.fuse.watch(advanced)?;
        self.options.check_output(self.given + self.at_hand as u64)?;
        Ok(if self.at_hand == 0 { &[] } else { &self.blocks.fill(true)?.0[..self.at_hand] })
    }

    fn consume(&mut self, len: usize) {
        let len = len.min(self.at_hand);
        self.blocks.consume(len);
        self.given += len as u64;
        self.at_hand -= len;
    }
}

impl<R: Read + Seek> Read for PartDecoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, buffer)
    }
}

opaque_debug::implement!(PartDecoder<R>);
