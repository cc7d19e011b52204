//! Tests of the public API.

#[path = "../common/mod.rs"]
mod common;
mod container;
mod round_trip;
mod streaming;
