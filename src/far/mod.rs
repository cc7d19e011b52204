//! Far repeats: what `--long` takes out before a codec sees the data.
//!
//! The input is cut into independent *spans*. A *linked* block is a list of copies from earlier bytes of its
//! span, and a *residue* of the other bytes, which any codec compresses. Under `reference`, the copies are from another file.

pub mod cutter;
mod finder;
pub mod links;
pub mod reference;
pub mod window;

/// The longest span.
pub const MAX_SPAN: u64 = 1 << 31;
/// The span of `--long` without a size.
pub const DEFAULT_SPAN: u64 = 256 << 20;

/// The memory that the first `len` bytes of a span take while they are searched.
pub fn search_footprint(len: usize) -> usize {
    window::footprint(len) + finder::footprint(len)
}
