//! Decoding `.bz2` blocks whose length is not known. All positions are in bits from the start of the input.

mod decoder;
mod guesses;
mod magics;

pub use decoder::Bz2Decoder;
