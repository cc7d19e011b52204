//! Random access to a file of either format.

use super::index::Index;
use super::listed::Listed;
use crate::base::{input::Input, require};
use crate::error::{Error, Result, catching};
use crate::options::DecodeOptions;
use crate::read::{Cursor, read_buffered, to_range};
use std::io::{self, BufRead, Read, Seek, SeekFrom, Take};
use std::ops::{Range, RangeBounds};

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
    listed: Box<Listed>,
    cursor: Cursor,
    /// The blocks that are expected to be read next. The locator knows of those before `planned_end`.
    expected: Range<usize>,
    planned_end: usize,
    reads_ahead: bool,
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
        options.check_format(index.format())?;
        options.check_output(index.original_size())?;
        if reader.seek(SeekFrom::End(0))? != index.compressed_size() {
            return Err(Error::stale_index());
        }
        reader.rewind()?;
        let (listed, cursor) = (Box::new(Listed::new(index)), Cursor::new(&options.without_output_limit()));
        let input = Input::new(reader);
        Ok(Self { input, listed, cursor, expected: 0..0, planned_end: 0, reads_ahead: true, position: 0 })
    }

    /// The file's blocks.
    pub fn index(&self) -> &Index {
        &self.listed.index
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
            self.expect(self.index().block_at(start)..self.index().block_at(start + len - 1) + 1);
            self.cursor.clear();
        }
        self.position = start;
        self.take(len)
    }

    /// From now on, reading past the expected blocks decodes one block at a time.
    pub(super) fn stop_reading_ahead(&mut self) {
        self.reads_ahead = false;
    }

    fn expect(&mut self, blocks: Range<usize>) {
        self.cursor.engine.restart();
        self.planned_end = 0;
        self.expected = blocks;
    }

    /// Makes the locator yield `blocks`.
    fn plan(&mut self, blocks: Range<usize>) -> Result<()> {
        self.expect(self.expected.clone());
        self.listed.plan(&mut self.input, blocks.clone())?;
        self.planned_end = blocks.end;
        Ok(())
    }

    /// Makes the cursor hold the position, which is within the original.
    fn load(&mut self) -> Result<()> {
        let number = self.index().block_at(self.position);
        if self.expected.clone().next() != Some(number) {
            let reads_on =
                self.reads_ahead && !self.cursor.held.is_empty() && self.position == self.cursor.held.end;
            self.expect(number..if reads_on { self.index().blocks().len() } else { number + 1 });
        }
        let original = self.index().blocks()[number].original_range();
        match self.listed.enter_span_of(number) {
            Some(window) => self.cursor.hold_in_window(original, window),
            None => self.decode(number)?,
        }
        self.expected.start += 1;
        Ok(())
    }

    /// Decodes block `number`, after any blocks that it copies from.
    fn decode(&mut self, number: usize) -> Result<()> {
        if number >= self.planned_end {
            self.plan(self.expected.clone())?;
        }
        loop {
            match self.cursor.next_block(&mut self.input, &mut *self.listed) {
                // The damaged block may be one that only a later block copies from.
                Err(error) if error.is_bad_input() && self.planned_end > number + 1 => {
                    self.plan(number..number + 1)?
                }
                has_block => {
                    require(has_block?, "the blocks end before the index says")?;
                    let decoded = self.index().block_at(self.cursor.held.start);
                    self.listed.note_decoded(decoded);
                    if decoded == number {
                        return Ok(());
                    }
                }
            }
        }
    }
}

impl<R: Read + Seek> BufRead for SeekableDecoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.position < self.index().original_size() {
            let loaded = catching(|| {
                if !self.cursor.held.contains(&self.position) {
                    self.load()?;
                }
                self.cursor.bytes_at(self.position).map(drop)
            });
            if loaded.as_ref().is_err_and(|error| !error.is_transient()) {
                self.expect(0..0);
                self.cursor.clear();
            }
            loaded?;
        }
        Ok(self.cursor.bytes_at(self.position)?)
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

opaque_debug::implement!(SeekableDecoder<R>);
