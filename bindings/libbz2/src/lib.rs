//! The C interface of libbz2 1.0.8, on strz's push API. `include/bzlib.h` declares it.
//!
//! [`compress`] and [`decompress`] are libbz2's two state machines, in safe code. The other modules turn the
//! caller's pointers into slices for them.
//!
//! The functions are `C-unwind`, so that a cancelled thread, or a C++ exception from the caller's allocator, can pass
//! through them. No panic does: see [`host`].
#![allow(non_snake_case, reason = "the names are libbz2's")]
#![allow(
    clippy::missing_safety_doc,
    reason = "one rule holds for all: pointers are null or valid, as bzlib.h says"
)]

mod buffer;
mod code;
mod compress;
mod decompress;
mod file;
mod host;
mod stdio;
mod stream;
mod zlib_style;

use std::ffi::c_char;

/// libbz2's version, and then ours in the place of its date.
#[unsafe(no_mangle)]
pub extern "C-unwind" fn BZ2_bzlibVersion() -> *const c_char {
    concat!("1.0.8, strz ", env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
