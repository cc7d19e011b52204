//! The file system, handled so that no failure loses a file.

mod attributes;
pub mod input;
pub mod names;
pub mod output;
pub mod platform;
mod sparse;
mod staging;
mod xattr;
