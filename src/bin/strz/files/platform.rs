//! The system calls that differ between Linux, other Unixes and the rest. Each has an answer on every system.
#![cfg_attr(not(target_os = "linux"), allow(unused, reason = "the other systems lack these calls"))]
#![allow(unreachable_code, reason = "where a system has the call, the answer for the others is not reached")]

#[cfg(unix)]
use rustix::fs;
use std::fs::{DirBuilder, File, Metadata};
use std::io::ErrorKind::Unsupported;
use std::io::{self, Seek, SeekFrom};
#[cfg(unix)]
use std::os::unix::fs::{DirBuilderExt, FileExt, MetadataExt, PermissionsExt};
use std::path::Path;

/// ext4, XFS, Btrfs, tmpfs and F2FS, as statfs(2) numbers them.
const LOCAL: [u32; 5] = [0xef53, 0x5846_5342, 0x9123_683e, 0x0102_1994, 0xf2f5_2010];
const OVERLAYFS: u32 = 0x794c_7630;

/// What tells a file from all others.
pub fn identity(metadata: &Metadata) -> Option<(u64, u64)> {
    #[cfg(unix)]
    return Some((metadata.dev(), metadata.ino()));
    None
}

/// When anything about the file last changed. Unlike the time of modification, it cannot be set back.
pub fn change_time(metadata: &Metadata) -> Option<(i64, i64)> {
    #[cfg(unix)]
    return Some((metadata.ctime(), metadata.ctime_nsec()));
    None
}

pub fn hard_links(metadata: &Metadata) -> u64 {
    #[cfg(unix)]
    return metadata.nlink();
    1
}

pub fn mode_and_group(metadata: &Metadata) -> (u32, u32) {
    #[cfg(unix)]
    return (metadata.mode() & 0o7777, metadata.gid());
    (0o777, 0)
}

pub fn set_mode(file: &File, mode: u32) -> io::Result<()> {
    #[cfg(unix)]
    file.set_permissions(PermissionsExt::from_mode(mode))?;
    Ok(())
}

pub fn set_group(file: &File, group: u32) -> io::Result<()> {
    #[cfg(unix)]
    std::os::unix::fs::fchown(file, None, Some(group))?;
    Ok(())
}

/// Creates a folder. The umask narrows `mode`.
pub fn create_folder(path: &Path, mode: u32) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    builder.mode(mode);
    builder.create(path)
}

/// Some file systems report a failed write only now.
pub fn close(file: File) -> io::Result<()> {
    #[cfg(unix)]
    nix::unistd::close(file)?;
    Ok(())
}

/// A second handle to this process's descriptor `number`, with the same position and flags.
pub fn duplicate(number: i32) -> io::Result<File> {
    #[cfg(unix)]
    // SAFETY: the call fails for a number that is not open, and otherwise gives one that nothing else owns.
    unsafe {
        let copy = nix::errno::Errno::result(libc::fcntl(number, libc::F_DUPFD_CLOEXEC, 3))?;
        return Ok(std::os::fd::FromRawFd::from_raw_fd(copy));
    }
    Err(Unsupported.into())
}

/// Fails with `AlreadyExists` if `to` exists.
pub fn rename_without_replacing(from: &Path, to: &Path) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    return Ok(fs::renameat_with(fs::CWD, from, fs::CWD, to, fs::RenameFlags::NOREPLACE)?);
    Err(Unsupported.into())
}

fn file_system_of(file: &File) -> Option<u32> {
    #[cfg(target_os = "linux")]
    return fs::fstatfs(file).ok().map(|system| system.f_type as u32);
    None
}

/// Whether the file system is known to take writes beyond a file's end, and to make nothing of the gap.
/// The file is empty, and gets its true length later.
pub fn has_cheap_gaps(file: &File) -> bool {
    const ZFS: u32 = 0x2fc1_2fc1;
    file_system_of(file).is_some_and(|kind| [ZFS, OVERLAYFS].contains(&kind) || LOCAL.contains(&kind))
        && file.set_len(1).is_ok()
}

/// Whether `file` has holes, and is on a file system that is known to tell rightly where. ZFS has taken fresh data for one.
pub fn has_reliable_holes(file: &File, metadata: &Metadata) -> bool {
    #[cfg(target_os = "linux")]
    return 512 * metadata.blocks() < metadata.len()
        && file_system_of(file).is_some_and(|kind| kind == OVERLAYFS || LOCAL.contains(&kind));
    false
}

/// Moves past the hole that `file` is in, if it is in one, and returns how far.
pub fn skip_hole(mut file: &File) -> io::Result<u64> {
    // The length is taken first, so that nothing which is appended meanwhile can count as a hole.
    let (start, len) = (file.stream_position()?, file.metadata()?.len());
    #[cfg(target_os = "linux")]
    return match fs::seek(file, fs::SeekFrom::Data(start)) {
        Err(rustix::io::Errno::NXIO) => Ok(file.seek(SeekFrom::Start(len.max(start)))? - start),
        data => Ok(data.map_or(0, |data| data.saturating_sub(start))),
    };
    Ok(0)
}

/// How much data there is from the position of `file` up to the next hole.
pub fn data_len(mut file: &File) -> io::Result<u64> {
    let start = file.stream_position()?;
    #[cfg(target_os = "linux")]
    if let Ok(end) = fs::seek(file, fs::SeekFrom::Hole(start)) {
        return file.seek(SeekFrom::Start(start)).map(|_| end.saturating_sub(start));
    }
    Ok(u64::MAX)
}

/// Whether [`sync_file_system`] is as good as syncing each file. Before Linux 5.17 it drops the errors of the file
/// system's own step. FUSE and some network file systems do not pass it on, and overlayfs hides the failed writes of
/// the file system below it.
pub fn can_sync_as_a_whole(member: &File) -> bool {
    let release = std::fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();
    let version = release.split(['.', '-']).take(2).map(|number| number.parse().unwrap_or(0_u32));
    version.ge([5, 17]) && file_system_of(member).is_some_and(|kind| LOCAL.contains(&kind))
}

pub fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    #[cfg(unix)]
    return file.write_all_at(bytes, offset);
    Err(Unsupported.into())
}

pub fn read_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
    #[cfg(unix)]
    return file.read_at(buffer, offset);
    Err(Unsupported.into())
}

/// On Apple's systems the standard library asks for `F_FULLFSYNC`, which network shares may refuse. `fsync` then
/// still waits until the server has the data.
pub fn sync(file: &File) -> io::Result<()> {
    let synced = file.sync_all();
    #[cfg(target_vendor = "apple")]
    if synced
        .as_ref()
        .is_err_and(|error| is_not_supported(error) || error.kind() == io::ErrorKind::InvalidInput)
    {
        return Ok(fs::fsync(file)?);
    }
    synced
}

/// Syncs the file system that holds `member`.
pub fn sync_file_system(member: &File) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    return Ok(fs::syncfs(member)?);
    Err(Unsupported.into())
}

/// Only Linux waits in `sync` until the writes are done. POSIX lets it return once they are scheduled.
pub fn sync_everything() -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        fs::sync();
        return Ok(());
    }
    Err(io::Error::new(Unsupported, "the file system cannot sync it"))
}

/// The codes for "not supported" that the standard library has no kind for.
pub fn is_not_supported(error: &io::Error) -> bool {
    #[cfg(unix)]
    return [libc::ENOTSUP, libc::EOPNOTSUPP, libc::ENOTTY].map(Some).contains(&error.raw_os_error());
    false
}

pub fn max_open_files() -> Option<u64> {
    #[cfg(unix)]
    return rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
    None
}
