//! Loads this library or the system's, and calls either through the C interface.
#![allow(dead_code, reason = "the tests and the benchmark each use some")]

use std::ffi::{c_int, c_uint, c_void};
use std::path::Path;
use std::process::Command;

pub const RUN: c_int = 0;
pub const FLUSH: c_int = 1;
pub const FINISH: c_int = 2;
pub const STREAM_END: c_int = 4;

/// `bz_stream`.
#[repr(C)]
#[derive(Clone, Default)]
pub struct Stream {
    pub next_in: usize,
    pub avail_in: c_uint,
    pub total_in: [c_uint; 2],
    pub next_out: usize,
    pub avail_out: c_uint,
    pub total_out: [c_uint; 2],
    pub state: usize,
    pub bzalloc: Option<extern "C" fn(usize, c_int, c_int) -> *mut c_void>,
    pub bzfree: Option<extern "C" fn(usize, *mut c_void)>,
    pub opaque: usize,
}

pub struct Library(libloading::Library);

/// An argument of a call: every one in this interface is an integer or a pointer.
pub trait Word {
    fn word(self) -> usize;
}

impl Word for c_int {
    fn word(self) -> usize {
        self as usize
    }
}

impl Word for usize {
    fn word(self) -> usize {
        self
    }
}

impl<T: ?Sized> Word for &mut T {
    fn word(self) -> usize {
        std::ptr::from_mut(self).cast::<u8>().expose_provenance()
    }
}

impl<T: ?Sized> Word for &T {
    fn word(self) -> usize {
        std::ptr::from_ref(self).cast::<u8>().expose_provenance()
    }
}

/// Calls `BZ2_<name>` and returns its result as a word.
#[macro_export]
macro_rules! call {
    ($library:expr, $name:ident $(, $argument:expr)*) => {
        $library.call(stringify!($name), &[$($crate::library::Word::word($argument)),*])
    };
}

impl Library {
    /// The release build of this package.
    pub fn ours() -> Self {
        let target = Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap();
        let path = target.join("release/libbz2.so");
        assert!(path.exists(), "run `cargo build --release -p strz-libbz2` first");
        Self::load(&path)
    }

    /// The one that the system's bzip2 program uses.
    pub fn system() -> Self {
        let script = "ldd \"$(command -v bzip2)\" | sed -n 's/.*libbz2[^ ]* => \\([^ ]*\\).*/\\1/p'";
        let found = Command::new("sh").args(["-c", script]).env_remove("LD_LIBRARY_PATH").output().unwrap();
        let library = Self::load(Path::new(String::from_utf8(found.stdout).unwrap().trim()));
        assert!(
            !library.text(library.call("bzlibVersion", &[])).contains("strz"),
            "the system's library is strz"
        );
        library
    }

    fn load(path: &Path) -> Self {
        // SAFETY: neither library runs code of its own on loading.
        Self(unsafe { libloading::Library::new(path) }.unwrap())
    }

    pub fn call(&self, name: &str, arguments: &[usize]) -> usize {
        let [a, b, c, d, e, f, g] = std::array::from_fn(|index| arguments.get(index).copied().unwrap_or(0));
        // SAFETY: 64-bit Unix passes integers and pointers alike and ignores extra ones, and the tests pass valid pointers.
        unsafe {
            type Function = unsafe extern "C" fn(usize, usize, usize, usize, usize, usize, usize) -> usize;
            self.0.get::<Function>(format!("BZ2_{name}\0").as_bytes()).unwrap()(a, b, c, d, e, f, g)
        }
    }

    pub fn text(&self, address: usize) -> String {
        // SAFETY: the address is that of a static C string of the library.
        unsafe { std::ffi::CStr::from_ptr(std::ptr::with_exposed_provenance(address)) }
            .to_string_lossy()
            .into_owned()
    }

    /// One call on a stream. Returns the code, and how much of each buffer was used.
    pub fn step(
        &self,
        name: &str,
        stream: &mut Stream,
        action: c_int,
        input: &[u8],
        output: &mut [u8],
    ) -> (c_int, usize, usize) {
        let (input_len, output_len) = (input.len(), output.len());
        let (input, output) = (input.word(), output.word());
        *stream = Stream {
            next_in: input,
            avail_in: input_len as c_uint,
            next_out: output,
            avail_out: output_len as c_uint,
            ..*stream
        };
        let code = self.call(name, &[(&mut *stream).word(), action.word()]) as c_int;
        let (read, written) = (stream.next_in - input, stream.next_out - output);
        assert_eq!(
            (read + stream.avail_in as usize, written + stream.avail_out as usize),
            (input_len, output_len)
        );
        (code, read, written)
    }

    /// Compresses all of `data` in one call.
    pub fn compress(&self, data: &[u8], level: c_int) -> Vec<u8> {
        let mut packed = vec![0u8; data.len() + data.len() / 50 + 600];
        let mut len = packed.len() as c_uint;
        assert_eq!(
            call!(self, bzBuffToBuffCompress, &mut packed[..], &mut len, data, data.len(), level, 0, 0)
                as c_int,
            0
        );
        packed.truncate(len as usize);
        packed
    }
}

/// Words, noise and runs. Its bytes are too varied for a block to be periodic.
pub fn sample(rng: &mut fastrand::Rng, len: usize) -> Vec<u8> {
    let mut data = Vec::new();
    while data.len() < len {
        match rng.u8(..40) {
            0 => data.extend(vec![rng.u8(..); rng.usize(..600)]),
            1 => data.extend((0..rng.usize(..50)).map(|_| rng.u8(..))),
            _ => {
                let mut word = fastrand::Rng::with_seed(rng.u64(..4000) >> rng.u32(..12));
                data.extend((0..word.usize(2..9)).map(|_| word.lowercase() as u8).chain([b' ']));
            }
        }
    }
    data.truncate(len);
    data
}
