//! Where a name leads.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

/// Linux follows no more links than this either.
const MAX_LINKS: usize = 40;

/// The end of a chain of symbolic links.
#[derive(Debug, PartialEq, Eq)]
pub enum End {
    /// A name in a folder. It stays relative, since a parent folder may be closed to this user.
    Name(PathBuf),
    /// One of this process's descriptors, as `/dev/stdout` and `/dev/fd/3` name them.
    OwnDescriptor(i32),
    /// A descriptor of another process.
    OtherDescriptor,
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn follow(path: &Path) -> io::Result<End> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        if let Some(descriptor) = as_descriptor(&path) {
            return Ok(descriptor);
        }
        match fs::read_link(&path) {
            Ok(target) => path = path.with_file_name(target),
            Err(_) => return Ok(End::Name(path)),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

fn as_descriptor(path: &Path) -> Option<End> {
    let number = path.file_name()?.to_str()?.parse().ok().filter(|&number| number >= 0)?;
    let folder = fs::canonicalize(folder_of(path)).ok()?;
    if folder == Path::new("/dev/fd") {
        return Some(End::OwnDescriptor(number));
    }
    let process = folder.strip_prefix("/proc").ok().filter(|rest| rest.ends_with("fd"))?.iter().next()?;
    let is_own = fs::read_link("/proc/self").is_ok_and(|own| own == process);
    Some(if is_own { End::OwnDescriptor(number) } else { End::OtherDescriptor })
}
