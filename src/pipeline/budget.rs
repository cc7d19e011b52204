//! The process's one budget of memory, and how many threads and waiting blocks it allows.
//!
//! Every pipeline holds a [`Lease`] on the budget. Its first job is refused only if that would not fit even
//! alone, since waiting for another pipeline could be waiting for ever. Threads come out of what is left.

use super::cgroup;
use super::needs::Load;
use super::system::{self, Limit};
use crate::error::{Error, ErrorKind, Result};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// More threads than this are never started.
const MAX_THREADS: usize = 512;
/// The stack of each.
pub const STACK_SIZE: usize = 512 << 10;
/// Each thread may have about this many bytes of blocks waiting for it or for the writer.
const QUEUE_BYTES: usize = 3_000_000;
/// The threads share this many bytes more, to ride out a slow block.
const SHARED_QUEUE_BYTES: usize = 6_000_000;
/// A job that needs less memory than this fits any cgroup, so the cgroup's files are not read for it.
const BELOW_ANY_CGROUP: u64 = 4_000_000;

/// Leases are counted in units of this many bytes, since some processors have no atomic numbers of 64 bits.
const LEASE_UNIT: u64 = 4096;

/// The sum of all leases. It takes no lock, which a forked child could find held.
static LENT: AtomicUsize = AtomicUsize::new(0);

/// Units of the budget, which return to it when this is dropped.
#[derive(Debug, Default)]
pub struct Lease(usize);

impl Lease {
    /// Takes `bytes`, whether they are free or not.
    pub fn of(bytes: u64) -> Self {
        let mut lease = Self::default();
        lease.raise_to(bytes.min(1 << 48));
        lease
    }

    /// The bytes of all the other leases, if all together have `lent` units.
    fn others(&self, lent: usize) -> u64 {
        (lent - self.0) as u64 * LEASE_UNIT
    }

    /// Changes the lease to the bytes that `choose` picks, given those of all the others.
    pub(super) fn renew<T>(&mut self, choose: impl Fn(u64) -> (T, u64)) -> T {
        loop {
            let lent = LENT.load(Relaxed);
            let (choice, bytes) = choose(self.others(lent));
            let others = lent - self.0;
            let sum = others.saturating_add(bytes.div_ceil(LEASE_UNIT).try_into().unwrap_or(usize::MAX));
            if LENT.compare_exchange(lent, sum, Relaxed, Relaxed).is_ok() {
                self.0 = sum - others;
                return choice;
            }
        }
    }

    /// Makes it at least `bytes`, whether they are free or not.
    pub fn raise_to(&mut self, bytes: u64) {
        let bytes = bytes.max(self.0 as u64 * LEASE_UNIT);
        self.renew(|_| ((), bytes));
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        LENT.fetch_sub(self.0, Relaxed);
    }
}

/// What the caller allows.
#[derive(Clone, Copy, Debug, Default)]
pub struct Resources {
    /// 0 is all cores.
    pub threads: usize,
    /// A limit beside the system's. With `u64::MAX` the system is not asked either.
    pub memory: Option<u64>,
    /// What the caller holds for the same task outside this pipeline.
    pub beside: u64,
}

/// The bounds of a pipeline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    /// Jobs that run at once.
    pub threads: usize,
    /// Jobs that wait or run.
    pub unfinished: usize,
    /// Jobs that wait, run, or are done but not collected.
    pub in_flight: usize,
}

impl Budget {
    /// One job at a time, on the caller's thread.
    pub const SERIAL: Self = Self { threads: 1, unfinished: 1, in_flight: 1 };

    fn for_threads(threads: usize, load: Load) -> Self {
        let is_large = load.held > SHARED_QUEUE_BYTES;
        let blocks_in = |bytes: usize| {
            (bytes / load.held.max(1)).clamp(2 * threads + usize::from(!is_large), 32 * threads)
        };
        // A large block takes so long that reading the next one ahead gains nothing.
        let unfinished = if is_large { threads } else { blocks_in(threads * QUEUE_BYTES) };
        Self { threads, unfinished, in_flight: blocks_in(threads * QUEUE_BYTES + SHARED_QUEUE_BYTES) }
    }

    fn cost(self, load: Load) -> u64 {
        // The caller fills or empties one more block.
        let blocks = (self.in_flight as u64 + 1) * load.held as u64;
        self.threads as u64 * (load.most_working() + STACK_SIZE) as u64 + blocks + load.most_shared()
    }
}

