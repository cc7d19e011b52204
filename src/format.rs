//! The formats that strz reads and writes, and telling them by content.

use crate::base::input::Input;
use crate::bz2;
use crate::container::header::MAGIC;
use crate::error::{Error, ErrorKind, Result};
use crate::foreign::Foreign;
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
        let may_be_foreign = |start: &[u8]| accepted.is_none() && Foreign::may_begin(start);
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
        let error = match (Foreign::detect(start), accepted) {
            (Some(format), _) => {
                let advice = match format.is_unpacked() {
                    true => "; use strzcat to print it, or strz --recompress to convert it",
                    false => "",
                };
                unknown(format!("this is {format} data, and neither .strz nor .bz2{advice}"))
            }
            _ if start.is_empty() => Error::truncated("a stream header: it is empty"),
            _ if may_be_ours(start) => Error::truncated("a stream header"),
            (None, Some(format)) => unknown(format!("not in {format} format")),
            (None, None) => unknown("not in strz or bzip2 format".to_owned()),
        };
        Err(error.at(None, input.offset()))
    }
}

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}
