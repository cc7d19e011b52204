//! Tests of the public API.

mod adapters;
#[cfg(feature = "tokio")]
mod asynchronous;
mod bz2;
#[path = "../common/mod.rs"]
mod common;
mod container;
mod far;
mod faults;
mod kernels;
mod moved_bytes;
mod not_ready;
mod parity;
mod push;
mod recovery;
mod round_trip;
mod rsyncable;
mod search;
mod seeking;
mod splitting;
mod streaming;
mod stronger;
