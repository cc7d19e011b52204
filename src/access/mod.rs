//! Using a file without decoding all of it in order: listing, seeking, splitting, repair and recovery.

mod chains;
mod cut;
mod index;
mod listed;
mod medium;
mod part;
mod recover;
mod repair;
mod saved_index;
mod seekable;
#[cfg(feature = "cli")]
mod spans;
mod split_bz2;
mod survey;
mod trailer;

pub use index::{BlockInfo, Index};
pub use part::PartDecoder;
pub use recover::{Loss, Recovery, recover};
#[cfg(feature = "cli")]
pub use repair::check_parity_placement;
pub use repair::{Repair, repair};
pub use saved_index::Fingerprint;
pub use seekable::SeekableDecoder;
#[cfg(feature = "cli")]
pub use spans::admit_spans_to_read;
