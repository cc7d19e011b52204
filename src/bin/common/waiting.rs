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
pub fn wait(file: &File, direction: Direction, timeout: Option<Duration>) -> bool {
    wait_unless(file, direction, None, timeout)
}

/// The same, but it also ends once `alarm` can be read.
pub fn wait_unless(
    file: &File,
    direction: Direction,
    alarm: Option<&io::PipeReader>,
    timeout: Option<Duration>,
) -> bool {
    // macOS takes no more milliseconds than an `int` holds.
    let timeout = timeout.map(|timeout| timeout.min(Duration::from_secs(86_400)));
    #[cfg(target_vendor = "apple")]
    return unix::select(file, direction, alarm, timeout);
    #[cfg(all(unix, not(target_vendor = "apple")))]
    return unix::poll(file, direction, alarm, timeout);
    #[cfg(not(unix))]
    {
        _ = (file, direction, alarm, timeout);
        true
    }
}

/// After any error but an interruption these count the file as ready: the read or write that follows finds out more.
#[cfg(unix)]
mod unix {
    use super::{Direction, Duration, File, io};

    #[cfg(not(target_vendor = "apple"))]
    pub fn poll(
        file: &File,
        direction: Direction,
        alarm: Option<&io::PipeReader>,
        timeout: Option<Duration>,
    ) -> bool {
        use rustix::event::{PollFd, PollFlags};
        let events = match direction {
            Direction::In => PollFlags::IN,
            Direction::Out => PollFlags::OUT,
        };
        let mut watched = vec![PollFd::new(file, events)];
        watched.extend(alarm.map(|alarm| PollFd::new(alarm, PollFlags::IN)));
        let timeout = timeout.and_then(|timeout| timeout.try_into().ok());
        !matches!(rustix::event::poll(&mut watched, timeout.as_ref()), Ok(0) | Err(rustix::io::Errno::INTR))
    }

    /// On Apple's systems, `poll` reports neither devices nor the end of a named pipe.
    #[cfg(any(target_vendor = "apple", test))]
    pub fn select(
        file: &File,
        direction: Direction,
        alarm: Option<&io::PipeReader>,
        timeout: Option<Duration>,
    ) -> bool {
        use nix::sys::select::{FD_SETSIZE, FdSet};
        use nix::sys::time::{TimeVal, TimeValLike};
        use std::os::fd::{AsFd, AsRawFd};
        let (file, alarm) = (file.as_fd(), alarm.map(AsFd::as_fd));
        if alarm.iter().chain([&file]).any(|descriptor| descriptor.as_raw_fd() as usize >= FD_SETSIZE) {
            return true;
        }
        let (mut readable, mut writable) = (FdSet::new(), FdSet::new());
        match direction {
            Direction::In => readable.insert(file),
            Direction::Out => writable.insert(file),
        }
        if let Some(alarm) = alarm {
            readable.insert(alarm);
        }
        let mut timeout = timeout.map(|timeout| TimeVal::microseconds(timeout.as_micros() as i64));
        let count = nix::sys::select::select(None, &mut readable, &mut writable, None, timeout.as_mut());
        !matches!(count, Ok(0) | Err(nix::errno::Errno::EINTR))
    }

    #[test]
    fn select_sees_data_and_the_end_of_a_pipe() {
        use std::io::{Read, Write};
        let (reader, mut writer) = io::pipe().unwrap();
        let reader = File::from(std::os::fd::OwnedFd::from(reader));
        let is_ready = || select(&reader, Direction::In, None, Some(Duration::ZERO));
        assert!(!is_ready());
        writer.write_all(b"x").unwrap();
        assert!(is_ready());
        (&reader).read_exact(&mut [0]).unwrap();
        assert!(!is_ready());
        drop(writer);
        assert!(is_ready());
    }
}

/// A reader that may have to wait for a file.
pub trait Waitable: io::Read {
    /// That file, unless the next read surely returns at once.
    fn awaited_file(&self) -> Option<&File>;
}

impl Waitable for &File {
    fn awaited_file(&self) -> Option<&File> {
        Some(self)
    }
}

/// Gives `WouldBlock` while its file is idle, so that whoever reads it can finish what it has before it waits.
pub struct NonBlocking<R>(pub R);

impl<R: Waitable> io::Read for NonBlocking<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.0.awaited_file().is_some_and(|file| !wait(file, Direction::In, Some(PATIENCE))) {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        self.0.read(buffer)
    }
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
