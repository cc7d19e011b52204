//! The `strz` command. Each folder imports only from later ones: batch, modes, files, flags, console, cleanup.
#![cfg_attr(all(target_os = "linux", target_env = "gnu", not(test)), no_main)]

mod strz {
    pub mod batch;
    pub mod cleanup;
    pub mod console;
    pub mod files;
    pub mod flags;
    pub mod modes;
}
mod common;

use self::strz::{batch, cleanup, console, files, flags, modes};
#[cfg(not(all(target_os = "linux", target_env = "gnu", not(test))))]
#[cfg_attr(test, allow(unused_imports, reason = "the tests have their own"))]
use common::process::main;
use console::{Console, Failure, Status};
use flags::{Personality, Request};

fn run(personality: Personality) -> Result<Status, Failure> {
    ::strz::tools::memory::check_baseline()?;
    match flags::parse(personality)? {
        Request::Print(text) => modes::print(&text).map(|()| Status::Success),
        Request::Work(settings) => Ok(batch::run(&settings)),
    }
}

/// Returns the exit status.
fn start() -> u8 {
    common::process::prepare();
    let personality = Personality::of_the_process();
    console::begin(personality.name());
    let settle = || run(personality).unwrap_or_else(|failure| Console::plain().fail(None, &failure));
    std::panic::catch_unwind(settle).unwrap_or(Status::Internal) as u8
}
