//! Joins the framings, the codecs and the pipeline into streams.
//!
//! Writing has one state machine for each format, `strz_writer` and `bz2_writer`, under [`Compressor`]. Reading stands
//! on the layer `read`. [`Encoder`], [`Decoder`] and [`Decompressor`] only move bytes to and from those.

mod bz2_writer;
mod compressor;
mod decoder;
mod decoding;
mod decompressor;
mod encoder;
mod file;
mod framer;
mod progress;
mod rsyncable;
mod scatter;
mod strz_writer;
mod verify;
mod writer;

pub use compressor::Compressor;
pub use decoder::Decoder;
pub use decompressor::Decompressor;
pub use encoder::Encoder;
#[cfg(feature = "cli")]
pub use encoder::has_blocks_in_flight;
pub use file::decompress_file;
pub use framer::Framer;
pub use progress::{Progress, Status};
pub use scatter::ScatterDecoder;
#[cfg(feature = "cli")]
pub use strz_writer::admit_spans_to_write;
pub use writer::Outbox;
