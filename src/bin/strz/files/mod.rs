//! The file system, handled so that no failure loses a file.

pub mod input;
pub mod names;
pub mod output;
mod platform;
pub mod signals;
