//! Tests of the public API.

mod bz2;
#[path = "../common/mod.rs"]
mod common;
mod container;
mod round_trip;
mod streaming;
