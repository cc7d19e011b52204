//! Says what can be done about a damaged input.

use super::job::Job;
use crate::console::{Failure, Status};
use crate::files::input::InputFile;
use std::io::{self, Read, Seek, Write};
use strz::{ErrorKind, Format};

/// Adds to the failure of reading whether `--repair` would succeed, which takes trying it.
pub fn advise(job: &Job, input: &InputFile, error: strz::Error) -> Failure {
    let may_be_damage =
        matches!(error.kind(), ErrorKind::Damaged | ErrorKind::Truncated | ErrorKind::UnknownFormat);
    let file = input.regular_file().filter(|file| may_be_damage && matches!(is_bz2(file), Ok(false)));
    let attempt = file.map(|file| strz::repair(file, io::sink(), job.decode));
    let is_damage = may_be_damage && error.kind() != ErrorKind::UnknownFormat;
    let advice = match (attempt, input.regular_file()) {
        (Some(Ok(_)), _) => "--repair can mend it",
        _ if !is_damage => return error.into(),
        (_, Some(file)) if error.block().is_none_or(|block| block == 0) && has_no_intact_block(job, file) => {
            "--repair cannot mend it, and no block is intact"
        }
        (Some(Err(refusal)), _) if refusal.is_bad_input() => {
            "--repair cannot mend it, but --recover can save what is intact"
        }
        (_, None) if job.settings.policies.format != Some(Format::Bz2) => {
            "--repair may mend it if it has parity, and --recover can save what is intact, if anything is"
        }
        _ => return error.into(),
    };
    Failure::Message(Status::BadInput, format!("{}; {advice}", crate::common::describe(&error)))
}

/// Whether recovery finds nothing in `file`. It stops at the first byte that it would write.
fn has_no_intact_block(job: &Job, file: &std::fs::File) -> bool {
    /// Takes only zeros, which may stand for lost blocks.
    struct OnlyZeros;

    impl Write for OnlyZeros {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            Ok(bytes.iter().take_while(|&&byte| byte == 0).count())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    strz::recover(file, OnlyZeros, job.decode)
        .map_or_else(|error| error.is_bad_input(), |recovery| recovery.block_count() == 0)
}

/// Leaves `source` at its start.
pub fn is_bz2(mut source: &std::fs::File) -> io::Result<bool> {
    let mut start = Vec::new();
    source.rewind()?;
    // An unreadable start is damage like any other.
    _ = source.take(Format::MAGIC_LEN as u64).read_to_end(&mut start);
    source.rewind().map(|()| Format::detect(&start) == Some(Format::Bz2))
}
