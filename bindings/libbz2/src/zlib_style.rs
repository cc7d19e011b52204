//! The calls that mimic zlib's `gzopen` and its kin.

use crate::code::{self, Code};
use crate::file::{BZ2_bzRead, BZ2_bzWrite, BzFile};
use crate::stdio::Stdio;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::null_mut;

/// The name of each code from 0 down.
const NAMES: [&CStr; 10] = [
    c"OK",
    c"SEQUENCE_ERROR",
    c"PARAM_ERROR",
    c"MEM_ERROR",
    c"DATA_ERROR",
    c"DATA_ERROR_MAGIC",
    c"IO_ERROR",
    c"UNEXPECTED_EOF",
    c"OUTBUFF_FULL",
    c"CONFIG_ERROR",
];
const WRITE: &CStr = c"wb";

unsafe fn text<'a>(start: *const c_char) -> Option<&'a CStr> {
    // SAFETY: the caller vouches for a C string that is not null.
    (!start.is_null()).then(|| unsafe { CStr::from_ptr(start) })
}

/// In `mode`, the last of `r` and `w` counts, the last digit is the level, and `s` is `small`.
fn open(mode: Option<&CStr>, open_file: impl FnOnce(&CStr) -> Option<Stdio>) -> *mut BzFile {
    let Some(mode) = mode.map(CStr::to_bytes) else { return null_mut() };
    let is_writing = mode.iter().rfind(|letter| b"rw".contains(letter)) == Some(&b'w');
    let level = mode.iter().rfind(|letter| letter.is_ascii_digit()).map_or(9, |digit| (digit - b'0').max(1));
    let Some(stdio) = open_file(if is_writing { WRITE } else { c"rb" }) else { return null_mut() };
    let opened = match is_writing {
        true => BzFile::for_writing_with_reserve(stdio, level.into()),
        false => BzFile::for_reading(stdio, 0, mode.contains(&b's').into(), &[]),
    };
    opened.map(Box::into_raw).unwrap_or_else(|_| {
        // SAFETY: nothing else has the stream.
        unsafe { stdio.close() };
        null_mut()
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzopen(path: *const c_char, mode: *const c_char) -> *mut BzFile {
    // SAFETY: the caller vouches for the strings.
    let (path, mode) = unsafe { (text(path), text(mode)) };
    open(mode, |mode| match path.filter(|path| !path.is_empty()) {
        Some(path) => Stdio::open(path, mode),
        None => Stdio::standard()[usize::from(mode == WRITE)],
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzdopen(descriptor: c_int, mode: *const c_char) -> *mut BzFile {
    // SAFETY: the caller vouches for the string.
    open(unsafe { text(mode) }, |mode| Stdio::open_descriptor(descriptor, mode))
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzread(file: *mut BzFile, buffer: *mut c_void, len: c_int) -> c_int {
    let mut code = code::OK;
    // SAFETY: the caller vouches for the pointers.
    let filled = unsafe {
        let has_ended = file.as_ref().is_some_and(|file| file.last_code == code::STREAM_END);
        if has_ended { 0 } else { BZ2_bzRead(&mut code, file, buffer, len) }
    };
    if code < 0 { -1 } else { filled }
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzwrite(file: *mut BzFile, buffer: *mut c_void, len: c_int) -> c_int {
    let mut code = code::OK;
    // SAFETY: the caller vouches for the pointers.
    unsafe { BZ2_bzWrite(&mut code, file, buffer, len) };
    if code < 0 { -1 } else { len }
}

/// As in libbz2, it does nothing.
#[unsafe(no_mangle)]
pub extern "C-unwind" fn BZ2_bzflush(_file: *mut BzFile) -> c_int {
    0
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzclose(file: *mut BzFile) {
    if file.is_null() {
        return;
    }
    // SAFETY: the handle is from one of the calls that open, and the caller gives it up.
    let mut file = unsafe { Box::from_raw(file) };
    if file.is_writing() {
        // This call has no way to report a failure.
        let _ = file.finish();
    }
    // SAFETY: the handle owned the stream.
    unsafe { file.stdio.close() };
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzerror(file: *mut BzFile, number: *mut Code) -> *const c_char {
    // SAFETY: the caller vouches for pointers that are not null.
    let (file, number) = unsafe { (file.as_ref(), number.as_mut()) };
    let code = file.map_or(code::PARAM_ERROR, |file| file.last_code.min(code::OK));
    if let Some(number) = number {
        *number = code;
    }
    NAMES[code.unsigned_abs() as usize].as_ptr()
}
