//! Joins the framings, the codecs and the pipeline into streams.

mod decoder;
mod encoder;
mod strz_blocks;
mod strz_writer;

pub use decoder::Decoder;
pub use encoder::Encoder;
