//! The cores and the memory that the system allows this process.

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
    use std::sync::atomic::AtomicUsize;
    use std::sync::atomic::Ordering::Relaxed;
    /// Small allocations, and the growth of the stack.
    const SLACK: u64 = 1_200_000;
    /// Address space that a thread takes without using it: its allocator's arena.
    const ARENA: u64 = 140 << 20;
    /// The least that was ever seen in use, which is what the process takes without any block.
    static LEAST_IN_USE: [AtomicUsize; 2] = [const { AtomicUsize::new(usize::MAX) }; 2];

    // With each, the field of `statm` that counts against it.
    let kinds = [(Resource::Data, 5, 0), (Resource::As, 0, ARENA)];
    kinds.into_iter().zip(&LEAST_IN_USE).filter_map(|((resource, field, per_thread), least)| {
        let bytes = getrlimit(resource).current?;
        let pages = std::fs::read_to_string("/proc/self/statm")
            .ok()
            .and_then(|row| row.split(' ').nth(field)?.parse().ok());
        let in_use = pages
            .map_or(2 * RESIDENT_BASELINE, |pages: u64| pages * rustix::param::page_size() as u64)
            + SLACK;
        let baseline = in_use.min(least.fetch_min(in_use.try_into().unwrap_or(usize::MAX), Relaxed) as u64);
        Some(Limit { bytes, baseline, in_use, per_thread, is_hard: true, is_shared: true })
    })
}

/// Only Linux tells.
#[cfg(not(target_os = "linux"))]
pub fn resource_limits() -> impl Iterator<Item = Limit> {
    std::iter::empty()
}
