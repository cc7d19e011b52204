//! The `strz` command.

mod args;
mod batch;
#[path = "../common/mod.rs"]
mod common;
mod console;
mod convert;
mod failure;
mod files;
mod settings;

use console::Console;
use failure::Status;
use std::process::ExitCode;

fn run() -> Status {
    let settings = match args::parse().and_then(settings::Settings::new) {
        Ok(settings) => settings,
        Err(failure) => return Console::plain().fail(None, &failure),
    };
    batch::run(&settings)
}

fn main() -> ExitCode {
    let status = std::panic::catch_unwind(run).unwrap_or(Status::Internal);
    ExitCode::from(status as u8)
}
