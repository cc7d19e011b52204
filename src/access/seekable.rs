//! Random access to a file of either format.

use super::index::Index;
use super::planned_bz2::PlannedBz2;
use super::planned_strz::PlannedStrz;
use crate::base::{input::Input, require};
use crate::error::{Error, Result, catching};
use crate::format::Format;
use crate::options::DecodeOptions;
use crate::stream::{read_buffered, to_range};
use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom, Take};
use std::ops::{Range, RangeBounds};
use std::sync::Arc;

enum Blocks {
    Strz(Box<PlannedStrz>),
    Bz2(Box<PlannedBz2>),
}

/// Reads any part of a `.strz` or `.bz2` file, and decodes only the blocks that hold it.
///
/// The first read after a seek decodes one block; reading on past it decodes ahead in parallel. A
/// damaged block fails only the reads that touch it. Once all the blocks of a stream were read, they are also checked
/// to belong together.
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom};
///
/// let packed = strz::compress(b"to be or not to be")?;
/// let mut decoder = strz::SeekableDecoder::new(Cursor::new(packed))?;
/// let mut word = [0; 3];
/// decoder.seek(SeekFrom::Start(9))?;
/// decoder.read_exact(&mut word)?;
/// assert_eq!(&word, b"not");
/// # Ok::<(), strz::Error>(())
/// ```
pub struct SeekableDecoder<R> {
    input: Input<R>,
    options: DecodeOptions,
    index: Arc<Index>,
    blocks: Blocks,
    /// The bytes of the original that are planned and were not collected yet.
    expected: Range<u64>,
    reads_ahead: bool,
    /// The current block or a piece of it, and where that lies in the original.
    chunk: Vec<u8>,
    chunk_start: u64,
    position: u64,
}

impl<R: Read + Seek> SeekableDecoder<R> {
    /// Gets the index of the file that is all of `reader` as [`Index::read`] does, which for `.bz2` means
    /// decoding all of it once.
    pub fn new(reader: R) -> Result<Self> {
        Self::with_options(reader, &DecodeOptions::new())
    }

    /// The same with `options`, whose output limit applies to the length of the whole original.
    pub fn with_options(mut reader: R, options: &DecodeOptions) -> Result<Self> {
        let index = Index::read_with(&mut reader, options)?;
        Self::with_index(reader, index, options)
    }

    /// The same with an index that is at hand. Each block that is read is held against it. If the index is
    /// another file's, the read fails: with [`ErrorKind::StaleIndex`](crate::ErrorKind::StaleIndex), or as
    /// damage where it leads to no block at all.
    pub fn with_index(mut reader: R, index: Index, options: &DecodeOptions) -> Result<Self> {
        options.check_output(index.original_size())?;
        if reader.seek(SeekFrom::End(0))? != index.compressed_size() {
            return Err(Error::stale_index());
        }
        reader.rewind()?;
        let index = Arc::new(index);
        let blocks = match index.format() {
            Format::Strz => Blocks::Strz(Box::new(PlannedStrz::new(Arc::clone(&index), options.resources))),
            Format::Bz2 => Blocks::Bz2(Box::new(PlannedBz2::new(options.resources))),
        };
        let (input, options, chunk) = (Input::new(reader), options.clone(), Vec::new());
        Ok(Self {
            input,
            options,
            index,
            blocks,
            expected: 0..0,
            reads_ahead: true,
            chunk,
            chunk_start: 0,
            position: 0,
        })
    }

    /// The file's blocks.
    pub fn index(&self) -> &Index {
        &self.index
    }

    /// Gives up the underlying reader.
    pub fn into_inner(self) -> R {
        self.input.into_reader()
    }

    /// A reader of these bytes of the original, clipped at its end. It decodes just their blocks, in parallel.
    pub fn range(&mut self, original: impl RangeBounds<u64>) -> Take<&mut Self> {
        let Range { start, end } = to_range(&original);
        let len = end.min(self.index().original_size()).saturating_sub(start);
        if len > 0 {
            self.plan(self.index().block_at(start)..self.index().block_at(start + len - 1) + 1);
            self.chunk.clear();
        }
        self.position = start;
        self.take(len)
    }

