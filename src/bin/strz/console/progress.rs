//! How far the work has got, as a bar or as a line. Nothing here allocates or locks, so a signal handler may use it.

use std::fmt;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

const BAR_WIDTH: usize = 30;
const UNKNOWN: u64 = u64::MAX;

static PROGRAM_NAME: OnceLock<&str> = OnceLock::new();
static ORIGIN: OnceLock<Instant> = OnceLock::new();
/// When the current work began, in microseconds since [`ORIGIN`], and how many of how many bytes it has read.
static START: AtomicU64 = AtomicU64::new(0);
static READ: AtomicU64 = AtomicU64::new(0);
static TOTAL: AtomicU64 = AtomicU64::new(UNKNOWN);

/// Starts to count work on `total` bytes of input.
pub fn begin(total: Option<u64>) {
    START.store(ORIGIN.get_or_init(Instant::now).elapsed().as_micros() as u64, Relaxed);
    READ.store(0, Relaxed);
    TOTAL.store(total.unwrap_or(UNKNOWN), Relaxed);
}

/// Counts bytes of input.
pub fn advance(len: usize) {
    READ.fetch_add(len as u64, Relaxed);
}

struct Clock(u64);

impl fmt::Display for Clock {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.0 / 3600 {
            0 => write!(out, "{}:{:02}", self.0 / 60, self.0 % 60),
            hours => write!(out, "{hours}:{:02}:{:02}", self.0 / 60 % 60, self.0 % 60),
        }
    }
}

/// It shows as the share, the speed and the time left; or, if the total is not known, the amount, speed and time spent.
#[derive(Clone, Copy)]
pub struct Progress {
    read: u64,
    total: Option<u64>,
    pub elapsed: Duration,
    has_bar: bool,
}

impl Progress {
    pub fn now(has_bar: bool) -> Self {
        let elapsed = ORIGIN.get().map_or(Duration::ZERO, Instant::elapsed);
        let elapsed = elapsed.saturating_sub(Duration::from_micros(START.load(Relaxed)));
        Self {
            read: READ.load(Relaxed),
            total: Some(TOTAL.load(Relaxed)).filter(|&total| total != UNKNOWN),
            elapsed,
            has_bar,
        }
    }

    pub fn is_done(&self) -> bool {
        self.total.is_none_or(|total| self.read >= total)
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (read, seconds) = (self.read as f64 / 1e6, self.elapsed.as_secs_f64());
        let speed = read / seconds.max(1e-6);
        let Some(total) =
            self.total.filter(|&total| (1..=total).contains(&self.read)).map(|total| total as f64 / 1e6)
        else {
            return write!(out, "{read:.1} MB  {speed:.1} MB/s  {}", Clock(seconds as u64));
        };
        let share = |whole: usize| (whole as f64 * (read / total)) as usize;
        match share(BAR_WIDTH) {
            done if self.has_bar => write!(out, "[{:=<done$}{:rest$}] ", "", "", rest = BAR_WIDTH - done)?,
            _ => write!(out, "{read:.1} of {total:.1} MB  ")?,
        }
        write!(
            out,
            "{:3}%  {speed:.1} MB/s  {} left",
            share(100),
            Clock(((total - read) / speed + 0.5) as u64)
        )
    }
}

/// The name that starts each message.
pub fn program_name() -> &'static str {
    PROGRAM_NAME.get().unwrap_or(&"")
}

/// Notes the command's `name`, and makes SIGUSR1 print a line of progress, as it does for dd and xz.
pub fn begin_process(name: &'static str) {
    PROGRAM_NAME.get_or_init(|| name);
    #[cfg(unix)]
    {
        use nix::errno::Errno;
        use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, sigaction};
        use std::io::{Cursor, Write};

        extern "C" fn report(_: libc::c_int) {
            let (mut line, errno) = (Cursor::new([0; 160]), Errno::last_raw());
            _ = writeln!(line, "{}: {}", program_name(), Progress::now(false));
            _ = rustix::io::write(std::io::stderr(), &line.get_ref()[..line.position() as usize]);
            Errno::set_raw(errno);
        }

        let action = SigAction::new(SigHandler::Handler(report), SaFlags::SA_RESTART, SigSet::empty());
        // SAFETY: the handler only reads atomics and the clock, formats on its stack, and writes to a descriptor.
        _ = unsafe { sigaction(Signal::SIGUSR1, &action) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shows_speed_and_time() {
        let line = |total| {
            Progress { read: 100_000_000, total, elapsed: Duration::from_secs(40), has_bar: true }.to_string()
        };
        assert_eq!(line(Some(300_000_000)), "[==========                    ]  33%  2.5 MB/s  1:20 left");
        assert!(line(Some(10_000_000_000)).ends_with("1:06:00 left"));
        assert_eq!(line(None), "100.0 MB  2.5 MB/s  0:40");
    }
}
