//! A C `FILE`.

use crate::code::{self, Code};
use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::NonNull;

unsafe extern "C" {
    #[cfg_attr(any(target_vendor = "apple", target_os = "freebsd"), link_name = "__stdinp")]
    static stdin: *mut libc::FILE;
    #[cfg_attr(any(target_vendor = "apple", target_os = "freebsd"), link_name = "__stdoutp")]
    static stdout: *mut libc::FILE;
}

// A thread can be cancelled in these, which unwinds. The `libc` crate declares them as if they never did.
unsafe extern "C-unwind" {
    // On 32-bit glibc, the plain function refuses files of 2 GiB or more.
    #[cfg_attr(all(target_os = "linux", target_env = "gnu"), link_name = "fopen64")]
    fn fopen(path: *const c_char, mode: *const c_char) -> *mut libc::FILE;
    fn fclose(file: *mut libc::FILE) -> c_int;
    fn fflush(file: *mut libc::FILE) -> c_int;
    fn fgetc(file: *mut libc::FILE) -> c_int;
    fn fread(buffer: *mut c_void, size: usize, count: usize, file: *mut libc::FILE) -> usize;
    fn fwrite(buffer: *const c_void, size: usize, count: usize, file: *mut libc::FILE) -> usize;
}

/// Calls one of those through a pointer. The optimizer knows their names, and would assume that they never unwind.
macro_rules! cancellable {
    (@any $argument:expr) => { _ };
    ($function:ident($($argument:expr),*)) => {
        std::hint::black_box($function as unsafe extern "C-unwind" fn($(cancellable!(@any $argument)),*) -> _)($($argument),*)
    };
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
        unsafe { Self::new(cancellable!(fopen(path.as_ptr(), mode.as_ptr()))) }
    }

    pub fn open_descriptor(descriptor: c_int, mode: &CStr) -> Option<Self> {
        // SAFETY: the mode is a C string, and the call fails for a bad descriptor.
        unsafe { Self::new(libc::fdopen(descriptor, mode.as_ptr())) }
    }

    /// Closes it, unless it is a standard stream. No copy may be used afterwards.
    pub unsafe fn close(self) {
        if !Self::standard().contains(&Some(self)) {
            // SAFETY: the stream is open.
            unsafe { cancellable!(fclose(self.0.as_ptr())) };
        }
    }

    /// Fails if any call on the stream has.
    pub fn check(self) -> Result<(), Code> {
        // SAFETY: the stream is open.
        if unsafe { libc::ferror(self.0.as_ptr()) } == 0 { Ok(()) } else { Err(code::IO_ERROR) }
    }

    /// Whether no byte can be read. It waits for one, and puts that back.
    pub fn is_at_end(self) -> bool {
        // SAFETY: the stream is open.
        unsafe {
            let byte = cancellable!(fgetc(self.0.as_ptr()));
            if byte != libc::EOF {
                libc::ungetc(byte, self.0.as_ptr());
            }
            byte == libc::EOF
        }
    }

    /// Fills `buffer`, unless the file ends first.
    pub fn read(self, buffer: &mut [u8]) -> Result<usize, Code> {
        // SAFETY: the stream is open, and the length is the buffer's.
        let len =
            unsafe { cancellable!(fread(buffer.as_mut_ptr().cast(), 1usize, buffer.len(), self.0.as_ptr())) };
        self.check().map(|()| len)
    }

    pub fn write(self, bytes: &[u8]) -> Result<(), Code> {
        // SAFETY: the stream is open, and the length is the slice's.
        let len =
            unsafe { cancellable!(fwrite(bytes.as_ptr().cast(), 1usize, bytes.len(), self.0.as_ptr())) };
        if len == bytes.len() { self.check() } else { Err(code::IO_ERROR) }
    }

    pub fn flush(self) -> Result<(), Code> {
        // SAFETY: the stream is open.
        unsafe { cancellable!(fflush(self.0.as_ptr())) };
        self.check()
    }
}
