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
//! [`DecodeOptions`] tune them. [`ReadEncoder`] and [`WriteDecoder`] work the other way round, and the feature `tokio` adds
//! `AsyncEncoder` and `AsyncDecoder`. [`Compressor`] and [`Decompressor`] do the same from slice to slice,
//! with no I/O. [`decompress_file`] and [`ScatterDecoder`] let the workers write their blocks, which is the fastest way
//! on many cores. [`SeekableDecoder`] and [`Index`] give random access, and [`PartDecoder`] divides a file among
//! workers. [`repair`] restores a damaged file from its parity, and [`recover`] saves what is intact in any other.
//! With a [`Reference`], a stream holds only what has changed since an earlier version.
//!
//! The library never prints or exits, and bad input is an [`Error`].

// Without the commands, what only their modules use of the others is left over. The default build finds all else.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod access;
mod adapters;
#[cfg(feature = "cli")]
mod analyze;
mod base;
mod bz2;
mod codec;
mod container;
#[cfg(feature = "cli")]
mod contents;
mod damage;
mod error;
mod far;
mod filter;
mod foreign;
mod format;
mod options;
mod packing;
mod parity;
mod pipeline;
mod read;
#[cfg(any(test, feature = "cli", feature = "internals"))]
mod samples;
#[cfg(feature = "cli")]
mod search;
mod stage;
mod suffix;
mod write;

pub use access::{BlockInfo, Fingerprint, Index, PartDecoder, SeekableDecoder};
#[cfg(feature = "tokio")]
pub use adapters::{AsyncDecoder, AsyncEncoder};
pub use adapters::{
    Compressor, Decoder, Decompressor, Encoder, Progress, ReadEncoder, ScatterDecoder, Status, WriteDecoder,
    decompress_file,
};
pub use codec::Codec;
pub use damage::{Loss, Recovery, Repair, recover, repair};
pub use error::{Error, ErrorKind, Result};
pub use far::reference::{Reference, ReferenceId};
pub use format::Format;
pub use options::{DecodeOptions, Options};
pub use read::TrailingData;
pub use suffix::Sorter;

/// What only the binaries need. Not a stable API.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod tools {
    pub use crate::analyze::{Analysis, ORDERS, Repeat, analyze};
    pub use crate::base::cpu::instruction_set;
    pub use crate::base::input::copy_all;
    pub use crate::container::header::READ_VERSIONS;
    pub use crate::contents::{Findings, Naming, Output, Source, Unpacked, Unpacker, copy, test};
    pub use crate::damage::parity_records::{check_parity_placement, parity_percent};
    pub use crate::filter::fields::pairs::Refusal;
    pub use crate::foreign::Foreign;
    pub use crate::packing::treatment::Treatment;
    pub use crate::search::{
        BACK_REFERENCES, Dialect, Event, Extent, Line, Pattern, Query, Syntax, TOO_LARGE, search,
    };

    /// The process's budget of memory.
    pub mod memory {
        pub use crate::access::spans::admit_spans_to_read;
        pub use crate::pipeline::shares::{Shares, available, check_baseline, has_resource_limit};
        pub use crate::pipeline::{Lease, STACK_SIZE};
    }

    /// The data that `--bench` uses when it is given none.
    pub mod samples {
        pub use crate::samples::{log, prose, signal};
    }
}

/// The private layers, for this project's benchmarks, tests and fuzz targets. Not a stable API.
#[cfg(any(feature = "cli", feature = "internals"))]
#[doc(hidden)]
pub mod internals {
    pub use crate::base::cpu::Cpu;
    pub use crate::base::scratch::Scratch;
    pub use crate::base::{bits, varint};
    pub use crate::codec::{Method, Workspace, decode, encode, fields};
    pub use crate::filter::fields::Edition;
    pub use crate::samples::*;
    pub use crate::stage::*;
    pub use crate::suffix::SuffixSorter;
}

use std::io::{BufRead, Write};

/// A vector to write to, whose growth can fail without ending the process.
struct Collector(Vec<u8>);

impl Write for Collector {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        base::memory::extend(&mut self.0, bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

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
        let mut encoder = Encoder::with_options(Collector(Vec::new()), self)?;
        error::catching(|| {
            encoder.write_all(data)?;
            Ok(encoder.finish()?.0)
        })
    }
}

impl DecodeOptions {
    /// Decompresses all the streams in `data` with these options.
    pub fn decompress(&self, data: &[u8]) -> Result<Vec<u8>> {
        let (mut decoder, mut out) = (Decoder::with_options(data, self), Vec::new());
        error::catching(|| {
            while let chunk @ [_, ..] = decoder.fill_buf()? {
                let len = chunk.len();
                base::memory::extend(&mut out, chunk);
                decoder.consume(len);
            }
            Ok(())
        })?;
        Ok(out)
    }
}
