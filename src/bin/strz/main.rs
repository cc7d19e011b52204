//! The `strz` command.
#![cfg_attr(all(target_os = "linux", target_env = "gnu", not(test)), no_main)]

mod args;
mod batch;
mod cleanup;
#[path = "../common/mod.rs"]
mod common;
mod console;
mod convert;
mod environment;
mod failure;
mod files;
mod habits;
mod inputs;
mod job;
mod live;
mod personality;
mod progress;
mod quick_args;
mod range;
mod recompress;
mod recover;
mod repair;
mod report;
mod request;
mod saved_index;
mod settings;
mod side_by_side;
mod targets;

#[cfg(not(all(target_os = "linux", target_env = "gnu", not(test))))]
#[cfg_attr(test, allow(unused_imports, reason = "the tests have their own"))]
use common::process::main;
use console::Console;
use failure::{Failure, Status};
use request::Request;
use settings::{Mode, Settings};

fn run() -> Result<Status, Failure> {
    strz::tools::memory::check_baseline()?;
    let settings = match request::parse()? {
        Request::Work(args, warnings) => {
            let settings = Settings::new(*args)?;
            if !settings.flags.quiet && settings.mode.encodes() {
                warnings.iter().for_each(|warning| Console::plain().say(None, warning));
            }
            settings
        }
        Request::Print(text) => return report::print(&text).map(|()| Status::Success),
    };
    if settings.has_no_input {
        return Ok(Status::Success);
    }
    Ok(match settings.mode {
        Mode::Compress | Mode::Recompress | Mode::Decompress | Mode::Test => batch::convert_all(&settings),
        Mode::Recover => batch::for_each_input(&settings, recover::run),
        Mode::Repair => batch::for_each_input(&settings, repair::run),
        Mode::Index => batch::for_each_input(&settings, saved_index::write),
        Mode::List => {
            let mut lister = report::list::Lister::default();
            batch::for_each_input(&settings, |job| lister.list(job))
        }
        Mode::Bench => report::bench::run(&settings),
        Mode::Analyze => batch::for_each_input(&settings, report::analyze::run),
    })
}

/// Returns the exit status.
fn start() -> u8 {
    common::process::prepare();
    progress::report_on_signal();
    let settle = || run().unwrap_or_else(|failure| Console::plain().fail(None, &failure));
    std::panic::catch_unwind(settle).unwrap_or(Status::Internal) as u8
}
