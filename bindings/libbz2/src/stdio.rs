//! A C `FILE`.

use crate::code::{self, Code};
use std::ffi::{CStr, c_int};
use std::ptr::NonNull;

unsafe extern "C" {
    #[cfg_attr(any(target_vendor = "apple", target_os = "freebsd"), link_name = "__stdinp")]
    static stdin: *mut libc::FILE;
    #[cfg_attr(any(target_vendor = "apple", target_os = "freebsd"), link_name = "__stdoutp")]
    static stdout: *mut libc::FILE;
}

/// An open stream. Copies stand for the same one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Stdio(NonNull<libc::FILE>);

impl Stdio {
    /// `file` is null, or stays open for as long as the result is used.
    pub unsafe fn new(file: *mut libc::FILE) -> Option<Self> {
        NonNull::new(file).map(Self)
    }

    /// Standard input and output.
    pub fn standard() -> [Option<Self>; 2] {
        // SAFETY: the C library sets both before any other code runs.
        unsafe { [Self::new(stdin), Self::new(stdout)] }
    }

    pub fn open(path: &CStr, mode: &CStr) -> Option<Self> {
        // SAFETY: both are C strings.
        unsafe { Self::new(libc::fopen(path.as_ptr(), mode.as_ptr())) }
    }

    pub fn open_descriptor(descriptor: c_int, mode: &CStr) -> Option<Self> {
        // SAFETY: the mode is a C string, and the call fails for a bad descriptor.
        unsafe { Self::new(libc::fdopen(descriptor, mode.as_ptr())) }
    }

    /// Closes it, unless it is a standard stream. No copy may be used afterwards.
    pub unsafe fn close(self) {
        if !Self::standard().contains(&Some(self)) {
            // SAFETY: the stream is open.
            unsafe { libc::fclose(self.0.as_ptr()) };
        }
    }

    /// Fails if any call on the stream has.
    pub fn check(self) -> Result<(), Code> {
        // SAFETY: the stream is open.
        if unsafe { libc::ferror(self.0.as_ptr()) } == 0 { Ok(()) } else { Err(code::IO_ERROR) }
    }

    /// Fills `buffer`, unless the file ends first.
    pub fn read(self, buffer: &mut [u8]) -> Result<usize, Code> {
        // SAFETY: the stream is open, and the length is the buffer's.
        let len = unsafe { libc::fread(buffer.as_mut_ptr().cast(), 1, buffer.len(), self.0.as_ptr()) };
        self.check().map(|()| len)
    }

    pub fn write(self, bytes: &[u8]) -> Result<(), Code> {
        // SAFETY: the stream is open, and the length is the slice's.
        let len = unsafe { libc::fwrite(bytes.as_ptr().cast(), 1, bytes.len(), self.0.as_ptr()) };
        if len == bytes.len() { self.check() } else { Err(code::IO_ERROR) }
    }

    pub fn flush(self) -> Result<(), Code> {
        // SAFETY: the stream is open.
        unsafe { libc::fflush(self.0.as_ptr()) };
        self.check()
    }
}
