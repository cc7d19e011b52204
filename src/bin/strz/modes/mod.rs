//! What is done with one input, in a file for each mode.

mod advice;
pub mod analyze;
pub mod bench;
mod compress;
mod convert;
mod decompress;
pub mod index;
mod job;
pub mod list;
mod live;
mod range;
mod recompress;
pub mod recover;
pub mod repair;
mod report;
mod test;

pub use convert::convert;
pub use job::Job;
pub use report::print;
