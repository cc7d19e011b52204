//! Standard error: messages and the progress bar.

mod failure;
mod progress;

pub use failure::{Failure, Status, about};
pub use progress::begin_process as begin;

use crate::cleanup;
use crate::common::process::die_of_closed_pipe;
use progress::{Progress, program_name};
use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// Shorter work shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(500);
const REDRAW_INTERVAL: Duration = Duration::from_millis(100);
const LINE_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Bar {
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

fn print_progress() {
    print(&format!("{}: {}\n", program_name(), Progress::now(false)));
}

/// How progress is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Showing {
    Nothing,
    Bar,
    Lines,
}

pub struct Console {
    showing: Showing,
    bar: Mutex<Bar>,
}

impl Console {
    /// A console that shows no progress.
    pub fn plain() -> Self {
        Self { showing: Showing::Nothing, bar: Mutex::default() }
    }

    /// A console for work on `total` bytes of input, which begins now.
    pub fn with_progress(showing: Showing, total: Option<u64>) -> Self {
        progress::begin(total);
        Self { showing, bar: Mutex::default() }
    }

    fn bar(&self) -> MutexGuard<'_, Bar> {
        self.bar.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts bytes of input.
    pub fn advance(&self, len: usize) {
        progress::advance(len);
        let (delay, interval) = match self.showing {
            Showing::Nothing => return,
            Showing::Bar => (BAR_DELAY, REDRAW_INTERVAL),
            Showing::Lines => (LINE_INTERVAL, LINE_INTERVAL),
        };
        let (mut bar, progress) = (self.bar(), Progress::now(self.showing == Showing::Bar));
        if progress.elapsed >= bar.next_draw.max(delay) {
            bar.next_draw = progress.elapsed + interval;
            if self.showing == Showing::Bar { bar.draw(&progress.to_string()) } else { print_progress() }
        }
    }

    /// Takes the bar away once all input is read.
    pub fn clear_bar_if_done(&self) {
        if self.showing == Showing::Bar && Progress::now(true).is_done() {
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
        print(&format!("{}: {subject}{message}\n", program_name()));
    }

    /// Reports a failure if there is one, and returns the status.
    pub fn settle(&self, subject: Option<&str>, result: Result<(), Failure>) -> Status {
        result.map_or_else(|failure| self.fail(subject, &failure), |()| Status::Success)
    }

    /// Reports `failure`, and returns its status.
    pub fn fail(&self, subject: Option<&str>, failure: &Failure) -> Status {
        match failure {
            Failure::Message(_, message) | Failure::Shortage(message) => self.say(subject, message),
            Failure::BadInput(error) => self.say(subject, &failure::describe_bad_input(error)),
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
        if self.showing == Showing::Lines {
            print_progress();
        }
    }
}
