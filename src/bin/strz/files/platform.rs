//! The system calls that differ between Linux, other Unixes and the rest.

pub use imp::*;

#[cfg(unix)]
mod imp {
    use std::fs::{File, Metadata};
    use std::io;
    use std::os::fd::{FromRawFd, IntoRawFd};
    use std::os::unix::fs::MetadataExt;
    use std::path::Path;

    /// What tells a file from all others.
    pub fn identity(metadata: &Metadata) -> Option<(u64, u64)> {
        Some((metadata.dev(), metadata.ino()))
    }

    /// When anything about the file last changed. Unlike the time of modification, it cannot be set back.
    pub fn change_time(metadata: &Metadata) -> Option<(i64, i64)> {
        Some((metadata.ctime(), metadata.ctime_nsec()))
    }

    pub fn hard_links(metadata: &Metadata) -> u64 {
        metadata.nlink()
    }

    /// Some file systems report a failed write only now.
    pub fn close(file: File) -> io::Result<()> {
        // SAFETY: the descriptor was the file's own, and is not used again.
        if unsafe { libc::close(file.into_raw_fd()) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
    }

    /// A second handle to this process's descriptor `number`, with the same position and flags.
    pub fn duplicate(number: i32) -> io::Result<File> {
        // SAFETY: the call fails for a number that is not open, and otherwise gives one that nothing else owns.
        unsafe {
            match libc::fcntl(number, libc::F_DUPFD_CLOEXEC, 3) {
                -1 => Err(io::Error::last_os_error()),
                copy => Ok(File::from_raw_fd(copy)),
            }
        }
    }

    /// Fails with `AlreadyExists` if `to` exists.
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    pub fn rename_without_replacing(from: &Path, to: &Path) -> io::Result<()> {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        Ok(renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE)?)
    }

    #[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
    pub fn rename_without_replacing(_: &Path, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Whether the file system is known to take writes beyond a file's end, and to make nothing of the gap.
    /// The file is empty, and gets its true length later.
    #[cfg(target_os = "linux")]
    pub fn has_cheap_gaps(file: &File) -> bool {
        const ZFS: u32 = 0x2fc1_2fc1;
        const OVERLAYFS: u32 = 0x794c_7630;
        let takes_a_length = || file.set_len(1).is_ok();
        file_system_of(file).is_some_and(|kind| [ZFS, OVERLAYFS].contains(&kind) || LOCAL.contains(&kind))
            && takes_a_length()
    }

    /// ext4, XFS, Btrfs, tmpfs and F2FS, as statfs(2) numbers them.
    #[cfg(target_os = "linux")]
    const LOCAL: [u32; 5] = [0xef53, 0x5846_5342, 0x9123_683e, 0x0102_1994, 0xf2f5_2010];

    #[cfg(target_os = "linux")]
    fn file_system_of(file: &File) -> Option<u32> {
        rustix::fs::fstatfs(file).ok().map(|system| system.f_type as u32)
    }

    /// Whether [`sync_file_system`] is as good as syncing each file. Before Linux 5.17 it drops the errors of the file
    /// system's own step. FUSE and some network file systems do not pass it on, and overlayfs hides the failed writes of
    /// the file system below it.
    #[cfg(target_os = "linux")]
    pub fn can_sync_as_a_whole(member: &File) -> bool {
        let release = std::fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();
        let version = release.split(['.', '-']).take(2).map(|number| number.parse().unwrap_or(0_u32));
        version.ge([5, 17]) && file_system_of(member).is_some_and(|kind| LOCAL.contains(&kind))
    }

    #[cfg(not(target_os = "linux"))]
    pub fn can_sync_as_a_whole(_: &File) -> bool {
        false
    }

    /// Creates a folder. The umask narrows `mode`.
    pub fn create_folder(path: &Path, mode: u32) -> io::Result<()> {
        std::os::unix::fs::DirBuilderExt::mode(&mut std::fs::DirBuilder::new(), mode).create(path)
    }

    pub fn mode_and_group(metadata: &Metadata) -> (u32, u32) {
        (metadata.mode() & 0o7777, metadata.gid())
    }

    pub fn set_mode(file: &File, mode: u32) -> io::Result<()> {
        file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(mode))
    }

