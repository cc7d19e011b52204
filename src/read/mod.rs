//! The one block reader, on which everything stands that decodes.
//!
//! A [`Locator`] says where the next block is, and checks the framing around it. The [`Engine`] decodes the blocks on
//! the workers, verifies them and applies the limits. A [`Consumer`] may take a block on its worker. All other blocks
//! come back in order, usually to a [`Cursor`].

mod bz2;
mod bz2_streams;
mod consumer;
mod cursor;
mod engine;
mod in_order;
mod job;
mod locator;
mod range_reader;
mod shared_file;
mod strz_streams;
mod trailing;

pub use bz2_streams::Bz2Streams;
pub use consumer::{Bytes, Chunks, Consumer, InCaller};
pub use cursor::{Cursor, read_buffered, to_range};
pub use engine::Engine;
pub use in_order::InOrder;
pub use job::Job;
pub use locator::{Locator, Scope, Step};
pub use range_reader::RangeReader;
pub use shared_file::SharedFile;
pub use strz_streams::{StrzStreams, read_header};
pub use trailing::TrailingData;
