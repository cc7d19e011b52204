//! The cores and the memory that the system allows this process, read once.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::OnceLock;

/// Address space that a thread takes without using it: its stack and its allocator's arena.
pub const THREAD_ADDRESS_SPACE: u64 = 140 << 20;

/// In bytes. Only Linux tells; elsewhere there are none.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    /// The tightest of the cgroups' limits and `RLIMIT_DATA`.
    pub resident: Option<u64>,
    /// `RLIMIT_AS`.
    pub address_space: Option<u64>,
}

impl Limits {
    /// The tighter of the two.
    pub fn any(self) -> Option<u64> {
        self.resident.into_iter().chain(self.address_space).min()
    }
}

/// The cores that the process may use.
pub fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from))
}

/// The memory that the process may use.
pub fn limits() -> Limits {
    static LIMITS: OnceLock<Limits> = OnceLock::new();
    *LIMITS.get_or_init(|| {
        let read = |path| read_to_string(path).unwrap_or_default();
        let rlimits = read("/proc/self/limits");
        let cgroup = cgroup_limit(Path::new("/sys/fs/cgroup"), &read("/proc/self/cgroup"));
        Limits {
            resident: cgroup.into_iter().chain(soft_limit(&rlimits, "Max data size")).min(),
            address_space: soft_limit(&rlimits, "Max address space"),
        }
    })
}

fn soft_limit(table: &str, name: &str) -> Option<u64> {
    table.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
}

/// The lowest limit of the process's memory cgroup and its ancestors, in version 1 or 2.
fn cgroup_limit(mount: &Path, membership: &str) -> Option<u64> {
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (mount.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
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
            ("memory/c/memory.limit_in_bytes", "7\n"),
        ];
        for (file, limit) in files.map(|(file, limit)| (mount.path().join(file), limit)) {
            std::fs::create_dir_all(file.parent().unwrap()).unwrap();
            std::fs::write(file, limit).unwrap();
        }
        assert_eq!(cgroup_limit(mount.path(), "0::/a/b\n"), Some(5000));
        assert_eq!(cgroup_limit(mount.path(), "3:cpu:/a\n2:memory:/c\n"), Some(7));
        assert_eq!(cgroup_limit(mount.path(), "0::/elsewhere\n"), None);
    }

    #[test]
    fn reads_soft_resource_limits() {
        let table = "Max data size    unlimited  unlimited  bytes\nMax address space    1024  2048  bytes\n";
        assert_eq!(soft_limit(table, "Max address space"), Some(1024));
        assert_eq!(soft_limit(table, "Max data size"), None);
    }
}
