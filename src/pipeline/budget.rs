//! How many threads and waiting blocks fit the cores and the memory.

use super::system;
use crate::base::scratch::Load;
use crate::error::{Error, ErrorKind, Result};

/// What the process needs before any block.
const BASE_MEMORY: u64 = 8_000_000;
/// More threads than this are never started.
const MAX_THREADS: usize = 512;
/// Each thread may have about this many bytes of blocks waiting for it or for the writer.
const QUEUE_BYTES: usize = 2_250_000;
/// The threads share this many bytes more, out of [`BASE_MEMORY`], to ride out a slow block.
const SHARED_QUEUE_BYTES: usize = 4_500_000;

/// What the caller allows.
#[derive(Clone, Copy, Debug, Default)]
pub struct Resources {
    /// 0 is all cores.
    pub threads: usize,
    /// `None` is what the system allows.
    pub memory: Option<u64>,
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
}

impl Resources {
    /// Fails, naming the need, unless one job fits.
    pub fn admit(&self, load: Load) -> Result<()> {
        // Small jobs do not pay for asking the system.
        let limit = self.memory.or_else(|| (load.alone() > BASE_MEMORY).then(|| system::limits().any())?);
        let need = BASE_MEMORY + load.alone();
        match limit {
            Some(limit) if need > limit => {
                let (need, limit) = (need.div_ceil(1_000_000), limit / 1_000_000);
                let message = format!("one block needs {need} MB of memory, and the limit is {limit} MB");
                Err(Error::new(ErrorKind::MemoryLimit, message))
            }
            _ => Ok(()),
        }
    }

    /// As many threads as are allowed and fit, each with its share of the queue.
    pub fn budget(&self, load: Load) -> Budget {
        let queue = |threads: usize| {
            let bytes = threads * QUEUE_BYTES + SHARED_QUEUE_BYTES;
            (bytes / load.held.max(1)).clamp(2 * threads, 32 * threads)
        };
        let cost =
            load.working as u64 + QUEUE_BYTES.clamp(2 * load.held, load.held.saturating_mul(32)) as u64;
        let fitting = |limit: Option<u64>, cost: u64| {
            limit.map_or(usize::MAX, |limit| {
                (limit.saturating_sub(BASE_MEMORY) / cost.max(1)).min(1 << 20) as usize
            })
        };
        let wanted = if self.threads == 0 { system::cores() } else { self.threads };
        if wanted == 1 {
            return Budget::SERIAL;
        }
        let fits = match self.memory {
            Some(_) => fitting(self.memory, cost),
            None => {
                let limits = system::limits();
                fitting(limits.resident, cost)
                    .min(fitting(limits.address_space, cost + system::THREAD_ADDRESS_SPACE))
            }
        };
        match wanted.min(fits).min(MAX_THREADS) {
            0 | 1 => Budget::SERIAL,
            threads => {
                // A large block takes so long that reading the next one ahead gains nothing.
                let unfinished = if load.held > SHARED_QUEUE_BYTES { threads } else { queue(threads) };
                Budget { threads, unfinished, in_flight: queue(threads) }
            }
        }
    }
}

/// Whether the system's limits allow fewer than `threads` threads a default block each.
#[cfg(feature = "cli")]
pub fn is_memory_scarce(threads: usize) -> bool {
    let within = |memory| Resources { threads, memory }.budget(Load { working: 16_000_000, held: 0 }).threads;
    within(None) < within(Some(u64::MAX))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn less_memory_means_fewer_threads_and_then_a_refusal() {
        let load = Load { working: 80_000_000, held: 10_000_000 };
        let within = |megabytes: u64| Resources { threads: 8, memory: Some(megabytes * 1_000_000) };
        assert_eq!([2000, 410, 210, 99].map(|limit| within(limit).budget(load).threads), [8, 4, 2, 1]);
        assert!(within(98).admit(load).is_ok());
        let refusal = within(97).admit(load).unwrap_err().to_string();
        assert_eq!(refusal, "one block needs 98 MB of memory, and the limit is 97 MB");
    }
}
