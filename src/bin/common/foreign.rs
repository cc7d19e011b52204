//! Reads gzip, xz and zstd. Only the commands do, so that the library needs none of their crates.

use lzma_rust2::XzReader;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};
use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::path::Path;

/// The extensions of these formats, and what replaces them.
pub const EXTENSIONS: [(&str, &str); 6] =
    [("gz", ""), ("xz", ""), ("zst", ""), ("tgz", "tar"), ("txz", "tar"), ("tzst", "tar")];

/// Neither xz nor zstd writes a longer window.
const MAX_WINDOW: u64 = 1 << 31;
/// The zstd decoder doubles its buffer when the window is full, and for a moment has both.
const ZSTD_BYTES_PER_WINDOW_BYTE: u64 = 3;

/// A format of another compressor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Foreign {
    Gzip,
    Xz,
    Zstd,
}

const MAGICS: [(&[u8], Foreign); 4] = [
    (b"\x1f\x8b", Foreign::Gzip),
    (b"\xfd7zXZ\0", Foreign::Xz),
    (b"\x28\xb5\x2f\xfd", Foreign::Zstd),
    // This starts a skippable frame, which pzstd writes first. The low bits of its first byte may be any.
    (b"\x50\x2a\x4d\x18", Foreign::Zstd),
];

impl Foreign {
    /// Reads only as far as the input could still be in one of the formats, since more may be long in coming. Returns
    /// what it has read too. Input that ends within a magic counts only if `path` is named as compressed.
    pub fn detect(mut reader: impl Read, path: Option<&Path>) -> io::Result<(Option<Self>, Vec<u8>)> {
        let (mut start, mut is_at_end) = (Vec::new(), false);
        loop {
            let mut usual = start.clone();
            usual.iter_mut().take(1).filter(|byte| **byte & 0xf0 == 0x50_u8).for_each(|byte| *byte = 0x50);
            match MAGICS.iter().find(|(magic, _)| magic.starts_with(&usual)) {
                Some(&(magic, format)) if magic.len() == start.len() => return Ok((Some(format), start)),
                Some(&(_, format)) if is_at_end => {
                    let is_cut = !start.is_empty() && path.and_then(extension_of).is_some();
                    return Ok((is_cut.then_some(format), start));
                }
                Some(_) => is_at_end = reader.by_ref().take(1).read_to_end(&mut start)? == 0,
                None => return Ok((None, start)),
            }
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
        }
    }
}

/// The entry of [`EXTENSIONS`] that `path` has.
pub fn extension_of(path: &Path) -> Option<(&'static str, &'static str)> {
    let extension = path.extension()?;
    EXTENSIONS.into_iter().find(|(known, _)| extension.eq_ignore_ascii_case(known))
}

/// The compressed input. The decoders turn every error into one of their own, so it keeps note of what really happened.
struct Source<R> {
    reader: R,
    failure: Option<io::Error>,
    is_at_end: bool,
}

impl<R: Read> Read for Source<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.reader.read(buffer) {
                Ok(len) => {
                    self.is_at_end = len == 0;
                    return Ok(len);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(self.failure.insert(error).kind().into()),
            }
        }
    }
}

/// A member of gzip, a stream of xz or a frame of zstd. Each is read to its end and no further.
enum Member<R: BufRead> {
    None(R),
    Gzip(flate2::bufread::GzDecoder<R>),
    Xz(Box<XzReader<R>>),
    /// With the length of what it has given so far.
    Zstd(Box<FrameDecoder>, R, u64),
}

impl<R: BufRead> Member<R> {
    fn into_input(self) -> R {
        match self {
            Self::None(input) | Self::Zstd(_, input, _) => input,
            Self::Gzip(decoder) => decoder.into_inner(),
            Self::Xz(decoder) => decoder.into_inner(),
        }
    }

    /// Gives nothing only once its checksum has held.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::None(_) => Ok(0),
            Self::Gzip(decoder) => decoder.read(buffer),
            Self::Xz(decoder) => decoder.read(buffer),
            Self::Zstd(decoder, input, total) => {
                while decoder.can_collect() == 0 && !decoder.is_finished() {
                    decoder
                        .decode_blocks(&mut *input, BlockDecodingStrategy::UptoBlocks(1))
                        .map_err(io::Error::other)?;
                }
                let len = decoder.read(buffer)?;
                *total += len as u64;
                let is_right = || {
                    decoder
                        .get_checksum_from_data()
                        .is_none_or(|sum| Some(sum) == decoder.get_calculated_checksum())
                        && [0, *total].contains(&decoder.content_size())
                };
                if len > 0 || is_right() {
                    Ok(len)
                } else {
                    Err(io::Error::other("the checksum or the length is wrong"))
                }
            }
        }
    }
}

