//! Standard error: messages and the progress bar.

use crate::common::die_of_closed_pipe;
use crate::failure::{Failure, Status};
use crate::files::signals;
use crate::personality::Personality;
use indicatif::{ProgressBar, ProgressStyle};
use std::io::{self, IsTerminal, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Shorter work shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(500);

pub struct Console {
    /// When the work began, if a bar may be shown.
    started: Option<Instant>,
    total: Option<u64>,
    read: AtomicU64,
    bar: OnceLock<ProgressBar>,
}

impl Console {
    /// A console without a bar.
    pub fn plain() -> Self {
        Self { started: None, total: None, read: AtomicU64::new(0), bar: OnceLock::new() }
    }

    /// A console that shows a bar, on a terminal, over `total` bytes of input.
    pub fn with_progress(total: Option<u64>) -> Self {
        let mut console = Self::plain();
        (console.started, console.total) = (io::stderr().is_terminal().then(Instant::now), total);
        console
    }

    /// Counts bytes of input.
    pub fn advance(&self, len: usize) {
        let Some(started) = self.started else { return };
        let read = self.read.fetch_add(len as u64, Relaxed) + len as u64;
        if started.elapsed() >= BAR_DELAY {
            self.bar.get_or_init(|| self.new_bar(started, read)).set_position(read);
        }
    }

    /// Takes the bar away once all input is read.
    pub fn clear_bar_if_done(&self) {
        if let Some(bar) = self.bar.get()
            && self.total.is_none_or(|total| self.read.load(Relaxed) >= total)
        {
            bar.finish_and_clear();
        }
    }

    fn new_bar(&self, started: Instant, read: u64) -> ProgressBar {
        let template = match self.total {
            Some(_) => "[{wide_bar}] {percent:>3}%  {decimal_bytes_per_sec}  {eta} left",
            None => "{decimal_bytes}  {decimal_bytes_per_sec}  {elapsed}",
        };
        let style = ProgressStyle::with_template(template).expect("a valid template").progress_chars("=> ");
        let bar = ProgressBar::new(self.total.unwrap_or(u64::MAX)).with_style(style).with_position(read);
        bar.reset_eta();
        bar.with_elapsed(started.elapsed())
    }

    /// Prints a line about `subject`. With nowhere to complain to, a failure to print is ignored.
    pub fn say(&self, subject: Option<&str>, message: &str) {
        let line = format!(
            "{}: {}{message}\n",
            Personality::current().name(),
            subject.map(|subject| format!("{subject}: ")).unwrap_or_default()
        );
        let print = || _ = io::stderr().write_all(line.as_bytes());
        self.bar.get().map_or_else(print, |bar| bar.suspend(print));
    }

    /// Reports a failure if there is one, and returns the status.
    pub fn settle(&self, subject: Option<&str>, result: Result<(), Failure>) -> Status {
        result.map_or_else(|failure| self.fail(subject, &failure), |()| Status::Success)
    }

    /// Reports `failure`, and returns its status.
    pub fn fail(&self, subject: Option<&str>, failure: &Failure) -> Status {
        match failure {
            Failure::Message(_, message) => self.say(subject, message),
            Failure::ClosedPipe => {
                self.bar.get().inspect(|bar| bar.finish_and_clear());
                let _stays_locked = signals::remove_temporary_files();
                die_of_closed_pipe()
            }
        }
        failure.status()
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.bar.get().inspect(|bar| bar.finish_and_clear());
    }
}