    pub fn set_group(file: &File, group: u32) -> io::Result<()> {
        std::os::unix::fs::fchown(file, None, Some(group))
    }

    #[cfg(not(target_os = "linux"))]
    pub fn has_cheap_gaps(_: &File) -> bool {
        false
    }

    pub fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
        std::os::unix::fs::FileExt::write_all_at(file, bytes, offset)
    }

    pub fn read_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        std::os::unix::fs::FileExt::read_at(file, buffer, offset)
    }

    /// On Apple's systems the standard library asks for `F_FULLFSYNC`, which network shares may refuse. `fsync` then
    /// still waits until the server has the data.
    pub fn sync(file: &File) -> io::Result<()> {
        match file.sync_all() {
            Err(error)
                if cfg!(target_vendor = "apple")
                    && (is_not_supported(&error) || error.kind() == io::ErrorKind::InvalidInput) =>
            {
                Ok(rustix::fs::fsync(file)?)
            }
            result => result,
        }
    }

    /// Syncs the file system that holds `member`.
    pub fn sync_file_system(member: &File) -> io::Result<()> {
        #[cfg(target_os = "linux")]
        return Ok(rustix::fs::syncfs(member)?);
        #[cfg(not(target_os = "linux"))]
        member.metadata().and(Err(io::ErrorKind::Unsupported.into()))
    }

    /// Only Linux waits in `sync` until the writes are done. POSIX lets it return once they are scheduled.
    pub fn sync_everything() -> io::Result<()> {
        if cfg!(not(target_os = "linux")) {
            return Err(io::Error::new(io::ErrorKind::Unsupported, "the file system cannot sync it"));
        }
        rustix::fs::sync();
        Ok(())
    }

    /// The codes for "not supported" that the standard library has no kind for.
    pub fn is_not_supported(error: &io::Error) -> bool {
        error
            .raw_os_error()
            .is_some_and(|code| [libc::ENOTSUP, libc::EOPNOTSUPP, libc::ENOTTY].contains(&code))
    }

    pub fn max_open_files() -> Option<u64> {
        rustix::process::getrlimit(rustix::process::Resource::Nofile).current
    }
}

#[cfg(not(unix))]
mod imp {
    use std::fs::{File, Metadata};
    use std::io::{self, ErrorKind::Unsupported};
    use std::path::Path;

    pub fn identity(_: &Metadata) -> Option<(u64, u64)> {
        None
    }

    pub fn change_time(_: &Metadata) -> Option<(i64, i64)> {
        None
    }

    pub fn hard_links(_: &Metadata) -> u64 {
        1
    }

    pub fn close(file: File) -> io::Result<()> {
        drop(file);
        Ok(())
    }

    pub fn duplicate(_: i32) -> io::Result<File> {
        Err(Unsupported.into())
    }

    pub fn rename_without_replacing(_: &Path, _: &Path) -> io::Result<()> {
        Err(Unsupported.into())
    }

    pub fn has_cheap_gaps(_: &File) -> bool {
        false
    }

    pub fn can_sync_as_a_whole(_: &File) -> bool {
        false
    }

    pub fn create_folder(path: &Path, _mode: u32) -> io::Result<()> {
        std::fs::create_dir(path)
    }

    pub fn mode_and_group(_: &Metadata) -> (u32, u32) {
        (0o777, 0)
    }

    pub fn set_mode(_: &File, _mode: u32) -> io::Result<()> {
        Ok(())
    }

    pub fn set_group(_: &File, _group: u32) -> io::Result<()> {
        Ok(())
    }

    pub fn write_at(_: &File, _: u64, _: &[u8]) -> io::Result<()> {
        Err(Unsupported.into())
    }

    pub fn read_at(_: &File, _: u64, _: &mut [u8]) -> io::Result<usize> {
        Err(Unsupported.into())
    }

    pub fn sync(file: &File) -> io::Result<()> {
        file.sync_all()
    }

    pub fn sync_file_system(_: &File) -> io::Result<()> {
        Err(Unsupported.into())
    }

    pub fn sync_everything() -> io::Result<()> {
        Err(Unsupported.into())
    }

    pub fn is_not_supported(_: &io::Error) -> bool {
        false
    }

    pub fn max_open_files() -> Option<u64> {
        None
    }
}
