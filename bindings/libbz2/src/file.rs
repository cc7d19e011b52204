//! The calls on a `BZFILE`, which joins a stream to a C `FILE`.

use crate::buffer::{input, output};
use crate::code::{self, Code, Step};
use crate::compress::{Compression, FINISH, RUN};
use crate::decompress::Decompression;
use crate::stdio::Stdio;
use memmap2::MmapMut;
use std::ffi::{c_int, c_uint, c_void};
use std::ops::Range;
use std::ptr::null_mut;

/// `BZ_MAX_UNUSED`. Callers keep no more than this of what was read past a stream, so no more is read at once.
const BUFFER_LEN: usize = 5000;

enum Engine {
    /// With the bytes that went in and came out.
    Writing(Compression, [u64; 2]),
    /// With the part of the buffer that is not decompressed yet.
    Reading(Decompression, Range<usize>),
}

/// `BZFILE`.
pub struct BzFile {
    pub stdio: Stdio,
    pub last_code: Code,
    engine: Engine,
    buffer: Vec<u8>,
    /// Memory that is never touched, and is given back just before the stream is finished.
    reserve: Option<MmapMut>,
}

impl BzFile {
    pub fn for_writing(stdio: Stdio, level: c_int, work_factor: c_int) -> Result<Box<Self>, Code> {
        Self::new(stdio, Engine::Writing(Compression::new(level, work_factor)?, [0; 2]))
    }

    /// For `BZ2_bzclose`, which compresses the last block and cannot say that it lacks the memory.
    pub fn for_writing_with_reserve(stdio: Stdio, level: c_int) -> Result<Box<Self>, Code> {
        /// A level stands for 100 kB of a block, and the hardest text takes 20 times its length.
        const RESERVE_PER_LEVEL: usize = 2_000_000;
        const RESERVE_FOR_TABLES: usize = 2_000_000;
        let mut file = Self::for_writing(stdio, level, 0)?;
        let reserve = MmapMut::map_anon(level as usize * RESERVE_PER_LEVEL + RESERVE_FOR_TABLES);
        file.reserve = Some(reserve.map_err(|_| code::MEM_ERROR)?);
        Ok(file)
    }

    pub fn for_reading(
        stdio: Stdio,
        verbosity: c_int,
        small: c_int,
        unused: &[u8],
    ) -> Result<Box<Self>, Code> {
        let mut file =
            Self::new(stdio, Engine::Reading(Decompression::new(verbosity, small)?, 0..unused.len()))?;
        file.buffer[..unused.len()].copy_from_slice(unused);
        Ok(file)
    }

    fn new(stdio: Stdio, engine: Engine) -> Result<Box<Self>, Code> {
        stdio.check()?;
        Ok(Box::new(Self { stdio, last_code: code::OK, engine, buffer: vec![0; BUFFER_LEN], reserve: None }))
    }

    pub fn is_writing(&self) -> bool {
        matches!(self.engine, Engine::Writing(..))
    }

    /// Compresses into the buffer, and writes that out.
    fn write_step(&mut self, action: c_int, bytes: &[u8]) -> Result<Step, Code> {
        let Engine::Writing(engine, totals) = &mut self.engine else { return Err(code::SEQUENCE_ERROR) };
        let step = engine.step(action, bytes, &mut self.buffer);
        if step.code < 0 {
            return Err(step.code);
        }
        totals[0] += step.read as u64;
        totals[1] += step.written as u64;
        self.stdio.write(&self.buffer[..step.written]).map(|()| step)
    }

    fn require_writable(&self) -> Result<(), Code> {
        if self.is_writing() { self.stdio.check() } else { Err(code::SEQUENCE_ERROR) }
    }

    fn write(&mut self, mut bytes: &[u8]) -> Result<(), Code> {
        self.require_writable()?;
        while !bytes.is_empty() {
            bytes = &bytes[self.write_step(RUN, bytes)?.read..];
        }
        Ok(())
    }

