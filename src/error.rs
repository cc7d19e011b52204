//! The library's one error type.

use crate::base::{Malformed, memory};
use std::{fmt, io};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The underlying reader or writer failed.
    Io,
    /// The options are out of range or contradict each other.
    InvalidOptions,
    /// The input is in no format that strz reads.
    UnknownFormat,
    /// The input is intact, but uses a format version or a codec that this strz does not know.
    Unsupported,
    /// The input is damaged.
    Damaged,
    /// The input ends too soon.
    Truncated,
    /// The work needs more memory than is allowed, or than can be had.
    MemoryLimit,
    /// The output is longer than is allowed.
    OutputLimit,
    /// A bug in strz, or a block that failed [verification](crate::Options::verify).
    Internal,
    /// A saved index is not that of the file as it is now.
    StaleIndex,
    /// The [reference](crate::Reference) is missing, is not the one that the input needs, or has changed during the work.
    WrongReference,
}

/// What went wrong, and for bad input, where.
///
/// It converts to [`io::Error`] and back without loss, so the error of a [`Read`](io::Read) or
/// [`Write`](io::Write) call can be examined with [`Error::from`].
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    cause: io::Error,
    block: Option<u64>,
    offset: Option<u64>,
}

impl Error {
    /// The commands make such errors about other formats.
    #[doc(hidden)]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let io_kind = match kind {
            ErrorKind::InvalidOptions | ErrorKind::WrongReference => io::ErrorKind::InvalidInput,
            ErrorKind::Truncated => io::ErrorKind::UnexpectedEof,
            ErrorKind::MemoryLimit => io::ErrorKind::OutOfMemory,
            ErrorKind::OutputLimit => io::ErrorKind::FileTooLarge,
            ErrorKind::Io | ErrorKind::Internal => io::ErrorKind::Other,
            ErrorKind::UnknownFormat
            | ErrorKind::Unsupported
            | ErrorKind::Damaged
            | ErrorKind::StaleIndex => io::ErrorKind::InvalidData,
        };
        Self { kind, cause: io::Error::new(io_kind, message.into()), block: None, offset: None }
    }

    pub(crate) fn damaged(reason: &str) -> Self {
        Self::new(ErrorKind::Damaged, format!("damaged input: {reason}"))
    }

    pub(crate) fn truncated(inside: &str) -> Self {
        Self::new(ErrorKind::Truncated, format!("the input is cut short in {inside}"))
    }

    pub(crate) fn stale_index() -> Self {
        Self::new(ErrorKind::StaleIndex, "the file is not the one that was indexed, or has changed since")
    }

    /// Adds the place, unless the fault is not in the input or has one already.
    pub(crate) fn at(mut self, block: Option<u64>, offset: u64) -> Self {
        if self.is_bad_input() && self.offset.is_none() {
            (self.block, self.offset) = (block, Some(offset));
        }
        self
    }

    /// Whether the reader or writer was just not ready, so that the call can be repeated.
    pub(crate) fn is_transient(&self) -> bool {
        matches!(
            self.cause.kind(),
            io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut | io::ErrorKind::Interrupted
        )
    }

    /// An equal error, for the calls that follow a failed one.
    pub(crate) fn repeat(&self) -> Self {
        Self { cause: io::Error::new(self.cause.kind(), self.cause.to_string()), ..*self }
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Whether the compressed input is at fault: of unknown format, unsupported, damaged or cut short.
    pub fn is_bad_input(&self) -> bool {
        use ErrorKind::{Damaged, Truncated, UnknownFormat, Unsupported};
        matches!(self.kind, UnknownFormat | Unsupported | Damaged | Truncated)
    }

    /// The number of the faulty block, counted from 0 over the whole input.
    pub fn block(&self) -> Option<u64> {
        self.block
    }

    /// Where in the compressed input the faulty block or record starts.
    pub fn offset(&self) -> Option<u64> {
        self.offset
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.cause.fmt(formatter)?;
        match (self.block, self.offset) {
            (Some(block), Some(offset)) => write!(formatter, " (block {block}, at byte {offset})"),
            (None, Some(offset)) => write!(formatter, " (at byte {offset})"),
            (_, None) => Ok(()),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.cause.source()
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(|cause| Self {
            kind: ErrorKind::Io,
            cause,
            block: None,
            offset: None,
        })
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        if error.kind == ErrorKind::Io { error.cause } else { Self::new(error.cause.kind(), error) }
    }
}

#[doc(hidden)]
impl From<Malformed> for Error {
    fn from(malformed: Malformed) -> Self {
        if malformed == Malformed::UNKNOWN_COLUMN {
            return Self::new(ErrorKind::Unsupported, malformed.0);
        }
        Self::damaged(malformed.0)
    }
}

/// Runs `work`, and turns a failed allocation in it into an error.
pub fn catching<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    memory::catching(work).unwrap_or_else(|memory::OutOfMemory(bytes)| {
        let message =
            format!("the work needs {} MB of memory more than can be had", bytes.div_ceil(1_000_000));
        Err(Error::new(ErrorKind::MemoryLimit, message))
    })
}

/// Remembers a failure, so that nothing after it can pass for success.
#[derive(Debug, Default)]
pub struct Fuse(Option<Error>);

impl Fuse {
    /// Fails if anything has failed.
    pub fn check(&self) -> Result<()> {
        self.0.as_ref().map_or(Ok(()), |error| Err(error.repeat()))
    }

    /// Passes `result` on, remembering it if it is a failure that repeating the call cannot mend.
    pub fn watch<T>(&mut self, result: Result<T>) -> Result<T> {
        if let Err(error) = &result
            && !error.is_transient()
        {
            self.0 = Some(error.repeat());
        }
        result
    }
}
