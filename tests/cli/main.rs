//! Tests of the binaries, which they run as a user would.
#![cfg(unix)]

mod access;
mod basics;
mod bzip2_names;
#[path = "../common/mod.rs"]
mod common;
mod grep;
mod never_lost;
mod reports;
#[cfg(target_os = "linux")]
mod resources;
mod terminal;