    /// Ends the stream, unless an earlier call has failed, and flushes the file.
    pub fn finish(&mut self) -> Result<(), Code> {
        self.require_writable()?;
        self.reserve = None;
        while self.last_code == code::OK && self.write_step(FINISH, &[])?.code != code::STREAM_END {}
        self.stdio.flush()
    }

    /// Returns the code, which is `OK` or `STREAM_END`, and the length.
    fn read(&mut self, output: &mut [u8]) -> Result<(Code, usize), Code> {
        let Engine::Reading(engine, unread) = &mut self.engine else { return Err(code::SEQUENCE_ERROR) };
        let mut filled = 0;
        while filled < output.len() {
            self.stdio.check()?;
            if Range::is_empty(unread) && !self.stdio.is_at_end() {
                *unread = 0..self.stdio.read(&mut self.buffer)?;
            }
            let step = engine.step(&self.buffer[unread.clone()], &mut output[filled..]);
            unread.start += step.read;
            filled += step.written;
            match step.code {
                code::STREAM_END => return Ok((code::STREAM_END, filled)),
                // libbz2 looks for the end after every step. Programs rely on the flag that this leaves for `feof`.
                code::OK if self.stdio.is_at_end() && Range::is_empty(unread) && filled < output.len() => {
                    return Err(code::UNEXPECTED_EOF);
                }
                code::OK => {}
                error => return Err(error),
            }
        }
        Ok((code::OK, filled))
    }
}

/// Stores `value` unless `place` is null.
unsafe fn store<T>(place: *mut T, value: T) {
    if !place.is_null() {
        // SAFETY: the caller vouches for a place that is not null.
        unsafe { place.write(value) };
    }
}

/// Runs `work` on the handle, and leaves its code both there and in `bzerror`.
unsafe fn with_file(
    bzerror: *mut Code,
    file: *mut BzFile,
    work: impl FnOnce(&mut BzFile) -> Result<Code, Code>,
) -> Code {
    // SAFETY: the caller vouches for a handle that is not null.
    let code = unsafe { file.as_mut() }.map_or(code::PARAM_ERROR, |file| {
        file.last_code = work(file).unwrap_or_else(|code| code);
        file.last_code
    });
    // SAFETY: the caller vouches for `bzerror`.
    unsafe { store(bzerror, code) };
    code
}

unsafe fn hand_over(bzerror: *mut Code, opened: Result<Box<BzFile>, Code>) -> *mut BzFile {
    // SAFETY: the caller vouches for `bzerror`.
    unsafe { store(bzerror, opened.as_ref().err().copied().unwrap_or(code::OK)) };
    opened.map_or(null_mut(), Box::into_raw)
}

/// Frees the handle if `work` succeeds. After a failure the caller may close it again.
unsafe fn close(bzerror: *mut Code, file: *mut BzFile, work: impl FnOnce(&mut BzFile) -> Result<(), Code>) {
    // SAFETY: a handle that is not null is from `hand_over`, and the caller gives it up.
    unsafe {
        if file.is_null() {
            store(bzerror, code::OK);
        } else if with_file(bzerror, file, |file| work(file).map(|()| code::OK)) == code::OK {
            drop(Box::from_raw(file));
        }
    }
}

