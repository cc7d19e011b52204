//! Joins the framings, the codecs and the pipeline into streams.

mod bz2_ahead;
mod bz2_blocks;
mod bz2_writer;
mod decoder;
mod encoder;
mod strz_blocks;
mod strz_writer;

pub use bz2_blocks::{Bz2Blocks, TrailingData};
pub use decoder::{Decoder, read_buffered, to_range};
pub use encoder::Encoder;
#[cfg(feature = "cli")]
pub use strz_blocks::Within;
pub use strz_blocks::{Source, StrzBlocks, Unpacked};
