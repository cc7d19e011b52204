//! The cores and the memory that the system allows this process.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::OnceLock;

/// What a process has in memory before any block.
pub const RESIDENT_BASELINE: u64 = 4_000_000;

/// One limit on memory, in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    /// The limit itself.
    pub bytes: u64,
    /// What counts against it before any block.
    pub baseline: u64,
    /// What counts against it now, if that is known.
    pub in_use: u64,
    /// What counts against it for each thread, beside the memory that the thread uses.
    pub per_thread: u64,
    /// Whether going past it fails, and does not just slow the process down.
    pub is_hard: bool,
    /// Whether it is for the whole process, and not for one task.
    pub is_shared: bool,
}

impl Limit {
    /// The limit in the options.
    pub fn of_the_caller(bytes: u64) -> Self {
        Self { bytes, baseline: RESIDENT_BASELINE, in_use: 0, per_thread: 0, is_hard: true, is_shared: false }
    }

    /// What is left beside the leases of `others`, and the `beside` bytes that the same task holds.
    pub fn free(&self, others: u64, beside: u64) -> u64 {
        let taken = if self.is_shared { others.max(beside) } else { beside };
        self.bytes.saturating_sub(self.in_use.max(self.baseline.saturating_add(taken)))
    }
}

/// The cores that the process may use.
pub fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from))
}

/// `RLIMIT_DATA` and `RLIMIT_AS`, where they are set.
#[cfg(target_os = "linux")]
pub fn resource_limits() -> impl Iterator<Item = Limit> {
    use rustix::process::{Resource, getrlimit};
    use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
    /// Small allocations, and the growth of the stack.
    const SLACK: u64 = 1_200_000;
    /// Address space that a thread takes without using it: its allocator's arena.
    const ARENA: u64 = 140 << 20;
    /// The least that was ever seen in use, which is what the process takes without any block.
    static LEAST_IN_USE: [AtomicU64; 2] = [const { AtomicU64::new(u64::MAX) }; 2];

    // With each, the field of `statm` that counts against it.
    let kinds = [(Resource::Data, 5, 0), (Resource::As, 0, ARENA)];
    kinds.into_iter().zip(&LEAST_IN_USE).filter_map(|((resource, field, per_thread), least)| {
        let bytes = getrlimit(resource).current?;
        let pages =
            read_to_string("/proc/self/statm").ok().and_then(|row| row.split(' ').nth(field)?.parse().ok());
        let in_use = pages
            .map_or(2 * RESIDENT_BASELINE, |pages: u64| pages * rustix::param::page_size() as u64)
            + SLACK;
        let baseline = least.fetch_min(in_use, Relaxed).min(in_use);
        Some(Limit { bytes, baseline, in_use, per_thread, is_hard: true, is_shared: true })
    })
}

/// Only Linux tells.
#[cfg(not(target_os = "linux"))]
pub fn resource_limits() -> impl Iterator<Item = Limit> {
    std::iter::empty()
}

/// Whether `RLIMIT_DATA` or `RLIMIT_AS` is set.
#[cfg(feature = "cli")]
pub fn has_resource_limit() -> bool {
    resource_limits().next().is_some()
}

/// The limits of the process's cgroups, read once. Past `memory.high` a process is only throttled.
pub fn cgroup_limits() -> impl Iterator<Item = Limit> {
    static LIMITS: OnceLock<[Option<u64>; 2]> = OnceLock::new();
    let [max, high] = *LIMITS.get_or_init(|| {
        let membership = read_to_string("/proc/self/cgroup").unwrap_or_default();
        ["memory.max", "memory.high"].map(|file| cgroup_limit(Path::new("/sys/fs/cgroup"), &membership, file))
    });
    let limit = |bytes, is_hard| Limit { is_hard, is_shared: true, ..Limit::of_the_caller(bytes) };
    max.map(|bytes| limit(bytes, true)).into_iter().chain(high.map(|bytes| limit(bytes, false)))
}

/// The lowest value of `file` in the process's memory cgroup and its ancestors, in version 1 or 2.
fn cgroup_limit(mount: &Path, membership: &str, file: &str) -> Option<u64> {
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (mount.to_owned(), file),
            _ if file == "memory.max" && controllers.split(',').any(|name| name == "memory") => {
                (mount.join("memory"), "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let ancestors = Path::new(group.trim_start_matches('/')).ancestors();
        ancestors
            .filter_map(|group| read_to_string(root.join(group).join(file)).ok()?.trim().parse().ok())
            .min()
    };
    membership.lines().filter_map(limit_of).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_ancestor_limits_a_cgroup() {
        let mount = tempfile::tempdir().unwrap();
        let files = [
            ("a/memory.max", "5000\n"),
            ("a/b/memory.max", "max\n"),
            ("a/b/memory.high", "3000\n"),
            ("memory/c/memory.limit_in_bytes", "7\n"),
        ];
        for (file, limit) in files.map(|(file, limit)| (mount.path().join(file), limit)) {
            std::fs::create_dir_all(file.parent().unwrap()).unwrap();
            std::fs::write(file, limit).unwrap();
        }
        let limit = |membership, file| cgroup_limit(mount.path(), membership, file);
        assert_eq!(limit("0::/a/b\n", "memory.max"), Some(5000));
        assert_eq!(limit("0::/a/b\n", "memory.high"), Some(3000));
        assert_eq!(limit("3:cpu:/a\n2:memory:/c\n", "memory.max"), Some(7));
        assert_eq!(limit("0::/elsewhere\n", "memory.max"), None);
    }
}
