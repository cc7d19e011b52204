//! Using a file without decoding all of it in order: listing, seeking and splitting.

mod chains;
mod cut;
mod index;
mod listed;
mod part;
mod saved_index;
mod seekable;
#[cfg(feature = "cli")]
mod spans;
mod split_bz2;
mod trailer;

#[cfg(feature = "cli")]
pub use index::streams_from_trailers;
pub use index::{BlockInfo, Index};
pub use part::PartDecoder;
pub use saved_index::Fingerprint;
pub use seekable::SeekableDecoder;
#[cfg(feature = "cli")]
pub use spans::admit_spans_to_read;
pub use trailer::Trailer;
