//! The file system, handled so that no failure loses a file.

mod attributes;
pub mod group_sync;
pub mod input;
pub mod names;
pub mod output;
pub mod platform;
pub mod removal;
pub mod rights;
mod sparse;
pub mod staging;
mod xattr;
