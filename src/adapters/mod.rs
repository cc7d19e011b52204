//! The public encoders and decoders, each in the file of its name. They only move bytes to and from `write` and `read`.

#[cfg(feature = "tokio")]
mod asynchronous;
mod buffered_decompressor;
mod compressor;
mod decoder;
mod decompress_file;
mod decompressor;
mod encoder;
mod intake;
mod open_reference;
mod progress;
mod read_encoder;
mod scatter_decoder;
mod write_decoder;

#[cfg(feature = "tokio")]
pub use asynchronous::{AsyncDecoder, AsyncEncoder};
pub use compressor::Compressor;
pub use decoder::Decoder;
pub use decompress_file::decompress_file;
pub use decompressor::Decompressor;
pub use encoder::Encoder;
pub use progress::{Progress, Status};
pub use read_encoder::ReadEncoder;
pub use scatter_decoder::ScatterDecoder;
pub use write_decoder::WriteDecoder;