/// The contents of all the members of a file. Damage is an error of the library's kind, and it stays.
pub struct Unpacked<R: Read> {
    format: Foreign,
    memory: u64,
    /// `None` at the end, and after a failure.
    member: Option<Member<BufReader<Source<R>>>>,
    failure: Option<strz::Error>,
}

impl<R: Read> Unpacked<R> {
    /// It takes at most about `memory` bytes. `reader` must wait for its input.
    pub fn new(format: Foreign, reader: R, memory: u64) -> Self {
        let input = BufReader::with_capacity(1 << 16, Source { reader, failure: None, is_at_end: false });
        Self { format, memory, member: Some(Member::None(input)), failure: None }
    }

    /// Starts the next member, or returns false at the end. Zeros may stand between members, as tapes and xz put them.
    fn advance(&mut self) -> io::Result<bool> {
        let Some(input) = self.member.take().map(Member::into_input) else { return Ok(false) };
        let Member::None(input) = self.member.insert(Member::None(input)) else { return Ok(false) };
        while let zeros @ 1.. = input.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
            input.consume(zeros);
        }
        if input.buffer().is_empty() {
            self.member = None;
            return Ok(false);
        }
        let frame = match self.format {
            Foreign::Zstd => open_frame(input, self.memory / ZSTD_BYTES_PER_WINDOW_BYTE)?,
            Foreign::Gzip | Foreign::Xz => None,
        };
        let kibibytes = (self.memory.min(MAX_WINDOW) >> 10) as u32;
        self.member = self.member.take().map(Member::into_input).map(|input| match (self.format, frame) {
            (Foreign::Gzip, _) => Member::Gzip(flate2::bufread::GzDecoder::new(input)),
            (Foreign::Xz, _) => Member::Xz(Box::new(XzReader::new_mem_limit(input, false, kibibytes))),
            (Foreign::Zstd, Some(frame)) => Member::Zstd(frame, input, 0),
            (Foreign::Zstd, None) => Member::None(input),
        });
        Ok(true)
    }

    fn read_members(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let len = self.member.as_mut().map_or(Ok(0), |member| member.read(buffer))?;
            if len > 0 || !self.advance()? {
                return Ok(len);
            }
        }
    }

    /// What lies behind a decoder's `error`.
    fn explain(&mut self, error: &io::Error) -> strz::Error {
        let (name, source) =
            (self.format.name(), self.member.take().map(|member| member.into_input().into_inner()));
        let (kind, message) = match source {
            Some(Source { failure: Some(failure), .. }) => return failure.into(),
            Some(Source { is_at_end: true, .. }) => {
                (strz::ErrorKind::Truncated, format!("the {name} data is cut short"))
            }
            _ if error.kind() == ErrorKind::OutOfMemory => {
                let megabytes = self.memory.min(MAX_WINDOW) / 1_000_000;
                let message = format!(
                    "the window of the {name} data needs more memory than the {megabytes} MB that it may take"
                );
                (strz::ErrorKind::MemoryLimit, message)
            }
            _ => {
                let reason = super::escape(error.to_string().as_bytes());
                (strz::ErrorKind::Damaged, format!("damaged or unsupported {name} data: {reason}"))
            }
        };
        strz::tools::error(kind, message)
    }
}

/// Reads the header of a frame of zstd, or passes over a skippable frame.
fn open_frame(input: &mut impl Read, max_window: u64) -> io::Result<Option<Box<FrameDecoder>>> {
    let mut decoder = Box::new(FrameDecoder::new());
    decoder.set_max_window_size(max_window.min(MAX_WINDOW));
    match decoder.reset(&mut *input) {
        Ok(()) => Ok(Some(decoder)),
        Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame { length, .. })) => {
            let skipped = io::copy(&mut input.take(length.into()), &mut io::sink())?;
            if skipped == u64::from(length) { Ok(None) } else { Err(ErrorKind::UnexpectedEof.into()) }
        }
        Err(FrameDecoderError::WindowSizeTooBig { .. }) => Err(ErrorKind::OutOfMemory.into()),
        Err(error) => Err(io::Error::other(error)),
    }
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.failure.is_none() && !buffer.is_empty() {
            match self.read_members(buffer) {
                Ok(len) => return Ok(len),
                Err(error) => self.failure = Some(self.explain(&error)),
            }
        }
        self.failure
            .as_ref()
            .map_or(Ok(0), |failure| Err(strz::tools::error(failure.kind(), failure.to_string()).into()))
    }
}
