//! Starts worker threads.

use super::budget::STACK_SIZE;
use std::sync::Arc;

/// A pool of `threads`, unless the system refuses them. They block every signal, so that the host's own threads get
/// each one that it expects.
#[inline(never)]
pub fn start(threads: usize) -> Option<Arc<rayon::ThreadPool>> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_SIZE);
    let builder = builder.thread_name(|index| format!("strz-{index}"));
    with_signals_blocked(|| builder.build().ok())?.map(Arc::new)
}

/// Runs `work` on a thread like a pool's, or drops it if the system refuses the thread.
#[cfg(feature = "tokio")]
pub fn spawn(work: impl FnOnce() + Send + 'static) {
    with_signals_blocked(|| std::thread::Builder::new().stack_size(STACK_SIZE).spawn(work));
}

/// A new thread inherits its creator's mask. If it set its own, a signal could reach it first.
#[cfg(unix)]
fn with_signals_blocked<T>(action: impl FnOnce() -> T) -> Option<T> {
    use nix::sys::signal::{SigSet, SigmaskHow};
    let before = SigSet::all().thread_swap_mask(SigmaskHow::SIG_SETMASK).ok()?;
    let result = action();
    before.thread_set_mask().ok().map(|()| result)
}

#[cfg(not(unix))]
fn with_signals_blocked<T>(action: impl FnOnce() -> T) -> Option<T> {
    Some(action())
}
