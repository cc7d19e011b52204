//! Return codes, and what both state machines do before and around their work.

use std::ffi::c_int;
use strz::ErrorKind;

pub type Code = c_int;

pub const OK: Code = 0;
pub const RUN_OK: Code = 1;
pub const FLUSH_OK: Code = 2;
pub const FINISH_OK: Code = 3;
pub const STREAM_END: Code = 4;
pub const SEQUENCE_ERROR: Code = -1;
pub const PARAM_ERROR: Code = -2;
pub const MEM_ERROR: Code = -3;
pub const DATA_ERROR: Code = -4;
pub const DATA_ERROR_MAGIC: Code = -5;
pub const IO_ERROR: Code = -6;
pub const UNEXPECTED_EOF: Code = -7;
pub const OUTBUFF_FULL: Code = -8;
pub const CONFIG_ERROR: Code = -9;

/// The code of one call, and how much of each buffer it used.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub code: Code,
    pub read: usize,
    pub written: usize,
}

impl Step {
    pub fn refusal(code: Code) -> Self {
        Self { code, read: 0, written: 0 }
    }
}

/// Runs `work`, and turns its errors into codes. A panic, which would be a bug, does not reach C.
pub fn guarded<T>(work: impl FnOnce() -> strz::Result<T>) -> Result<T, Code> {
    crate::host::isolated(work).ok_or(CONFIG_ERROR)?.map_err(|error| match error.kind() {
        ErrorKind::MemoryLimit => MEM_ERROR,
        ErrorKind::UnknownFormat => DATA_ERROR_MAGIC,
        _ if error.is_bad_input() => DATA_ERROR,
        // A stream with threads was carried into a forked child.
        ErrorKind::Io => SEQUENCE_ERROR,
        _ => CONFIG_ERROR,
    })
}

/// Fails unless there is memory for the small allocations of a new stream, which cannot fail gently.
pub fn require_headroom() -> Result<(), Code> {
    let mut probe = Vec::<u8>::new();
    let reserved = std::hint::black_box(&mut probe).try_reserve_exact(400 << 10);
    reserved.map_err(|_| MEM_ERROR)
}

/// How a new stream uses the machine.
#[derive(Clone, Copy)]
pub enum Profile {
    /// Hosts fork and run in sandboxes. So by default a stream starts no thread, and does not ask the system for its limits.
    Sandboxed,
    /// `STRZ_THREADS` asks for so many threads, which then keep to the system's limits on memory.
    Threads(usize),
}

impl Profile {
    /// The memory limit with which the library does not ask the system for its own.
    pub const IGNORE_SYSTEM_LIMITS: u64 = u64::MAX;

    pub fn from_environment() -> Self {
        match std::env::var("STRZ_THREADS").ok().and_then(|threads| threads.parse().ok()) {
            None | Some(1) => Self::Sandboxed,
            Some(threads) => Self::Threads(threads),
        }
    }
}
