//! Joins the framings, the codecs and the pipeline into streams.
//!
//! Each format has one state machine each way: `strz_writer` and `bz2_writer` under [`Compressor`], and
//! `strz_blocks` and `bz2_blocks` under `chunks`. [`Encoder`], [`Decoder`] and [`Decompressor`] only move
//! bytes to and from them.

mod bz2_ahead;
mod bz2_blocks;
mod bz2_magics;
mod bz2_writer;
mod chunks;
mod compressor;
mod decoder;
mod decompressor;
mod encoder;
mod framer;
mod progress;
#[cfg(feature = "cli")]
mod scatter;
mod shared_file;
mod strz_blocks;
mod strz_writer;
mod trailing;
mod unpacker;
mod verify;
mod writer;

pub use bz2_blocks::Bz2Blocks;
pub use compressor::Compressor;
pub use decoder::{Decoder, read_buffered, to_range};
pub use decompressor::Decompressor;
pub use encoder::Encoder;
pub use framer::Framer;
pub use progress::{Progress, Status};
#[cfg(feature = "cli")]
pub use scatter::scatter;
#[cfg(feature = "cli")]
pub use shared_file::SharedFile;
pub use strz_blocks::Source;
#[cfg(feature = "cli")]
pub use strz_blocks::{StrzBlocks, Within};
#[cfg(feature = "cli")]
pub use strz_writer::admit_spans_to_write;
pub use trailing::TrailingData;
pub use unpacker::Unpacker;
pub use writer::Outbox;
