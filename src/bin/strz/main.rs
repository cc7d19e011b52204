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
mod range;
mod recover;
mod report;
mod settings;

use console::Console;
use failure::{Failure, Status};
use settings::Mode;
use std::process::ExitCode;

fn run() -> Status {
    let settings = match args::parse().and_then(settings::Settings::new) {
        Ok(settings) => settings,
        Err(failure) => return Console::plain().fail(None, &failure),
    };
    if let Some(text) = settings.flags.manual.render(args::command).transpose() {
        let printed =
            text.map_err(Failure::from).and_then(|text| report::print(&String::from_utf8_lossy(&text)));
        return Console::plain().settle(None, printed);
    }
    match settings.mode {
        Mode::Compress | Mode::Decompress | Mode::Test | Mode::Recover => batch::run(&settings),
        Mode::List => {
            let mut lister = report::list::Lister::default();
            batch::for_each_input(&settings, |settings, name, input| lister.list(settings, name, input))
        }
        Mode::Bench => report::bench::run(&settings),
        Mode::Analyze => batch::for_each_input(&settings, report::analyze::run),
    }
}

fn main() -> ExitCode {
    let status = std::panic::catch_unwind(run).unwrap_or(Status::Internal);
    ExitCode::from(status as u8)
}
