//! The `strz` command.

mod args;
mod batch;
#[path = "../common/mod.rs"]
mod common;
mod console;
mod convert;
mod failure;
mod files;
mod personality;
mod progress;
mod report;
mod settings;

use console::Console;
use failure::Status;
use settings::Mode;
use std::process::ExitCode;

fn run() -> Status {
    let settings = match args::parse().and_then(settings::Settings::new) {
        Ok(settings) => settings,
        Err(failure) => return Console::plain().fail(None, &failure),
    };
    match settings.mode {
        Mode::Compress | Mode::Decompress | Mode::Test => batch::run(&settings),
        Mode::Bench => report::bench::run(&settings),
        Mode::Analyze => batch::for_each_input(&settings, report::analyze::run),
    }
}

fn main() -> ExitCode {
    let status = std::panic::catch_unwind(run).unwrap_or(Status::Internal);
    ExitCode::from(status as u8)
}
