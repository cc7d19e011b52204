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

/// Formats that people mistake for ours.
const OTHER_FORMATS: [(&[u8], &str); 5] = [
    (b"\x1f\x8b", "gzip"),
    (b"\xfd7zXZ\0", "xz"),
    (b"\x28\xb5\x2f\xfd", "zstd"),
    (b"PK\x03\x04", "zip"),
    (b"BZ3v1", "bzip3"),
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

    /// The format of `input`, or an error that says what it is instead.
    pub(crate) fn of(input: &mut Input<impl Read>) -> Result<Self> {
        let start = input.peek(6)?;
        let unknown = |message: String| Error::new(ErrorKind::UnknownFormat, message);
        Self::detect(start).ok_or_else(|| {
            let error = match OTHER_FORMATS.iter().find(|(magic, _)| start.starts_with(magic)) {
                Some((_, name)) => unknown(format!("this is {name} data, which strz does not read")),
                None if start.is_empty() => Error::truncated("a stream header: it is empty"),
                None if MAGIC.starts_with(start) || bz2::SIGNATURE.starts_with(start) => {
                    Error::truncated("a stream header")
                }
                None => unknown("not in strz or bzip2 format".to_owned()),
            };
            error.at(None, 0)
        })
    }
}

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}
