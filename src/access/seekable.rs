//! Random access to a `.strz` file.

use super::index::Index;
use crate::base::{input::Input, require};
use crate::container::reader::{Place, Step, read_header};
use crate::error::{Result, catching};
use crate::options::DecodeOptions;
use crate::pipeline::Recycler;
use crate::stream::{Source, StrzBlocks, Unpacked, read_buffered, to_range};
use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom, Take};
use std::ops::{Range, RangeBounds};

/// Yields the planned blocks, from where the index says they are.
struct Planned {
    index: Index,
    unread: Range<usize>,
}

impl<R: Read + Seek> Source<R> for Planned {
    fn step(&mut self, input: &mut Input<R>) -> Result<Step> {
        let Some(number) = self.unread.clone().next() else { return Ok(Step::End) };
        let block = &self.index.blocks()[number];
        let (original, compressed) = (block.original_range(), block.compressed_range());
        let place = Place { number: number as u64, offset: compressed.start };
        input.seek(place.offset)?;
        let (header, header_len) = read_header(input).map_err(|error| place.blame(error))?;
        let found = (header.kind, header.len, header.offset, header_len as u64 + header.body_len);
        let listed = (
            block.kind,
            original.end - original.start,
            block.offset_in_stream,
            compressed.end - compressed.start,
        );
        require(found == listed, "a block is not the one that the index lists")
            .map_err(|fault| place.blame(fault.into()))?;
        self.unread.start += 1;
        Ok(Step::Block(place, header))
    }
}

/// Reads any part of a `.strz` file, and decodes only the blocks that hold it.
///
/// The first read after a seek decodes one block; reading on past it decodes ahead in parallel. A
/// damaged block fails only the reads that touch it.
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
    blocks: StrzBlocks<Planned, Unpacked>,
    /// The planned blocks that were not collected yet.
    expected: Range<usize>,
    outputs: Recycler,
    /// The current block, and where it lies in the original.
    chunk: Vec<u8>,
    chunk_start: u64,
    position: u64,
}

impl<R: Read + Seek> SeekableDecoder<R> {
    /// Reads the index of the file that is all of `reader`, as [`Index::read`] does.
    pub fn new(reader: R) -> Result<Self> {
        Self::with_options(reader, &DecodeOptions::new())
    }

    /// The same with `options`, whose output limit applies to the length of the whole original.
    pub fn with_options(mut reader: R, options: &DecodeOptions) -> Result<Self> {
        reader.rewind()?;
        let mut input = Input::new(reader);
        let index = catching(|| Index::from_trailers(&mut input))?;
        options.check_output(index.original_size())?;
        let blocks = StrzBlocks::new(Planned { index, unread: 0..0 }, options.resources);
        let (options, outputs) = (options.clone(), Recycler::default());
        Ok(Self {
            input,
            options,
            blocks,
            expected: 0..0,
            outputs,
            chunk: Vec::new(),
            chunk_start: 0,
            position: 0,
        })
    }

    /// The file's blocks.
    pub fn index(&self) -> &Index {
        &self.blocks.source.index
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

    fn plan(&mut self, blocks: Range<usize>) {
        self.blocks.restart();
        self.blocks.source.unread = blocks.clone();
        self.expected = blocks;
    }

    /// Makes `chunk` the block at the position, which is within the original.
    fn load(&mut self) -> Result<()> {
        let number = self.index().block_at(self.position);
        if self.expected.is_empty() || self.expected.start != number {
            let reads_on =
                !self.chunk.is_empty() && self.position == self.chunk_start + self.chunk.len() as u64;
            self.plan(number..if reads_on { self.index().blocks().len() } else { number + 1 });
        }
        self.chunk_start = self.index().blocks()[number].original_range().start;
        let loaded =
            catching(|| self.blocks.unpack_next(&mut self.input, &mut self.outputs, &mut self.chunk));
        match &loaded {
            Ok(()) => self.expected.start += 1,
            Err(error) if error.is_transient() => {}
            Err(_) => self.plan(0..0),
        }
        loaded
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
