//! Standard error: messages and the progress bar.

use crate::cleanup;
use crate::common::process::die_of_closed_pipe;
use crate::failure::{Failure, Status};
use crate::personality::Personality;
use crate::progress;
use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Shorter work shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(500);
const REDRAW_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Default)]
struct Bar {
    read: u64,
    next_draw: Duration,
    /// How much of the current line it covers.
    width: usize,
}

impl Bar {
    fn draw(&mut self, line: &str) {
        if self.width + line.len() > 0 {
            print(&format!("\r{line:width$}\r", width = self.width));
            self.width = line.len();
        }
    }
}

/// With nowhere to complain to, a failure to print is ignored.
fn print(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

pub struct Console {
    /// When the work began, if a bar may be shown.
    started: Option<Instant>,
    total: Option<u64>,
    bar: Mutex<Bar>,
}

impl Console {
    /// A console without a bar.
    pub fn plain() -> Self {
        Self { started: None, total: None, bar: Mutex::default() }
    }

    /// A console that shows a bar over `total` bytes of input.
    pub fn with_progress(total: Option<u64>) -> Self {
        Self { started: Some(Instant::now()), total, bar: Mutex::default() }
    }

    fn bar(&self) -> MutexGuard<'_, Bar> {
        self.bar.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts bytes of input.
    pub fn advance(&self, len: usize) {
        let Some(elapsed) = self.started.map(|started| started.elapsed()) else { return };
        let mut bar = self.bar();
        bar.read += len as u64;
        if elapsed >= bar.next_draw.max(BAR_DELAY) {
            bar.next_draw = elapsed + REDRAW_INTERVAL;
            let line = progress::line(bar.read, self.total, elapsed);
            bar.draw(&line);
        }
    }

    /// Takes the bar away once all input is read.
    pub fn clear_bar_if_done(&self) {
        if self.total.is_none_or(|total| self.bar().read >= total) {
            self.clear_bar();
        }
    }

    fn clear_bar(&self) {
        self.bar().draw("");
    }

    /// Prints a line about `subject`.
    pub fn say(&self, subject: Option<&str>, message: &str) {
        let subject = subject.map(|subject| format!("{subject}: ")).unwrap_or_default();
        self.clear_bar();
        print(&format!("{}: {subject}{message}\n", Personality::current().name()));
    }

    /// Reports a failure if there is one, and returns the status.
    pub fn settle(&self, subject: Option<&str>, result: Result<(), Failure>) -> Status {
        result.map_or_else(|failure| self.fail(subject, &failure), |()| Status::Success)
    }

    /// Reports `failure`, and returns its status.
    pub fn fail(&self, subject: Option<&str>, failure: &Failure) -> Status {
        match failure {
            Failure::Message(_, message) | Failure::Shortage(message) => self.say(subject, message),
            Failure::BadInput(error) => self.say(subject, &crate::failure::describe_bad_input(error)),
            Failure::Reported(_) => {}
            Failure::ClosedPipe => {
                self.clear_bar();
                cleanup::remove_all();
                die_of_closed_pipe()
            }
        }
        failure.status()
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.clear_bar();
    }
}
