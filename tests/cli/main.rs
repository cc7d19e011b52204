//! Tests of the binaries, which they run as a user would.
#![cfg(unix)]

mod access;
mod basics;
mod bzip2_names;
mod bzip2_twin;
mod combinations;
#[path = "../common/mod.rs"]
mod common;
#[cfg(target_os = "linux")]
mod file_systems;
mod foreign;
mod grep;
#[cfg(target_os = "linux")]
mod grep_twin;
mod habits;
mod idle;
mod into_files;
mod live;
mod long;
mod manual;
mod many_files;
mod never_lost;
mod reference;
mod repair;
mod reports;
#[cfg(target_os = "linux")]
mod resources;
#[cfg(target_os = "linux")]
mod rights;
mod terminal;
mod truthful;
mod verify;
