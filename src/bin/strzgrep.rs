//! The `strzgrep` command.
#![cfg_attr(all(target_os = "linux", target_env = "gnu", not(test)), no_main)]

mod common;
mod strzgrep {
    pub mod args;
    pub mod files;
    pub mod grep;
    pub mod input;
    pub mod patterns;
    pub mod printer;
    pub mod system_grep;
}

#[cfg(not(all(target_os = "linux", target_env = "gnu", not(test))))]
#[cfg_attr(test, allow(unused_imports, reason = "the tests have their own"))]
use common::process::main;
use strzgrep::{args, files, grep, input, patterns, printer, system_grep};

/// Returns the exit status.
fn start() -> u8 {
    common::process::prepare();
    match std::panic::catch_unwind(grep::run) {
        Ok(Ok(status)) => status,
        Ok(Err(error)) if error.kind() == std::io::ErrorKind::BrokenPipe => {
            common::process::die_of_closed_pipe()
        }
        Ok(Err(error)) => {
            grep::complain(&common::describe(&error));
            grep::TROUBLE
        }
        Err(_) => grep::TROUBLE,
    }
}
