//! What the commands ask of the budget of memory, beside what their encoders and decoders take.

use super::budget::{Lease, Resources, STACK_SIZE};
use super::system::{self, Limit};
use crate::error::Result;

/// Equal parts of the budget, for files that are worked on side by side.
#[derive(Debug)]
pub struct Shares {
    count: usize,
    bytes_each: u64,
    _lease: Lease,
}

impl Shares {
    /// Up to `most` shares, each enough for a block of the default size and `extra` bytes more.
    /// `threads` and `memory` are as in the options.
    pub fn new(threads: usize, memory: Option<u64>, most: usize, extra: u64) -> Self {
        let resources = Resources { threads, memory, beside: 0 };
        let block = super::needs::encoding(Default::default(), 900_000).alone();
        let (limits, overhead) = (resources.limits_in_use(), extra + STACK_SIZE as u64);
        let mut lease = Lease::default();
        let (count, bytes_each) = lease.renew(|others| {
            let each = |count: usize| {
                let share = |limit: &Limit| {
                    (limit.free(others, 0) / count as u64).saturating_sub(overhead + limit.per_thread)
                };
                limits.iter().map(share).min().unwrap_or(u64::MAX).min(1 << 36)
            };
            let count =
                (2..=resources.wanted_threads().min(most)).rfind(|&count| each(count) >= block).unwrap_or(1);
            ((count, each(count)), count as u64 * (each(count) + overhead))
        });
        Self { count, bytes_each: bytes_each + system::RESIDENT_BASELINE, _lease: lease }
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The memory limit that holds a job to its share.
    pub fn bytes_each(&self) -> u64 {
        self.bytes_each
    }
}

/// The bytes that work may take under the system's limits and the caller's limit of `memory`.
pub fn available(memory: Option<u64>) -> u64 {
    let limits = Resources { memory, ..Resources::default() }.limits(u64::MAX);
    let hard = limits.iter().filter(|limit| limit.is_hard);
    hard.map(|limit| limit.bytes.saturating_sub(limit.baseline)).min().unwrap_or(u64::MAX)
}

/// Fails, naming the need, if the resource limits are too low even for starting.
pub fn check_baseline() -> Result<()> {
    Resources::default().admit("starting", 0)
}

/// Whether `RLIMIT_DATA` or `RLIMIT_AS` is set.
pub fn has_resource_limit() -> bool {
    system::resource_limits().next().is_some()
}
