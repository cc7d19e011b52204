//! Waiting for a pipe or a terminal. Whoever shares it may have set it not to block.

use std::fs::File;
use std::io;
use std::time::Duration;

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
    // After an error, the read or write that follows finds out more.
    poll(&mut [PollFd::new(file, events)], timeout.as_ref()) != Ok(0)
}

#[cfg(not(unix))]
pub fn wait(_: &File, _: Direction, _: Option<Duration>) -> bool {
    true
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
