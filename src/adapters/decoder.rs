//! The streaming decoder.

use crate::base::input::Input;
use crate::options::DecodeOptions;
use crate::read::{RangeReader, TrailingData, read_buffered, to_range};
use std::io::{self, BufRead, Read};
use std::ops::RangeBounds;

/// Decompresses `.strz` or `.bz2`, told by content, in parallel and in bounded memory.
///
/// It reads all concatenated streams, up to the end of the input. No byte is yielded before its
/// block's checksum is verified. It buffers on both sides; its [`BufRead`] yields the blocks without a copy.
///
/// If the reader gives `WouldBlock` or `TimedOut`, the decoder first yields all that it can, and then passes
/// the error on; nothing is lost, and the call can be repeated. After any other error every call fails.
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
    range_reader: RangeReader,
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
    ///
    /// If it stops before a stream's end, it cannot notice a whole `.bz2` block that was dropped, doubled or moved.
    pub fn with_range(reader: R, range: impl RangeBounds<u64>, options: &DecodeOptions) -> Self {
        Self { input: Input::new(reader), range_reader: RangeReader::new(to_range(&range), options) }
    }

    /// Once all is read: the bytes that followed the last stream of a `.bz2` file, if any did.
    /// After a `.strz` stream, any but zeros are an error.
    pub fn trailing_data(&self) -> Option<TrailingData> {
        self.range_reader.trailing_data()
    }

    /// The underlying reader.
    pub fn get_ref(&self) -> &R {
        self.input.reader()
    }

    /// The underlying reader. Reading from it takes bytes out of the stream.
    pub fn get_mut(&mut self) -> &mut R {
        self.input.reader_mut()
    }

    /// How many compressed bytes it has used. They may be ahead of the bytes that it has yielded.
    pub fn total_in(&self) -> u64 {
        self.range_reader.understood_len(&self.input)
    }

    /// How many bytes it has yielded.
    pub fn total_out(&self) -> u64 {
        self.range_reader.total_out
    }

    /// Gives up the underlying reader, which may have been read ahead.
    pub fn into_inner(self) -> R {
        self.input.into_reader()
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        Ok(self.range_reader.fill(&mut self.input)?)
    }

    fn consume(&mut self, len: usize) {
        self.range_reader.consume(len);
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, buffer)
    }
}

opaque_debug::implement!(Decoder<R>);
