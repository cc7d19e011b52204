//! The decompressor that does no I/O.

use super::progress::{Progress, Status};
use crate::base::input::Input;
use crate::error::Result;
use crate::options::DecodeOptions;
use crate::read::{RangeReader, TrailingData};
use std::io::{self, Read};

/// What comes after the input of one call.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Then {
    MoreLater,
    End,
}

/// The input of one call, as the reader that the state machines draw from.
struct Feed<'a>(&'a [u8], Then);

impl Read for Feed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self([], Then::MoreLater) => Err(io::ErrorKind::WouldBlock.into()),
            Self(bytes, _) => bytes.read(buffer),
        }
    }
}

/// Decompresses from one slice into another, for callers that have no [`Read`] to lend: C libraries,
/// async runtimes, browsers.
///
/// A block's bytes come out as soon as its last bit has gone in and its checksum holds. However input and
/// output are cut into slices, the time is linear. Threads work on the blocks that are in hand, so they gain
/// most with slices of several MB. Input that a call did not take must be passed again, unchanged. After an
/// error every call fails, until [`Self::reset`].
///
/// It never waits for input, but a call can take as long as decoding a block. With tokio, `AsyncDecoder` avoids that.
///
/// ```
/// use strz::{DecodeOptions, Decompressor, Status};
///
/// let packed = strz::compress(b"to be or not to be")?;
/// let mut decompressor = Decompressor::new(&DecodeOptions::new());
/// let (mut buffer, mut data) = ([0; 4], Vec::new());
/// for mut packet in packed.chunks(7) {
///     let mut status = Status::NeedsOutput;
///     while status == Status::NeedsOutput {
///         let progress = decompressor.decompress(packet, &mut buffer)?;
///         data.extend_from_slice(&buffer[..progress.written()]);
///         (packet, status) = (&packet[progress.read()..], progress.status());
///     }
/// }
/// // All the output is out already. This fails if the input was cut short.
/// let _ = decompressor.finish(&mut buffer)?;
/// assert_eq!(data, b"to be or not to be");
/// # Ok::<(), strz::Error>(())
/// ```
pub struct Decompressor {
    /// It may hold copies of bytes that were looked at, but not reported as taken.
    input: Input<()>,
    range_reader: RangeReader,
    total_in: u64,
}

impl Decompressor {
    /// A decompressor for concatenated streams, or with [`DecodeOptions::single_stream`] for one.
    pub fn new(options: &DecodeOptions) -> Self {
        Self { input: Input::new(()), range_reader: RangeReader::new(0..u64::MAX, options), total_in: 0 }
    }

    /// Takes input and gives output until one of them runs out. For a single stream it is [`Status::Done`]
    /// at that stream's end, and has then taken exactly its bytes. Otherwise another stream may always follow.
    pub fn decompress(&mut self, input: &[u8], output: &mut [u8]) -> Result<Progress> {
        self.run(Feed(input, Then::MoreLater), output)
    }

    /// Says that all the input was taken, and gives out the rest. Repeat it until it is [`Status::Done`].
    /// It fails if the input has ended within a stream.
    pub fn finish(&mut self, output: &mut [u8]) -> Result<Progress> {
        self.run(Feed(&[], Then::End), output)
    }

    /// Prepares for another input with the same options, and forgets what is left of this one, a failure too. It keeps
    /// its buffers and threads, which saves time on many small messages.
    pub fn reset(&mut self) {
        self.input.reset();
        self.range_reader.reset();
        self.total_in = 0;
    }

    /// How many bytes were taken in all.
    pub fn total_in(&self) -> u64 {
        self.total_in
    }

    /// How many bytes were given out in all. A call that fails may have given out verified bytes first.
    pub fn total_out(&self) -> u64 {
        self.range_reader.total_out
    }

    /// Once [`Self::finish`] is done: the bytes that followed the last stream of a `.bz2` file, if any did.
    pub fn trailing_data(&self) -> Option<TrailingData> {
        self.range_reader.trailing_data()
    }

    fn run(&mut self, Feed(bytes, then): Feed, output: &mut [u8]) -> Result<Progress> {
        let (start, end, written_before) =
            (self.total_in, self.total_in + bytes.len() as u64, self.range_reader.total_out);
        self.input.unread_from(end);
        let unseen = &bytes[(self.input.read_offset() - start) as usize..];
        let mut input = std::mem::replace(&mut self.input, Input::new(())).with_reader(Feed(unseen, then));
        let mut status = self.fill(&mut input, output);
        self.input = input.with_reader(());

        let understood = self.range_reader.understood_len(&self.input);
        self.total_in = match status {
            Ok(Status::NeedsInput) => end,
            // A block that was decoded ahead may reach past a shorter slice than the one it was seen in.
            _ => understood.clamp(start, self.input.read_offset()),
        };
        if matches!(status, Ok(Status::Done)) && self.total_in < understood {
            status = Ok(Status::NeedsInput);
        }
        let (read, written) =
            ((self.total_in - start) as usize, (self.range_reader.total_out - written_before) as usize);
        status.map(|status| Progress { read, written, status })
    }

    fn fill(&mut self, input: &mut Input<Feed>, mut output: &mut [u8]) -> Result<Status> {
        loop {
            let chunk = match self.range_reader.fill(input) {
                Ok([]) => return Ok(Status::Done),
                Ok(_) if output.is_empty() => return Ok(Status::NeedsOutput),
                Err(error) if error.is_transient() => return Ok(Status::NeedsInput),
                chunk => chunk?,
            };
            let len = chunk.len().min(output.len());
            let (filled, rest) = output.split_at_mut(len);
            filled.copy_from_slice(&chunk[..len]);
            output = rest;
            self.range_reader.consume(len);
        }
    }
}

opaque_debug::implement!(Decompressor);
