//! How a new file is made: under a temporary name, then synced and renamed. File systems lack one or
//! another of the calls for that, and all the fallbacks are here. None of them replaces a file unasked.

use super::platform;
use crate::cleanup::Unfinished;
use crate::common::links::folder_of;
use crate::common::{describe, shown};
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// What to do if the target's name is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IfTaken {
    Fail,
    Replace,
}

/// Whether `error` says that the file system has no such way to sync. A file system that has failed may answer that it
/// is read-only, or that access is denied.
pub fn lacks_sync(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput)
        || platform::is_not_supported(error)
}

/// Whether `error` may say that the file system cannot rename in this way at all, and not that it tried and failed.
fn is_unsupported(error: &io::Error) -> bool {
    lacks_sync(error) || matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::CrossesDevices)
}

/// Calls `make` with random names beside `target`, until it finds one that is free.
fn with_free_name<T>(
    target: &Path,
    (prefix, letters): (&str, usize),
    mut make: impl FnMut(PathBuf) -> io::Result<T>,
) -> io::Result<T> {
    // Only the names are taken from the builder. Its paths are absolute, and a parent folder may be closed to this user.
    let make_beside = |path: &Path| match target.with_file_name(path.file_name().unwrap_or_default()) {
        path if path == target => Err(ErrorKind::AlreadyExists.into()),
        path => make(path),
    };
    let made = tempfile::Builder::new()
        .prefix(prefix)
        .rand_bytes(letters)
        .disable_cleanup(true)
        .make(make_beside)?;
    Ok(made.into_file())
}

/// Creates a temporary file beside `target`.
pub fn create(target: &Path, mode: u32) -> io::Result<(File, Unfinished)> {
    let create_named =
        |prefix, letters| with_free_name(target, (prefix, letters), |path| Unfinished::create(&path, mode));
    // The usual name may make the path too long, and some file systems allow no leading dot.
    create_named(".strz-", 6).or_else(|error| match error.kind() {
        ErrorKind::InvalidFilename | ErrorKind::InvalidInput | ErrorKind::PermissionDenied => {
            create_named("", target.file_name().map_or(1, |name| name.len().min(8)))
        }
        _ => Err(error),
    })
}

/// Puts the contents of `file` on the disk.
pub fn sync(file: &File) -> io::Result<()> {
    match platform::sync(file) {
        Err(error) if lacks_sync(&error) => sync_file_system(Some(file)),
        result => result,
    }
}

/// Puts the name of the file at `path` on the disk.
pub fn sync_name(path: &Path) -> io::Result<()> {
    if cfg!(not(unix)) {
        return Ok(());
    }
    match File::open(folder_of(path)) {
        Ok(folder) => sync(&folder),
        // A folder can be writable without being readable.
        Err(error) if error.kind() == ErrorKind::PermissionDenied => {
            sync_file_system(File::open(path).ok().as_ref())
        }
        Err(error) => Err(error),
    }
}

/// Puts everything in the file system of `member` on the disk.
fn sync_file_system(member: Option<&File>) -> io::Result<()> {
    match member.map(platform::sync_file_system) {
        Some(Err(error)) if lacks_sync(&error) => platform::sync_everything(),
        Some(result) => result,
        None => platform::sync_everything(),
    }
}

/// Gives the closed file `temporary` the name `target`.
pub fn publish(temporary: Unfinished, target: &Path, if_taken: IfTaken) -> io::Result<()> {
    let left = match if_taken {
        IfTaken::Fail => take_free_name(temporary.path(), target)?,
        IfTaken::Replace => match fs::rename(temporary.path(), target) {
            // Some network file systems rename only to a free name.
            Err(error) if is_unsupported(&error) || error.kind() == ErrorKind::AlreadyExists => {
                return replace_in_two_steps(temporary, target);
            }
            renamed => renamed.map(|()| Left::Nothing)?,
        },
    };
    left.clear(temporary);
    Ok(())
}

/// What is left under the temporary name.
#[derive(PartialEq, Eq)]
enum Left {
    Nothing,
    Copy,
}

impl Left {
    fn clear(self, temporary: Unfinished) {
        if self == Self::Nothing {
            temporary.keep();
        }
    }
}

fn take_free_name(temporary: &Path, target: &Path) -> io::Result<Left> {
    match platform::rename_without_replacing(temporary, target) {
        Err(error) if is_unsupported(&error) => {}
        renamed => return renamed.map(|()| Left::Nothing),
    }
    // A link never replaces a file. File systems without links refuse it with all kinds of errors.
    match fs::hard_link(temporary, target) {
        Err(error) if error.kind() != ErrorKind::AlreadyExists => claim_and_fill(temporary, target),
        linked => linked.map(|()| Left::Copy),
    }
}

/// Moves the old file aside, so that it survives a failure of the second step. Where nothing can be moved, the new file
/// survives instead, under its temporary name.
fn replace_in_two_steps(temporary: Unfinished, target: &Path) -> io::Result<()> {
    if let Ok(aside) =
        with_free_name(target, (".strz-", 12), |aside| fs::rename(target, &aside).map(|()| aside))
    {
        let published = publish(temporary, target, IfTaken::Fail);
        let _ = if published.is_ok() { fs::remove_file(&aside) } else { fs::rename(&aside, target) };
        return published;
    }
    let path = temporary.path().to_owned();
    fs::remove_file(target)?;
    temporary.keep();
    match take_free_name(&path, target) {
        Ok(Left::Nothing) => Ok(()),
        Ok(Left::Copy) => fs::remove_file(&path),
        Err(error) => {
            Err(io::Error::other(format!("{}; its new contents are in {}", describe(&error), shown(&path))))
        }
    }
}

/// Creating the target shows that its name was free. The rename then replaces only that empty file.
fn claim_and_fill(temporary: &Path, target: &Path) -> io::Result<Left> {
    let (file, claim) = Unfinished::create(target, 0o600)?;
    drop(file);
    let left = match fs::rename(temporary, target) {
        Err(error) if is_unsupported(&error) || error.kind() == ErrorKind::AlreadyExists => {
            copy(temporary, target).map(|()| Left::Copy)?
        }
        renamed => renamed.map(|()| Left::Nothing)?,
    };
    claim.keep();
    Ok(left)
}

/// For file systems that cannot rename at all.
fn copy(source: &Path, target: &Path) -> io::Result<()> {
    let (mut source, mut copy) = (File::open(source)?, File::options().write(true).open(target)?);
    let metadata = source.metadata()?;
    io::copy(&mut source, &mut copy)?;
    // Such a file system seldom has modes or times either.
    let mut attributes = super::attributes::Attributes::of(&source, &metadata, Vec::new());
    attributes.copy_extended(&source, &copy)?;
    let _ = attributes.apply(&copy);
    sync(&copy)?;
    platform::close(copy)
}
