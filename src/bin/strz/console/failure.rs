//! Failures and exit statuses.

use crate::common::{describe, shown};
use std::io;
use std::path::Path;
use strz::ErrorKind;

/// The exit statuses. Over several files the highest wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Success,
    UsageOrIo,
    BadInput,
    Internal,
}

/// Why a file, or the whole call, was not done.
#[derive(Debug)]
pub enum Failure {
    /// Someone closed our standard output.
    ClosedPipe,
    /// All was said already.
    Reported(Status),
    /// There was too little memory or disk space, or there were too few descriptors.
    Shortage(String),
    /// The compressed input is at fault.
    BadInput(strz::Error),
    /// Anything else.
    Message(Status, String),
}

impl Failure {
    pub fn usage(message: impl Into<String>) -> Self {
        Self::Message(Status::UsageOrIo, message.into())
    }

    /// The library's error, without pointing to `--recover`.
    pub fn without_advice(error: strz::Error) -> Self {
        let message = describe(&error);
        match error.kind() {
            ErrorKind::Internal => Self::Message(Status::Internal, message),
            _ if error.is_bad_input() => Self::Message(Status::BadInput, message),
            _ => match io::Error::from(error) {
                error if error.kind() == io::ErrorKind::BrokenPipe => Self::ClosedPipe,
                error if is_shortage(&error) => Self::Shortage(message),
                _ => Self::usage(message),
            },
        }
    }

    /// The library's error about input in any format. Only `.strz` and `.bz2` have blocks that `--recover` could save.
    pub fn of_any_format(error: strz::Error) -> Self {
        if error.block().is_some() { error.into() } else { Self::without_advice(error) }
    }

    pub fn status(&self) -> Status {
        match self {
            Self::ClosedPipe | Self::Shortage(_) => Status::UsageOrIo,
            Self::BadInput(_) => Status::BadInput,
            Self::Reported(status) | Self::Message(status, _) => *status,
        }
    }
}

fn is_shortage(error: &io::Error) -> bool {
    #[cfg(unix)]
    if matches!(error.raw_os_error(), Some(libc::EMFILE | libc::ENFILE)) {
        return true;
    }
    matches!(
        error.kind(),
        io::ErrorKind::OutOfMemory | io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded
    )
}

/// Says in an I/O error that it is about `path` and not about the input.
pub fn about(action: &str, path: &Path, error: &io::Error) -> io::Error {
    let kind = if is_shortage(error) { io::ErrorKind::OutOfMemory } else { error.kind() };
    io::Error::new(kind, format!("cannot {action} {}: {}", shown(path), describe(error)))
}

/// What is said of bad input about which no more is known.
pub fn describe_bad_input(error: &strz::Error) -> String {
    let is_damage = matches!(error.kind(), ErrorKind::Damaged | ErrorKind::Truncated);
    describe(error) + if is_damage { "; --recover can save what is intact, if anything is" } else { "" }
}

impl From<strz::Error> for Failure {
    fn from(error: strz::Error) -> Self {
        if error.is_bad_input() { Self::BadInput(error) } else { Self::without_advice(error) }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        strz::Error::from(error).into()
    }
}
