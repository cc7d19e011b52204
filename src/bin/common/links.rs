//! Where a name leads.

use std::path::{Path, PathBuf};
use std::{fs, io};

/// Linux follows no more links than this either.
const MAX_LINKS: usize = 40;

/// What a name such as `/dev/stdout` or `/dev/fd/3` stands for.
#[derive(Debug, PartialEq, Eq)]
pub enum Descriptor {
    Own(i32),
    OfAnotherProcess,
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The end of a chain of symbolic links, or the descriptor within it. It stays relative, since a parent folder may be
/// closed to this user.
pub fn follow(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        match fs::read_link(&path) {
            Ok(target) if as_descriptor(&path).is_none() => path = path.with_file_name(target),
            _ => return Ok(path),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

pub fn as_descriptor(path: &Path) -> Option<Descriptor> {
    let number = path.file_name()?.to_str()?.parse().ok().filter(|&number| number >= 0)?;
    let folder = fs::canonicalize(folder_of(path)).ok()?;
    if folder == Path::new("/dev/fd") {
        return Some(Descriptor::Own(number));
    }
    let process = folder.strip_prefix("/proc").ok().filter(|rest| rest.ends_with("fd"))?.iter().next()?;
    let is_own = fs::read_link("/proc/self").is_ok_and(|own| own == process);
    Some(if is_own { Descriptor::Own(number) } else { Descriptor::OfAnotherProcess })
}
