//! The file system, handled so that no failure loses a file.

mod attributes;
mod extents;
pub mod group_sync;
pub mod input;
pub mod names;
pub mod operands;
pub mod output;
pub mod platform;
pub mod reference;
pub mod removal;
mod rights;
mod sparse;
mod staging;
pub mod targets;
mod xattr;
