//! The start and the end of the process.

#[cfg(unix)]
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

/// The entry point, in place of the standard library's. That one would hide a closed standard output
/// behind `/dev/null`, and its set-up costs a tenth of the time for a small file.
// SAFETY: the crate is `no_main` on this target, so nothing else has this name.
#[cfg(all(target_os = "linux", target_env = "gnu", not(test)))]
#[unsafe(no_mangle)]
extern "C" fn main() -> std::ffi::c_int {
    crate::start().into()
}

/// The entry point.
#[cfg(not(all(target_os = "linux", target_env = "gnu", not(test))))]
#[cfg_attr(test, allow(dead_code, reason = "the tests have their own"))]
pub fn main() -> std::process::ExitCode {
    crate::start().into()
}

/// Where the standard library's entry point must stay, since only that finds the arguments, the loader runs this first.
// SAFETY: the section is a list of such functions, and this one only opens files, which needs no set-up of Rust's.
#[cfg(all(unix, not(all(target_os = "linux", target_env = "gnu"))))]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func,mod_init_funcs"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
#[used]
static BEFORE_MAIN: extern "C" fn() = plug_closed_streams;

/// Sets up descriptors, signals and the allocator. It comes before anything else.
pub fn prepare() {
    #[cfg(unix)]
    {
        plug_closed_streams();
        for signal in [libc::SIGPIPE, libc::SIGXFSZ] {
            // SAFETY: no handler is installed. Ignored, these two become errors of the write that caused them.
            unsafe { libc::signal(signal, libc::SIG_IGN) };
        }
    }
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if strz::tools::memory::has_resource_limit() {
        // By default glibc reserves 64 MB for each thread and keeps freed blocks of up to 32 MB.
        // SAFETY: both calls only set a number, and no other thread exists yet.
        unsafe {
            libc::mallopt(libc::M_ARENA_MAX, 1);
            libc::mallopt(libc::M_MMAP_THRESHOLD, 64 << 10);
        }
    }
}

/// A bit for each standard stream that was closed when the process began.
#[cfg(unix)]
static CLOSED_STREAMS: AtomicU8 = AtomicU8::new(0);

/// Whether any standard stream was closed when the process began.
#[cfg(unix)]
pub fn has_closed_streams() -> bool {
    CLOSED_STREAMS.load(Relaxed) != 0
}

/// Whether descriptor `number` is a standard stream that was closed when the process began.
#[cfg(unix)]
pub fn was_closed(number: i32) -> bool {
    (0..3).contains(&number) && CLOSED_STREAMS.load(Relaxed) >> number & 1 == 1
}

/// Gives each closed standard stream a descriptor that is open the wrong way. No file can then take its
/// number, and using the stream still fails.
#[cfg(unix)]
extern "C" fn plug_closed_streams() {
    use std::os::fd::IntoRawFd;
    for stream in 0..3 {
        // SAFETY: `F_GETFD` only asks whether the number is in use.
        if unsafe { libc::fcntl(stream, libc::F_GETFD) } < 0 {
            CLOSED_STREAMS.fetch_or(1 << stream, Relaxed);
            let plug = std::fs::File::options().write(stream == 0).read(stream != 0).open("/dev/null");
            let _stays_open = plug.or_else(|_| std::fs::File::open("/")).map(IntoRawFd::into_raw_fd);
        }
    }
}

/// Ends the process by `signal`, as if that had never been caught or ignored. A signal handler may call it.
#[cfg(unix)]
pub fn die_of(signal: libc::c_int) -> ! {
    // SAFETY: all these calls are async-signal-safe, and `set` is initialized before it is read.
    unsafe {
        let mut set = std::mem::zeroed();
        libc::sigemptyset(&mut set);
        libc::sigaddset(&mut set, signal);
        libc::signal(signal, libc::SIG_DFL);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &set, std::ptr::null_mut());
        libc::raise(signal);
        // The first process of a container is immune to its own signals.
        libc::_exit(128 + signal)
    }
}

/// Ends the process quietly, as a closed pipe ends other filters.
pub fn die_of_closed_pipe() -> ! {
    #[cfg(unix)]
    die_of(libc::SIGPIPE);
    #[cfg(not(unix))]
    std::process::exit(1)
}

// The unwinder, linked in instead of loaded: that saves a tenth of the time for a small file.
// SAFETY: the block declares nothing; it only carries the attribute.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[link(name = "gcc_eh", kind = "static", modifiers = "-bundle")]
unsafe extern "C" {}