impl Resources {
    /// The limits that matter for a job of `bytes`.
    pub(super) fn limits(&self, bytes: u64) -> Vec<Limit> {
        let mut limits = Vec::from_iter(self.memory.map(Limit::of_the_caller));
        if self.memory != Some(u64::MAX) {
            limits.extend(system::resource_limits());
            if bytes > BELOW_ANY_CGROUP {
                limits.extend(cgroup::all().iter().map(cgroup::Cgroup::limit));
            }
        }
        limits
    }

    /// All the limits, with what the cgroups' other processes and the host take of theirs now.
    pub(super) fn limits_in_use(&self) -> Vec<Limit> {
        let mut limits = self.limits(0);
        if self.memory != Some(u64::MAX) {
            limits.extend(cgroup::all().iter().map(cgroup::Cgroup::limit_in_use));
        }
        limits
    }

    /// Whether anything at all limits the memory.
    pub fn is_limited(&self) -> bool {
        self.limits(u64::MAX).iter().any(|limit| limit.bytes < 1 << 48)
    }

    /// Fails, naming the need, unless `bytes` fit with nothing else in the process.
    pub fn admit(&self, subject: &str, bytes: u64) -> Result<()> {
        let bytes = bytes + self.beside;
        let limits = self.limits(bytes);
        let available = |limit: &&Limit| i128::from(limit.bytes) - i128::from(limit.baseline);
        match limits.iter().filter(|limit| limit.is_hard).min_by_key(available) {
            Some(limit) if limit.baseline + bytes > limit.bytes => {
                let (need, limit) = ((limit.baseline + bytes).div_ceil(1_000_000), limit.bytes / 1_000_000);
                let message = format!("{subject} needs {need} MB of memory, and the limit is {limit} MB");
                Err(Error::new(ErrorKind::MemoryLimit, message))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn wanted_threads(&self) -> usize {
        if self.threads == 0 { system::cores() } else { self.threads }.min(MAX_THREADS)
    }

    /// The widest budget that fits beside `others` bytes of leases, and what it costs.
    fn widest(&self, load: Load, limits: &[Limit], others: u64) -> (Budget, u64) {
        let fits = |budget: &Budget| {
            let cost = |limit: &Limit| budget.cost(load) + budget.threads as u64 * limit.per_thread;
            limits.iter().all(|limit| cost(limit) <= limit.free(others, self.beside))
        };
        let mut budgets = (2..=self.wanted_threads()).rev().map(|threads| Budget::for_threads(threads, load));
        budgets.find(fits).map_or((Budget::SERIAL, load.alone() + load.verifying as u64), |budget| {
            (budget, budget.cost(load))
        })
    }

    /// Whether a second thread could be had for such jobs now.
    pub fn allows_threads(&self, load: Load, own: &Lease) -> bool {
        let others = own.others(LENT.load(Relaxed));
        self.wanted_threads() > 1 && self.widest(load, &self.limits_in_use(), others).0.threads > 1
    }

    /// As many threads as are allowed and fit, each with its share of the queue. `lease` then covers them.
    pub fn budget(&self, load: Load, lease: &mut Lease) -> Budget {
        let limits = if self.wanted_threads() > 1 { self.limits_in_use() } else { Vec::new() };
        lease.renew(|others| self.widest(load, &limits, others))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LOAD: Load = Load {
        working: 80_000_000,
        held: 10_000_000,
        shared: 0,
        working_reserve: 0,
        shared_reserve: 0,
        verifying: 0,
    };

    #[test]
    fn less_memory_means_fewer_threads_and_then_a_refusal() {
        let within =
            |megabytes: u64| Resources { threads: 8, memory: Some(megabytes * 1_000_000), beside: 0 };
        let threads = |limit| within(limit).budget(LOAD, &mut Lease::default()).threads;
        assert_eq!([2000, 420, 220, 99].map(threads), [8, 4, 2, 1]);
        assert!(within(94).admit("one block", LOAD.alone()).is_ok());
        let refusal = within(93).admit("one block", LOAD.alone()).unwrap_err().to_string();
        assert_eq!(refusal, "one block needs 94 MB of memory, and the limit is 93 MB");
    }

    #[test]
    fn the_leases_of_others_leave_fewer_threads_under_a_limit_of_the_system() {
        let limits = [Limit { is_shared: true, ..Limit::of_the_caller(820_000_000) }];
        let resources = Resources { threads: 8, ..Resources::default() };
        let threads = |others| resources.widest(LOAD, &limits, others).0.threads;
        assert_eq!([0, 400_000_000, 900_000_000].map(threads), [8, 4, 1]);
    }
}
