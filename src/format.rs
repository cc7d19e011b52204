//! The formats that strz reads and writes, and telling them by content.

use crate::base::input::Input;
use crate::bz2;
use crate::container::header::MAGIC;
use crate::error::{Error, ErrorKind, Result};
use std::fmt;
use std::io::Read;

/// A compressed file format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// The `.strz` container.
    #[default]
    Strz,
    /// The format of bzip2.
    Bz2,
}

const OUR_ADVICE: &str = "use strzcat to print it, or strz --recompress to convert it";

/// Formats that people mistake for ours: the magic, the name, and what to use instead.
const OTHER_FORMATS: [(&[u8], &str, &str); 5] = [
    (b"\x1f\x8b", "gzip", OUR_ADVICE),
    (b"\xfd7zXZ\0", "xz", OUR_ADVICE),
    (b"\x28\xb5\x2f\xfd", "zstd", OUR_ADVICE),
    (b"PK\x03\x04", "zip", "use unzip"),
    (b"BZ3v1", "bzip3", "use bzip3"),
];

impl Format {
    /// How many bytes [`Format::detect`] looks at.
    pub const MAGIC_LEN: usize = 4;

    /// The format of data that begins with `start`, if strz reads it.
    pub fn detect(start: &[u8]) -> Option<Self> {
        start.starts_with(&MAGIC).then_some(Self::Strz).or(bz2::level_of(start).map(|_| Self::Bz2))
    }

    /// The name that the command line uses, which is also the file extension.
    pub fn name(self) -> &'static str {
        match self {
            Self::Strz => "strz",
            Self::Bz2 => "bz2",
        }
    }

    /// The name of the foreign format of data that begins with `start`, if it is a well-known one, and what to use for it.
    pub(crate) fn foreign(start: &[u8]) -> Option<(&'static str, &'static str)> {
        OTHER_FORMATS
            .iter()
            .find(|(magic, ..)| start.starts_with(magic))
            .map(|&(_, name, advice)| (name, advice))
    }

    /// Whether `start` is too short to tell, but could begin data in this format.
    pub(crate) fn may_begin(self, start: &[u8]) -> bool {
        match self {
            Self::Strz => MAGIC.starts_with(start),
            Self::Bz2 => bz2::SIGNATURE.starts_with(start),
        }
    }

    /// The format of `input`, or an error that says what it is instead. If only one is `accepted`,
    /// the first byte that rules it out is an error.
    pub(crate) fn of(input: &mut Input<impl Read>, accepted: Option<Self>) -> Result<Self> {
        let is_accepted = |format: &Self| accepted.is_none_or(|accepted| accepted == *format);
        let may_be_ours = |start: &[u8]| {
            [Self::Strz, Self::Bz2].into_iter().filter(is_accepted).any(|format| format.may_begin(start))
        };
        let may_be_foreign = |start: &[u8]| {
            accepted.is_none()
                && OTHER_FORMATS
                    .iter()
                    .any(|(magic, ..)| start.len() < magic.len() && magic.starts_with(start))
        };
        loop {
            if let Some(format) = Self::detect(input.buffered()).filter(is_accepted) {
                return Ok(format);
            }
            if !((may_be_ours(input.buffered()) || may_be_foreign(input.buffered())) && input.read_more()?) {
                break;
            }
        }
        let start = input.buffered();
        let unknown = |message: String| Error::new(ErrorKind::UnknownFormat, message);
        let error = match (Self::foreign(start), accepted) {
            (Some((name, advice)), _) => {
                unknown(format!("this is {name} data, and neither .strz nor .bz2; {advice}"))
            }
            _ if start.is_empty() => Error::truncated("a stream header: it is empty"),
            _ if may_be_ours(start) => Error::truncated("a stream header"),
            (None, Some(format)) => unknown(format!("not in {format} format")),
            (None, None) => unknown("not in strz or bzip2 format".to_owned()),
        };
        Err(error.at(None, 0))
    }
}

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}
