//! A fast, parallel block-sorting compressor.
//!
//! ```
//! let packed = strz::compress(b"abracadabra")?;
//! assert_eq!(strz::decompress(&packed)?, b"abracadabra");
//! # Ok::<(), strz::Error>(())
//! ```
//!
//! It also reads `.bz2`, which it tells by content, and writes it with [`Options::format`].
//! [`Encoder`] and [`Decoder`] stream data of any length in bounded memory, and [`Options`] and
//! [`DecodeOptions`] tune them. [`SeekableDecoder`] and [`Index`] give random access, and
//! [`recover`] saves what is intact in a damaged file.
//!
//! The library never prints or exits, and bad input is an [`Error`].

mod access;
#[cfg(feature = "cli")]
mod analyze;
mod base;
mod bz2;
mod codec;
mod container;
mod error;
mod format;
mod options;
mod pipeline;
#[cfg(any(test, feature = "cli", feature = "internals"))]
mod samples;
#[cfg(feature = "cli")]
mod search;
mod stage;
mod stream;
mod suffix;

pub use access::{BlockInfo, Index, Loss, Recovery, SeekableDecoder, recover};
pub use codec::Codec;
pub use error::{Error, ErrorKind, Result};
pub use format::Format;
pub use options::{DecodeOptions, Options};
pub use stream::{Decoder, Encoder, TrailingData};
pub use suffix::Sorter;

/// What only the binaries need. Not a stable API.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod tools {
    pub use crate::analyze::{Analysis, ORDERS, Repeat, analyze};
    pub use crate::options::MAX_PRESET_BLOCK_SIZE;
    pub use crate::pipeline::is_memory_scarce;
    pub use crate::search::{Line, Pattern, Query, Syntax, search};

    /// The data that `--bench` uses when it is given none.
    pub mod samples {
        pub use crate::samples::{log, prose, signal};
    }
}

/// The private layers, for this project's benchmarks, tests and fuzz targets. Not a stable API.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    pub use crate::base::{bits, cpu::Cpu, scratch::Scratch, varint};
    pub use crate::codec::{Workspace, decode, encode};
    pub use crate::samples::*;
    pub use crate::stage::*;
    pub use crate::suffix::SuffixSorter;
}

use std::io::BufRead;

/// Compresses `data` with the default [`Options`].
pub fn compress(data: &[u8]) -> Result<Vec<u8>> {
    Options::new().compress(data)
}

/// Decompresses all the streams in `data` with the default [`DecodeOptions`].
pub fn decompress(data: &[u8]) -> Result<Vec<u8>> {
    DecodeOptions::new().decompress(data)
}

impl Options {
    /// Compresses `data` with these options.
    pub fn compress(&self, data: &[u8]) -> Result<Vec<u8>> {
        let mut encoder = Encoder::with_options(Vec::new(), self)?;
        encoder.copy_from(data)?;
        encoder.finish()
    }
}

impl DecodeOptions {
    /// Decompresses all the streams in `data` with these options.
    ///
    /// [`TrailingData`] after a `.bz2` file is ignored, unless it holds blocks: that is an error.
    pub fn decompress(&self, data: &[u8]) -> Result<Vec<u8>> {
        let (mut decoder, mut out) = (Decoder::with_options(data, self), Vec::new());
        loop {
            let chunk = decoder.fill_buf()?;
            let len = chunk.len();
            if len == 0 {
                return decoder
                    .trailing_data()
                    .map_or(Ok(()), |trailing| trailing.refuse_blocks())
                    .map(|()| out);
            }
            out.try_reserve(len)
                .map_err(|_| Error::new(ErrorKind::MemoryLimit, "the output does not fit in memory"))?;
            out.extend_from_slice(chunk);
            decoder.consume(len);
        }
    }
}