    /// A reader of the blocks that *begin* within these bytes of the compressed file. However a file is
    /// divided among workers, each block thus goes to exactly one of them.
    ///
    /// ```
    /// use std::io::{Cursor, Read};
    ///
    /// let packed = strz::Options::new().block_size(1000).compress(&[7; 5000])?;
    /// let mut decoder = strz::SeekableDecoder::new(Cursor::new(packed))?;
    /// let mut data = Vec::new();
    /// decoder.blocks_starting_in(..100).read_to_end(&mut data)?;
    /// decoder.blocks_starting_in(100..).read_to_end(&mut data)?;
    /// assert_eq!(data, [7; 5000]);
    /// # Ok::<(), strz::Error>(())
    /// ```
    pub fn blocks_starting_in(&mut self, compressed: impl RangeBounds<u64>) -> Take<&mut Self> {
        let Range { start, end } = to_range(&compressed);
        self.range(self.index().original_from(start)..self.index().original_from(end))
    }

    /// From now on, reading past the plan decodes one block at a time.
    pub(super) fn stop_reading_ahead(&mut self) {
        self.reads_ahead = false;
    }

    fn plan(&mut self, blocks: Range<usize>) {
        let planned = &self.index.blocks()[blocks.clone()];
        let ends = planned.first().zip(planned.last());
        self.expected =
            ends.map_or(0..0, |(first, last)| first.original_range().start..last.original_range().end);
        match &mut self.blocks {
            Blocks::Strz(planned) => planned.plan(blocks),
            Blocks::Bz2(planned) => planned.plan(blocks),
        }
    }

    /// Makes `chunk` hold the position, which is within the original.
    fn load(&mut self) -> Result<()> {
        let number = self.index.block_at(self.position);
        if !self.expected.contains(&self.position) || self.index.block_at(self.expected.start) != number {
            let reads_on =
                !self.chunk.is_empty() && self.position == self.chunk_start + self.chunk.len() as u64;
            self.plan(
                number..if reads_on && self.reads_ahead { self.index.blocks().len() } else { number + 1 },
            );
        }
        while self.expected.start <= self.position {
            self.chunk_start = self.expected.start;
            let loaded = catching(|| {
                match &mut self.blocks {
                    Blocks::Strz(planned) => planned.next_chunk(&mut self.input, &mut self.chunk)?,
                    Blocks::Bz2(planned) => {
                        planned.next_chunk(&mut self.input, self.index.blocks(), &mut self.chunk)?
                    }
                }
                Ok(require(!self.chunk.is_empty(), "the blocks end before the index says")?)
            });
            if let Err(error) = loaded {
                self.chunk.clear();
                if !error.is_transient() {
                    self.plan(0..0);
                }
                return Err(error);
            }
            self.expected.start += self.chunk.len() as u64;
        }
        Ok(())
    }
}

impl<R: Read + Seek> BufRead for SeekableDecoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.position >= self.index().original_size() {
            return Ok(&[]);
        }
        if !(self.chunk_start..self.chunk_start + self.chunk.len() as u64).contains(&self.position) {
            self.load()?;
        }
        Ok(&self.chunk[(self.position - self.chunk_start) as usize..])
    }

    fn consume(&mut self, len: usize) {
        self.position = self.position.saturating_add(len as u64);
    }
}

impl<R: Read + Seek> Read for SeekableDecoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, buffer)
    }
}

impl<R: Read + Seek> Seek for SeekableDecoder<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(delta) => self.index().original_size().checked_add_signed(delta),
            SeekFrom::Current(delta) => self.position.checked_add_signed(delta),
        };
        self.position = position
            .ok_or_else(|| io::Error::new(io::ErrorKind::InvalidInput, "the position is out of range"))?;
        Ok(self.position)
    }
}

impl<R> fmt::Debug for SeekableDecoder<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("SeekableDecoder")
            .field("options", &self.options)
            .field("position", &self.position)
            .finish_non_exhaustive()
    }
}
