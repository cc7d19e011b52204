//! The second run-length stage: turns ranks, most of which are zero, into tokens.
//!
//! [`joint`] makes a third fewer tokens and so is faster, but from a larger alphabet, whose
//! Huffman tables only pay in a large block. [`digits`] serves small blocks and `.bz2`.

pub mod digits;
pub mod joint;

/// Runs go through the inverse stages this many at a time, and so stay in the first-level cache.
const BATCH: usize = 1024;
/// Places beyond the last token that the encoders may clobber.
pub const SPARE_TOKENS: usize = 32;
