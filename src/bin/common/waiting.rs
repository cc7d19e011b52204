//! Waiting for a pipe or a terminal. Whoever shares it may have set it not to block.

use std::fs::File;
use std::io;
use std::time::Duration;

/// A pipe that gives nothing for this long counts as idle, and what is finished by then is written.
const PATIENCE: Duration = Duration::from_millis(5);

/// The way that bytes go.
#[derive(Clone, Copy, Debug)]
pub enum Direction {
    In,
    Out,
}

/// Whether `file` became ready within `timeout`, or at all.
#[cfg(unix)]
pub fn wait(file: &File, direction: Direction, timeout: Option<Duration>) -> bool {
    use rustix::event::{PollFd, PollFlags, poll};
    let events = match direction {
        Direction::In => PollFlags::IN,
        Direction::Out => PollFlags::OUT,
    };
    let timeout = timeout.and_then(|timeout| timeout.try_into().ok());
    // After any other error, the read or write that follows finds out more.
    !matches!(poll(&mut [PollFd::new(file, events)], timeout.as_ref()), Ok(0) | Err(rustix::io::Errno::INTR))
}

#[cfg(not(unix))]
pub fn wait(_: &File, _: Direction, _: Option<Duration>) -> bool {
    true
}

/// Sleeps until `file` or `alarm` can be read, a signal is handled, or `timeout` has passed.
#[cfg(unix)]
pub fn wait_for_either(file: &File, alarm: &io::PipeReader, timeout: Option<Duration>) {
    use rustix::event::{PollFd, PollFlags, poll};
    // macOS takes no more milliseconds than an `int` holds.
    let timeout = timeout.and_then(|timeout| timeout.min(Duration::from_secs(86_400)).try_into().ok());
    _ = poll(&mut [PollFd::new(file, PollFlags::IN), PollFd::new(alarm, PollFlags::IN)], timeout.as_ref());
}

#[cfg(not(unix))]
pub fn wait_for_either(_: &File, _: &io::PipeReader, _: Option<Duration>) {}

/// Fails with `WouldBlock` if `file` is idle, so that its reader can finish what it has before it waits.
pub fn require_input(file: &File) -> io::Result<()> {
    if wait(file, Direction::In, Some(PATIENCE)) { Ok(()) } else { Err(io::ErrorKind::WouldBlock.into()) }
}

/// Repeats a read or write until it no longer gives `WouldBlock`.
pub fn when_ready(
    file: &File,
    direction: Direction,
    mut transfer: impl FnMut(&File) -> io::Result<usize>,
) -> io::Result<usize> {
    loop {
        match transfer(file) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => _ = wait(file, direction, None),
            result => return result,
        }
    }
}
