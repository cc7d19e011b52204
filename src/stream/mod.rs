//! Joins the framings, the codecs and the pipeline into streams.
//!
//! Writing has one state machine for each format, `strz_writer` and `bz2_writer`, under [`Compressor`]. Reading stands
//! on the layer `read`. [`Encoder`], [`Decoder`] and the other adapters only move bytes to and from those.

#[cfg(feature = "tokio")]
mod asynchronous;
mod bz2_writer;
mod compressor;
mod decoder;
mod decoding;
mod decompressor;
mod encoder;
mod file;
mod framer;
mod progress;
mod read_encoder;
mod rsyncable;
mod scatter;
mod strz_writer;
mod unpacking;
mod verify;
mod write_decoder;
mod writer;

#[cfg(feature = "tokio")]
pub use asynchronous::{AsyncDecoder, AsyncEncoder};
pub use compressor::Compressor;
pub use decoder::Decoder;
pub use decompressor::Decompressor;
pub use encoder::Encoder;
#[cfg(feature = "cli")]
pub use encoder::has_blocks_in_flight;
pub use file::decompress_file;
pub use framer::Framer;
pub use progress::{Progress, Status};
pub use read_encoder::ReadEncoder;
pub use scatter::ScatterDecoder;
#[cfg(feature = "cli")]
pub use strz_writer::admit_spans_to_write;
pub use write_decoder::WriteDecoder;
pub use writer::Outbox;
