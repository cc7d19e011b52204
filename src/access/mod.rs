//! Using a file without decoding all of it in order: listing, seeking, splitting, repair and recovery.

mod chains;
mod index;
mod medium;
mod part;
mod planned_bz2;
mod planned_strz;
mod recover;
mod repair;
mod saved_index;
mod seekable;
mod split_bz2;
mod survey;
mod trailer;

#[cfg(feature = "cli")]
pub use index::admit_spans_to_read;
pub use index::{BlockInfo, Index};
pub use part::PartDecoder;
pub use recover::{Loss, Recovery, recover};
#[cfg(feature = "cli")]
pub use repair::check_parity_placement;
pub use repair::{Repair, repair};
pub use saved_index::Fingerprint;
pub use seekable::SeekableDecoder;
