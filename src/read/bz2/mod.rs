//! Reading `.bz2` in order, where a block states no length. All positions are in bits from the start of the input.

mod decoder;
mod guesses;
mod magics;
mod streams;

pub use decoder::Bz2Decoder;
pub use streams::Bz2Streams;
