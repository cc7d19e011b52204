//! Joins the framings, the codecs and the pipeline into streams.

mod bz2_ahead;
mod bz2_blocks;
mod bz2_writer;
mod decoder;
mod encoder;
mod strz_blocks;
mod strz_writer;

pub use bz2_blocks::TrailingData;
pub use decoder::Decoder;
pub use encoder::Encoder;
