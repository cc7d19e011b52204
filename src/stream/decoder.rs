//! The streaming decoder.

use super::bz2_blocks::{Bz2Blocks, TrailingData};
use super::strz_blocks::{StrzBlocks, Unpacked, Within};
use crate::base::input::Input;
use crate::error::{Fuse, Result};
use crate::format::Format;
use crate::options::DecodeOptions;
use crate::pipeline::Recycler;
use std::fmt;
use std::io::{self, BufRead, Read};
use std::ops::{Bound, Range, RangeBounds};

enum Blocks {
    Unread,
    Strz(StrzBlocks<Within, Unpacked>),
    Bz2(Bz2Blocks),
}

/// Decompresses `.strz` or `.bz2`, told by content, in parallel and in bounded memory.
///
/// It reads all concatenated streams, up to the end of the input. No byte is yielded before its
/// block's checksum is verified, and after an error every call fails. It buffers on both sides;
/// its [`BufRead`] yields the blocks without a copy.
///
/// ```
/// use std::io::Read;
///
/// let packed = [strz::compress(b"to be ")?, strz::compress(b"or not")?].concat();
/// let mut text = String::new();
/// strz::Decoder::new(&packed[..]).read_to_string(&mut text)?;
/// assert_eq!(text, "to be or not");
/// # Ok::<(), strz::Error>(())
/// ```
pub struct Decoder<R> {
    input: Input<R>,
    options: DecodeOptions,
    blocks: Blocks,
    outputs: Recycler,
    chunk: Vec<u8>,
    consumed: usize,
    /// The bytes that are wanted, and how many were decoded.
    range: Range<u64>,
    decoded: u64,
    fuse: Fuse,
}

impl<R: Read> Decoder<R> {
    /// A decoder with the default options. It reads nothing yet.
    pub fn new(reader: R) -> Self {
        Self::with_options(reader, &DecodeOptions::new())
    }

    /// A decoder with `options`.
    pub fn with_options(reader: R, options: &DecodeOptions) -> Self {
        Self::with_range(reader, .., options)
    }

    /// A decoder that yields only these bytes of the original, clipped at its end, and reads no further.
    /// It passes over earlier `.strz` blocks without decoding them. Where the input can seek,
    /// [`SeekableDecoder`](crate::SeekableDecoder) need not even read them.
    pub fn with_range(reader: R, range: impl RangeBounds<u64>, options: &DecodeOptions) -> Self {
        Self {
            range: to_range(&range),
            input: Input::new(reader),
            options: options.clone(),
            blocks: Blocks::Unread,
            outputs: Recycler::default(),
            chunk: Vec::new(),
            consumed: 0,
            decoded: 0,
            fuse: Fuse::default(),
        }
    }

    /// Once all is read: the bytes that followed the last stream of a `.bz2` file, if any did.
    /// After a `.strz` stream, any but zeros are an error.
    pub fn trailing_data(&self) -> Option<TrailingData> {
        match &self.blocks {
            Blocks::Bz2(blocks) => blocks.trailing,
            Blocks::Unread | Blocks::Strz(_) => None,
        }
    }

    /// The underlying reader.
    pub fn get_ref(&self) -> &R {
        self.input.reader()
    }

    /// Gives up the underlying reader, which may have been read ahead.
    pub fn into_inner(self) -> R {
        self.input.into_reader()
    }

    /// Leaves `chunk` empty at the end.
    fn next_chunk(&mut self) -> Result<()> {
        loop {
            let skipped = match &mut self.blocks {
                Blocks::Unread => {
                    let resources = self.options.resources;
                    self.blocks = match Format::of(&mut self.input)? {
                        Format::Strz => {
                            Blocks::Strz(StrzBlocks::new(Within::new(self.range.clone()), resources))
                        }
                        Format::Bz2 => Blocks::Bz2(Bz2Blocks::new(resources)),
                    };
                    continue;
                }
                Blocks::Bz2(_) if self.decoded >= self.range.end => {
                    self.chunk.clear();
                    0
                }
                Blocks::Bz2(blocks) => blocks.next_chunk(&mut self.input, &mut self.chunk).map(|()| 0)?,
                Blocks::Strz(blocks) => {
                    blocks.unpack_next(&mut self.input, &mut self.outputs, &mut self.chunk)?;
                    blocks.source.skipped
                }
            };
            let (start, len) = (skipped + self.decoded, self.chunk.len() as u64);
            self.decoded += len;
            self.options.check_output(self.decoded)?;
            let within = |position: u64| position.saturating_sub(start).min(len) as usize;
            self.consumed = within(self.range.start).min(within(self.range.end));
            if len == 0 || self.consumed < within(self.range.end) {
                self.chunk.truncate(within(self.range.end));
                return Ok(());
            }
        }
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.consumed >= self.chunk.len() {
            self.fuse.check()?;
            // Dropping the pipeline cancels the blocks that were read ahead.
            let result =
                self.next_chunk().inspect_err(|_| (self.blocks, self.chunk) = (Blocks::Unread, Vec::new()));
            self.fuse.watch(result)?;
        }
        Ok(&self.chunk[self.consumed..])
    }

    fn consume(&mut self, len: usize) {
        self.consumed += len;
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, buffer)
    }
}

/// `bounds` as a plain range.
pub fn to_range(bounds: &impl RangeBounds<u64>) -> Range<u64> {
    let start = match bounds.start_bound() {
        Bound::Included(&start) => start,
        Bound::Excluded(start) => start.saturating_add(1),
        Bound::Unbounded => 0,
    };
    let end = match bounds.end_bound() {
        Bound::Included(last) => last.saturating_add(1),
        Bound::Excluded(&end) => end,
        Bound::Unbounded => u64::MAX,
    };
    start..end
}

/// [`Read::read`] for a [`BufRead`].
pub fn read_buffered(reader: &mut impl BufRead, buffer: &mut [u8]) -> io::Result<usize> {
    if buffer.is_empty() {
        return Ok(0);
    }
    let len = reader.fill_buf()?.read(buffer)?;
    reader.consume(len);
    Ok(len)
}

impl<R> fmt::Debug for Decoder<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Decoder").field("options", &self.options).finish_non_exhaustive()
    }
}
