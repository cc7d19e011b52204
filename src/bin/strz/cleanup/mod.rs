//! Removes unfinished files when a signal ends the process. It needs no thread: the handler does the work.

mod grace;

pub use grace::Grace;

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

/// A file that is removed when this is dropped, or when a signal ends the process.
pub struct Unfinished {
    path: PathBuf,
    is_kept: bool,
    _listing: imp::Listing,
}

impl Unfinished {
    /// Creates `path`, which must not exist. The umask or the folder's default ACL narrows `mode`.
    pub fn create(path: &Path, mode: u32) -> io::Result<(File, Self)> {
        let (file, _listing) = imp::create_listed(path, mode)?;
        Ok((file, Self { path: path.to_owned(), is_kept: false, _listing }))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Leaves the name alone from now on.
    pub fn keep(mut self) {
        self.is_kept = true;
    }
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        if !self.is_kept {
            let _ = std::fs::remove_file(&self.path);
        }
    }
}

pub use imp::remove_all;

/// The most files that can be unfinished at once.
pub const MAX_UNFINISHED: usize = 512;

#[cfg(unix)]
mod imp {
    use super::{File, MAX_UNFINISHED, Path, io};
    use libc::{c_char, c_int};
    use nix::sys::signal::{SigSet, SigmaskHow};
    use rustix::fs::{Mode, OFlags};
    use std::ffi::CString;
    use std::os::unix::ffi::OsStrExt;
    use std::ptr::null_mut;
    use std::sync::Once;
    use std::sync::atomic::Ordering::SeqCst;
    use std::sync::atomic::{AtomicBool, AtomicPtr};

    /// The paths to remove. Each points into a [`Listing`], or is null.
    static PATHS: [AtomicPtr<c_char>; MAX_UNFINISHED] =
        [const { AtomicPtr::new(null_mut()) }; MAX_UNFINISHED];
    /// Guards `PATHS`. It is a spin lock because a signal handler takes it.
    static IS_LOCKED: AtomicBool = AtomicBool::new(false);

    /// A place in `PATHS`, and the string that it points to.
    pub struct Listing {
        place: &'static AtomicPtr<c_char>,
        _path: CString,
    }

    impl Drop for Listing {
        fn drop(&mut self) {
            with_lock(|| self.place.store(null_mut(), SeqCst));
        }
    }

    pub fn create_listed(path: &Path, mode: u32) -> io::Result<(File, Listing)> {
        install_handlers();
        let path = CString::new(path.as_os_str().as_bytes())?;
        let (file, place) = with_lock(|| {
            let place = PATHS.iter().find(|place| place.load(SeqCst).is_null());
            let place = place.ok_or(rustix::io::Errno::MFILE)?;
            let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
            let file = rustix::fs::open(path.as_c_str(), flags, Mode::from_raw_mode(mode as _))?;
            place.store(path.as_ptr().cast_mut(), SeqCst);
            Ok::<_, rustix::io::Errno>((file, place))
        })?;
        Ok((file.into(), Listing { place, _path: path }))
    }

    /// Removes them all, for a process that is about to end: no other file can be made after it.
    pub fn remove_all() {
        block_signals();
        lock();
        for path in PATHS.iter().map(|place| place.load(SeqCst)).filter(|path| !path.is_null()) {
            // SAFETY: a listing clears its place under the lock before its string is freed.
            unsafe { libc::unlink(path) };
        }
    }

    /// `action` must not allocate: the handler that waits for it may have interrupted the allocator.
    fn with_lock<T>(action: impl FnOnce() -> T) -> T {
        let mask = block_signals();
        lock();
        let result = action();
        IS_LOCKED.store(false, SeqCst);
        _ = mask.thread_set_mask();
        result
    }

    fn lock() {
        while IS_LOCKED.swap(true, SeqCst) {
            std::thread::yield_now();
        }
    }

    /// Keeps the handler off this thread, where it would wait for ever for the lock. Returns the old mask.
    fn block_signals() -> SigSet {
        SigSet::all().thread_swap_mask(SigmaskHow::SIG_BLOCK).unwrap_or(SigSet::empty())
    }

    extern "C" fn handle(signal: c_int) {
        if FAULTS.contains(&signal) || !super::grace::put_off(signal) {
            remove_all();
            crate::common::process::die_of(signal);
        }
    }

    /// After these the process cannot go on.
    const FAULTS: [c_int; 7] =
        [libc::SIGABRT, libc::SIGBUS, libc::SIGFPE, libc::SIGILL, libc::SIGSEGV, libc::SIGSYS, libc::SIGTRAP];

    /// The signals that can be caught and by default end the process, but for the two that are ignored and the one
    /// that asks for progress.
    fn fatal_signals() -> impl Iterator<Item = c_int> {
        use libc::*;
        let sent = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR2, SIGALRM, SIGVTALRM, SIGPROF, SIGXCPU];
        let signals = sent.into_iter().chain(FAULTS);
        #[cfg(target_os = "linux")]
        let signals = signals.chain([SIGIO, SIGPWR]).chain(SIGRTMIN()..=SIGRTMAX());
        // MIPS and SPARC have no such signal.
        #[cfg(target_os = "linux")]
        let signals =
            signals.chain("SIGSTKFLT".parse().map(|signal: nix::sys::signal::Signal| signal as c_int));
        signals
    }

    pub fn install_handlers() {
        static HANDLERS: Once = Once::new();
        HANDLERS.call_once(set_actions);
    }

    fn set_actions() {
        let mask = block_signals();
        // SAFETY: a `sigaction` may be all zeros, and `handle` makes only async-signal-safe calls.
        unsafe {
            let (mut action, mut before): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
            action.sa_sigaction = handle as extern "C" fn(c_int) as usize;
            action.sa_flags = libc::SA_RESTART;
            libc::sigfillset(&mut action.sa_mask);
            for signal in fatal_signals() {
                // What the parent set to be ignored, as nohup does, stays ignored.
                if libc::sigaction(signal, &action, &mut before) == 0 && before.sa_sigaction == libc::SIG_IGN
                {
                    libc::sigaction(signal, &before, null_mut());
                }
            }
        }
        _ = mask.thread_set_mask();
    }
}

/// Other systems leave the file behind when the process is interrupted.
#[cfg(not(unix))]
mod imp {
    use super::{File, Path, io};

    pub struct Listing;

    pub fn create_listed(path: &Path, _mode: u32) -> io::Result<(File, Listing)> {
        Ok((File::create_new(path)?, Listing))
    }

    pub fn remove_all() {}
}
