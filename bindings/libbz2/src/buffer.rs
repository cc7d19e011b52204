//! The calls that take whole buffers, and the caller's buffers as slices.

use crate::code::{self, Code, Step};
use crate::compress::{Compression, FINISH};
use crate::decompress::{Decompression, is_verbosity};
use std::ffi::{c_char, c_int, c_uint};

/// The `len` bytes at `start`, which may be null if there are none.
pub unsafe fn input<'a>(start: *const c_char, len: c_uint) -> &'a [u8] {
    // SAFETY: the caller vouches for `len` readable bytes.
    if start.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(start.cast(), len as usize) } }
}

/// An output buffer of `len` bytes at `start`, which may be null if there is none. It is only ever written to.
pub unsafe fn output<'a>(start: *mut c_char, len: c_uint) -> &'a mut [u8] {
    if start.is_null() {
        return &mut [];
    }
    // SAFETY: the caller vouches for `len` writable bytes.
    unsafe { std::slice::from_raw_parts_mut(start.cast(), len as usize) }
}

/// Runs one step of `work` on the buffers. It must reach the stream's end.
unsafe fn convert(
    (dest, dest_len): (*mut c_char, *mut c_uint),
    (source, source_len): (*const c_char, c_uint),
    work: impl FnOnce(&[u8], &mut [u8]) -> Result<Step, Code>,
) -> Code {
    if dest.is_null() || dest_len.is_null() || source.is_null() {
        return code::PARAM_ERROR;
    }
    // SAFETY: the pointers are not null, and the caller vouches for the rest.
    let (source, dest, dest_len) =
        unsafe { (input(source, source_len), output(dest, *dest_len), &mut *dest_len) };
    let step = work(source, dest).unwrap_or_else(Step::refusal);
    match step.code {
        code::STREAM_END => {
            *dest_len = step.written as c_uint;
            code::OK
        }
        code::OK if step.written < dest.len() => code::UNEXPECTED_EOF,
        code::OK | code::FINISH_OK => code::OUTBUFF_FULL,
        error => error,
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzBuffToBuffCompress(
    dest: *mut c_char,
    dest_len: *mut c_uint,
    source: *mut c_char,
    source_len: c_uint,
    level: c_int,
    verbosity: c_int,
    work_factor: c_int,
) -> Code {
    if !is_verbosity(verbosity) {
        return code::PARAM_ERROR;
    }
    let work =
        |source: &[u8], dest: &mut [u8]| Ok(Compression::new(level, work_factor)?.step(FINISH, source, dest));
    // SAFETY: the caller vouches for the buffers.
    unsafe { convert((dest, dest_len), (source, source_len), work) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzBuffToBuffDecompress(
    dest: *mut c_char,
    dest_len: *mut c_uint,
    source: *mut c_char,
    source_len: c_uint,
    small: c_int,
    verbosity: c_int,
) -> Code {
    let work = |source: &[u8], dest: &mut [u8]| Ok(Decompression::new(verbosity, small)?.step(source, dest));
    // SAFETY: the caller vouches for the buffers.
    unsafe { convert((dest, dest_len), (source, source_len), work) }
}
