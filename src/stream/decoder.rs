//! The streaming decoder.

use super::bz2_blocks::{Bz2Blocks, TrailingData};
use super::strz_blocks::{StrzBlocks, Unpacked};
use crate::base::input::Input;
use crate::container::reader::Reader;
use crate::error::{Error, ErrorKind, Fuse, Result};
use crate::format::Format;
use crate::options::DecodeOptions;
use crate::pipeline::Recycler;
use std::fmt;
use std::io::{self, BufRead, Read};

enum Blocks {
    Unread,
    Strz(StrzBlocks<Reader, Unpacked>),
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
        Self {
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

    /// Leaves `chunk` empty at the end of the input.
    fn next_chunk(&mut self) -> Result<()> {
        match &mut self.blocks {
            Blocks::Unread => {
                self.blocks = match Format::of(&mut self.input)? {
                    Format::Strz => Blocks::Strz(StrzBlocks::new(Reader::default(), self.options.resources)),
                    Format::Bz2 => Blocks::Bz2(Bz2Blocks::new(self.options.resources)),
                };
                return self.next_chunk();
            }
            Blocks::Bz2(blocks) => blocks.next_chunk(&mut self.input, &mut self.chunk)?,
            Blocks::Strz(blocks) => {
                _ = blocks.unpack_next(&mut self.input, &mut self.outputs, &mut self.chunk)?
            }
        }
        self.decoded += self.chunk.len() as u64;
        match self.options.output_limit {
            Some(limit) if self.decoded > limit => Err(Error::new(
                ErrorKind::OutputLimit,
                format!("the output exceeds the limit of {limit} bytes"),
            )),
            _ => Ok(()),
        }
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.consumed >= self.chunk.len() {
            self.fuse.check()?;
            self.consumed = 0;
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
