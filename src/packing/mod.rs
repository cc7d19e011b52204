//! Turns original bytes into a block of `.strz` and back: the choice of filter and codec, and the checksum of the original.

mod delta;
pub mod dense;
mod kind;
mod pack;
pub mod treatment;
mod unpack;

pub use kind::{codec_of, has_fields, meaning_of};
pub use pack::{Packed, pack, pack_linked};
pub use unpack::Contents;
