//! Keeps the library's work apart from its host: from its cancellation of threads, its `errno` and its stderr.

use std::ffi::c_int;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Once;

const CANCEL_DISABLE: c_int = if cfg!(target_vendor = "apple") { 0 } else { 1 };

// Allowing cancellation again may act on one that is pending, which unwinds.
unsafe extern "C-unwind" {
    fn pthread_setcancelstate(state: c_int, before: *mut c_int) -> c_int;
}

/// Runs `work`, and returns `None` if it panics, which would be a bug.
///
/// glibc cancels a thread by unwinding it, and catching that would end the process. So a thread can be cancelled
/// only outside this function: in the stdio calls, as with libbz2.
pub fn isolated<T>(work: impl FnOnce() -> T) -> Option<T> {
    static SILENCE: Once = Once::new();
    let (errno, mut cancel_state) = (errno::errno(), 0);
    // SAFETY: the state is one of the two valid ones, and the pointer is to a local.
    unsafe { pthread_setcancelstate(CANCEL_DISABLE, &mut cancel_state) };
    // The hook belongs to this library's own copy of the standard library.
    if !cfg!(fuzzing) {
        SILENCE.call_once(|| std::panic::set_hook(Box::new(|_| {})));
    }
    let result = catch_unwind(AssertUnwindSafe(work)).ok();
    errno::set_errno(errno);
    // SAFETY: as above.
    unsafe { pthread_setcancelstate(cancel_state, &mut cancel_state) };
    result
}

/// A value that is also dropped in isolation, since that may read files and wait for threads.
pub struct Isolated<T>(ManuallyDrop<T>);

impl<T> Isolated<T> {
    pub fn new(value: T) -> Self {
        Self(ManuallyDrop::new(value))
    }
}

impl<T> Deref for Isolated<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Isolated<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl<T> Drop for Isolated<T> {
    fn drop(&mut self) {
        // SAFETY: nothing uses the value after this.
        isolated(|| unsafe { ManuallyDrop::drop(&mut self.0) });
    }
}