fn checked_len(buffer: *const c_void, len: c_int) -> Result<c_uint, Code> {
    len.try_into().ok().filter(|_| !buffer.is_null()).ok_or(code::PARAM_ERROR)
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzWriteOpen(
    bzerror: *mut Code,
    file: *mut libc::FILE,
    level: c_int,
    verbosity: c_int,
    work_factor: c_int,
) -> *mut BzFile {
    // SAFETY: the caller vouches for both pointers.
    unsafe {
        let stdio =
            Stdio::new(file).filter(|_| crate::decompress::is_verbosity(verbosity)).ok_or(code::PARAM_ERROR);
        hand_over(bzerror, stdio.and_then(|stdio| BzFile::for_writing(stdio, level, work_factor)))
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzWrite(
    bzerror: *mut Code,
    file: *mut BzFile,
    buffer: *mut c_void,
    len: c_int,
) {
    // SAFETY: the caller vouches for the pointers.
    unsafe {
        with_file(bzerror, file, |file| {
            file.write(input(buffer.cast(), checked_len(buffer, len)?)).map(|()| code::OK)
        })
    };
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzWriteClose(
    bzerror: *mut Code,
    file: *mut BzFile,
    abandon: c_int,
    bytes_in: *mut c_uint,
    bytes_out: *mut c_uint,
) {
    // SAFETY: the caller vouches for the pointers.
    unsafe { BZ2_bzWriteClose64(bzerror, file, abandon, bytes_in, null_mut(), bytes_out, null_mut()) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzWriteClose64(
    bzerror: *mut Code,
    file: *mut BzFile,
    abandon: c_int,
    in_low: *mut c_uint,
    in_high: *mut c_uint,
    out_low: *mut c_uint,
    out_high: *mut c_uint,
) {
    let report = |totals: [u64; 2]| {
        for (total, (low, high)) in totals.into_iter().zip([(in_low, in_high), (out_low, out_high)]) {
            // SAFETY: the caller vouches for the places.
            unsafe {
                store(low, total as c_uint);
                store(high, (total >> 32) as c_uint);
            }
        }
    };
    let finish = |file: &mut BzFile| {
        file.require_writable()?;
        report([0; 2]);
        if abandon == 0 {
            file.finish()?;
        }
        if let Engine::Writing(_, totals) = file.engine {
            report(totals);
        }
        Ok(())
    };
    // SAFETY: the caller vouches for the pointers.
    unsafe { close(bzerror, file, finish) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzReadOpen(
    bzerror: *mut Code,
    file: *mut libc::FILE,
    verbosity: c_int,
    small: c_int,
    unused: *mut c_void,
    unused_len: c_int,
) -> *mut BzFile {
    let is_valid = (0..=if unused.is_null() { 0 } else { BUFFER_LEN as c_int }).contains(&unused_len);
    // SAFETY: the caller vouches for the pointers, and the length is checked.
    unsafe {
        let stdio = Stdio::new(file).filter(|_| is_valid).ok_or(code::PARAM_ERROR);
        let open =
            |stdio| BzFile::for_reading(stdio, verbosity, small, input(unused.cast(), unused_len as c_uint));
        hand_over(bzerror, stdio.and_then(open))
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzRead(
    bzerror: *mut Code,
    file: *mut BzFile,
    buffer: *mut c_void,
    len: c_int,
) -> c_int {
    let mut filled = 0;
    // SAFETY: the caller vouches for the pointers.
    unsafe {
        with_file(bzerror, file, |file| {
            let (code, len) = file.read(output(buffer.cast(), checked_len(buffer, len)?))?;
            filled = len as c_int;
            Ok(code)
        });
    }
    filled
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzReadGetUnused(
    bzerror: *mut Code,
    file: *mut BzFile,
    unused: *mut *mut c_void,
    unused_len: *mut c_int,
) {
    let get = |file: &mut BzFile| match &file.engine {
        Engine::Reading(_, unread) if file.last_code == code::STREAM_END => {
            if unused.is_null() || unused_len.is_null() {
                return Err(code::PARAM_ERROR);
            }
            // SAFETY: the caller vouches for places that are not null.
            unsafe {
                unused.write(file.buffer[unread.start..].as_mut_ptr().cast());
                unused_len.write(unread.len() as c_int);
            }
            Ok(code::OK)
        }
        _ => Err(code::SEQUENCE_ERROR),
    };
    // SAFETY: the caller vouches for the pointers.
    unsafe { with_file(bzerror, file, get) };
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzReadClose(bzerror: *mut Code, file: *mut BzFile) {
    // SAFETY: the caller vouches for the pointers.
    unsafe { close(bzerror, file, |file| if file.is_writing() { Err(code::SEQUENCE_ERROR) } else { Ok(()) }) }
}
