//! Using a file without decoding all of it in order: listing, seeking and recovery.

mod index;
mod recover;
mod seekable;
mod trailer;

pub use index::{BlockInfo, Index};
pub use recover::{Loss, Recovery, recover};
pub use seekable::SeekableDecoder;
