//! What differs between Unix and other systems.

use crate::common::is_same_file;
use std::fs::{File, Metadata};
use std::io;
use std::path::Path;

pub use imp::*;

#[cfg(unix)]
mod imp {
    use super::{File, Metadata, Path, io, is_same_file};
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

    /// Whether the file is another, or was touched in a way that length and time do not show.
    pub fn was_altered(before: &Metadata, after: &Metadata) -> bool {
        !is_same_file(before, after)
            || (before.ctime(), before.ctime_nsec()) != (after.ctime(), after.ctime_nsec())
    }

    pub fn hard_links(metadata: &Metadata) -> u64 {
        metadata.nlink()
    }

    /// Copies owner and group where allowed, then the mode, less any rights meant for those that were not.
    pub fn copy_owner_and_mode(from: &Metadata, to: &File) -> io::Result<()> {
        let mut mode = from.mode() & 0o7777;
        if fchown(to, None, Some(from.gid())).is_err() {
            mode &= !0o2070 | (mode & 0o7) << 3;
        }
        if fchown(to, Some(from.uid()), None).is_err() {
            mode &= !0o4000;
        }
        to.set_permissions(PermissionsExt::from_mode(mode))
    }

    /// Gives the mode of a newly created file. Where the umask cannot be read, the file stays private.
    pub fn set_default_mode(file: &File) -> io::Result<()> {
        let umask = process_status("Umask:", 8).unwrap_or(0o077) as u32;
        file.set_permissions(PermissionsExt::from_mode(0o666 & !umask))
    }

    /// A number from Linux's description of this process.
    pub fn process_status(label: &str, radix: u32) -> Option<u64> {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        u64::from_str_radix(status.lines().find_map(|line| line.strip_prefix(label))?.trim(), radix).ok()
    }

    /// Some file systems report a failed write only now.
    pub fn close(file: File) -> io::Result<()> {
        Ok(nix::unistd::close(file)?)
    }

    pub fn sync_folder(folder: &Path) -> io::Result<()> {
        File::open(folder)?.sync_all()
    }
}

#[cfg(not(unix))]
mod imp {
    use super::{File, Metadata, Path, io, is_same_file};

    pub fn was_altered(before: &Metadata, after: &Metadata) -> bool {
        !is_same_file(before, after)
    }

    pub fn hard_links(_: &Metadata) -> u64 {
        1
    }

    pub fn copy_owner_and_mode(from: &Metadata, to: &File) -> io::Result<()> {
        to.set_permissions(from.permissions())
    }

    pub fn set_default_mode(_: &File) -> io::Result<()> {
        Ok(())
    }

    pub fn close(file: File) -> io::Result<()> {
        file.sync_all()
    }

    pub fn sync_folder(_: &Path) -> io::Result<()> {
        Ok(())
    }
}
