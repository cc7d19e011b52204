//! The memory limits of the process's cgroups, in version 1 or 2, and how much of each is taken.

use super::system::Limit;
use std::fs::read_to_string;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// Version 1 says "no limit" with a number near 2^63.
const NO_LIMIT: u64 = 1 << 62;

/// The names of a version's files, and of the rows of `memory.stat` that count the page cache.
struct Version {
    /// Each with whether going past it kills. Past the other, a process is only throttled.
    limits: &'static [(&'static str, bool)],
    usage: &'static str,
    cache: [&'static str; 2],
}

const VERSION_1: Version = Version {
    limits: &[("memory.limit_in_bytes", true)],
    usage: "memory.usage_in_bytes",
    cache: ["total_active_file", "total_inactive_file"],
};
const VERSION_2: Version = Version {
    limits: &[("memory.max", true), ("memory.high", false)],
    usage: "memory.current",
    cache: ["active_file", "inactive_file"],
};

/// One limit of one cgroup.
pub struct Cgroup {
    folder: PathBuf,
    version: &'static Version,
    bytes: u64,
    is_hard: bool,
}

impl Cgroup {
    /// The limit, as if nothing else were in the cgroup.
    pub fn limit(&self) -> Limit {
        Limit { is_hard: self.is_hard, is_shared: true, ..Limit::of_the_caller(self.bytes) }
    }

    /// The limit, with what is in use now. The page cache does not count, since the kernel gives it up when it must.
    pub fn limit_in_use(&self) -> Limit {
        let rows = read_to_string(self.folder.join("memory.stat")).unwrap_or_default();
        let rows = rows.lines().filter_map(|row| row.split_once(' '));
        let cache_rows = rows.filter(|(name, _)| self.version.cache.contains(name));
        let cache = cache_rows.filter_map(|(_, bytes)| bytes.parse::<u64>().ok()).sum();
        let usage = read_number(&self.folder.join(self.version.usage)).unwrap_or(0);
        Limit { in_use: usage.saturating_sub(cache), ..self.limit() }
    }
}

/// The limits of the process's memory cgroup and of its ancestors, read once.
pub fn all() -> &'static [Cgroup] {
    static ALL: OnceLock<Vec<Cgroup>> = OnceLock::new();
    ALL.get_or_init(|| {
        find(Path::new("/sys/fs/cgroup"), &read_to_string("/proc/self/cgroup").unwrap_or_default())
    })
}

fn read_number(file: &Path) -> Option<u64> {
    read_to_string(file).ok()?.trim().parse().ok()
}

fn find(mount: &Path, membership: &str) -> Vec<Cgroup> {
    let mut found = Vec::new();
    for (controllers, group) in membership.lines().filter_map(|line| line.split_once(':')?.1.split_once(':'))
    {
        let (root, version) = match controllers {
            "" => (mount.to_owned(), &VERSION_2),
            _ if controllers.split(',').any(|name| name == "memory") => (mount.join("memory"), &VERSION_1),
            _ => continue,
        };
        for folder in Path::new(group.trim_start_matches('/')).ancestors().map(|group| root.join(group)) {
            for &(file, is_hard) in version.limits {
                let bytes = read_number(&folder.join(file)).filter(|&bytes| bytes < NO_LIMIT);
                found.extend(bytes.map(|bytes| Cgroup { folder: folder.clone(), version, bytes, is_hard }));
            }
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_ancestor_limits_a_cgroup_by_what_it_has_free() {
        let mount = tempfile::tempdir().unwrap();
        let files = [
            ("a/memory.max", "500000000\n"),
            ("a/memory.current", "490000000\n"),
            (
                "a/memory.stat",
                "anon 400000000\nfile 90000000\nactive_file 50000000\ninactive_file 20000000\n",
            ),
            ("a/b/memory.max", "max\n"),
            ("a/b/memory.high", "300000000\n"),
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/c/memory.limit_in_bytes", "70000000\n"),
            ("memory/c/memory.usage_in_bytes", "60000000\n"),
            ("memory/c/memory.stat", "inactive_file 1\ntotal_inactive_file 10000000\n"),
        ];
        for (file, limit) in files.map(|(file, limit)| (mount.path().join(file), limit)) {
            std::fs::create_dir_all(file.parent().unwrap()).unwrap();
            std::fs::write(file, limit).unwrap();
        }
        let megabytes = |membership| -> Vec<_> {
            let limits = find(mount.path(), membership).into_iter().map(|cgroup| cgroup.limit_in_use());
            limits
                .map(|limit| (limit.is_hard, limit.bytes / 1_000_000, limit.free(0, 0) / 1_000_000))
                .collect()
        };
        assert_eq!(megabytes("0::/a/b\n"), [(false, 300, 296), (true, 500, 80)]);
        assert_eq!(megabytes("3:cpu:/a\n2:memory:/c\n"), [(true, 70, 20)]);
        assert_eq!(megabytes("0::/elsewhere\n"), []);
    }
}
