//! What every layer stands on: CPU dispatch, bit and varint I/O, and scratch memory.

pub mod alphabetic;
mod bit_tricks;
pub mod bits;
pub mod byte_class;
mod counts;
pub mod cpu;
mod huge_pages;
pub mod input;
mod malformed;
pub mod memory;
pub mod scratch;
mod slices;
pub mod varint;

pub use bit_tricks::{bit_width, expand_bits, set_bits};
pub use counts::{counts_to_starts, entropy_bits, histogram};
pub use malformed::{Malformed, require};
pub use slices::{common_prefix_len, copy_overlapping};
