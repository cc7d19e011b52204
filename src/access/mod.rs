//! Using a file without decoding all of it in order: listing, seeking and splitting.

mod chains;
mod cut;
mod index;
mod listed;
mod part;
mod saved_index;
mod seekable;
#[cfg(feature = "cli")]
pub mod spans;
mod split_bz2;
mod trailer;

pub use index::{BlockInfo, Index, streams_from_trailers};
pub use part::PartDecoder;
pub use saved_index::Fingerprint;
pub use seekable::SeekableDecoder;
pub use trailer::Trailer;
