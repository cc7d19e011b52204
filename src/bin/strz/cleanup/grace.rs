//! Puts off the end that a signal brings, so that what was read can still be written.

use std::io::{self, PipeReader, PipeWriter};
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};

/// The descriptor that the handler writes to while a [`Grace`] lasts, and otherwise -1.
static ALARM: AtomicI32 = AtomicI32::new(-1);
/// The first signal that was put off, or 0, and when it came, in seconds.
static SIGNAL: AtomicI32 = AtomicI32::new(0);
#[cfg(unix)]
static SIGNAL_TIME: AtomicI32 = AtomicI32::new(0);

/// While it lasts, a signal that was sent is only noted. The process ends by that signal when it is dropped.
pub struct Grace {
    alarm: PipeReader,
    _writer: PipeWriter,
}

impl Grace {
    pub fn begin() -> io::Result<Self> {
        let (alarm, _writer) = io::pipe()?;
        #[cfg(unix)]
        {
            ALARM.store(std::os::fd::AsRawFd::as_raw_fd(&_writer), SeqCst);
            super::imp::install_handlers();
        }
        Ok(Self { alarm, _writer })
    }

    pub fn is_signalled(&self) -> bool {
        SIGNAL.load(SeqCst) != 0
    }

    /// It becomes readable with the signal, so that no wait misses one that came just before it.
    pub fn alarm(&self) -> &PipeReader {
        &self.alarm
    }
}

impl Drop for Grace {
    fn drop(&mut self) {
        ALARM.store(-1, SeqCst);
        #[cfg(unix)]
        if self.is_signalled() {
            super::remove_all();
            crate::common::process::die_of(SIGNAL.load(SeqCst));
        }
    }
}

/// Notes `signal`, or returns false if the process is to end at once. A signal handler may call it.
#[cfg(unix)]
pub fn put_off(signal: libc::c_int) -> bool {
    /// `timeout` and systemd send two signals in a row. One that comes this much later is from someone who has waited.
    const SECONDS_OF_PATIENCE: u32 = 2;
    let (alarm, now) =
        (ALARM.load(SeqCst), std::time::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs() as i32));
    if alarm >= 0 && SIGNAL.compare_exchange(0, signal, SeqCst, SeqCst).is_ok() {
        SIGNAL_TIME.store(now, SeqCst);
        // SAFETY: the pointer is to one byte. The descriptor is open, since no other thread takes signals meanwhile.
        unsafe { libc::write(alarm, [0_u8].as_ptr().cast(), 1) };
    }
    alarm >= 0 && now.abs_diff(SIGNAL_TIME.load(SeqCst)) < SECONDS_OF_PATIENCE
}
