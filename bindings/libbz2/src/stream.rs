//! The calls on a `bz_stream`.

use crate::buffer::{input, output};
use crate::code::{self, Code, Step};
use crate::compress::Compression;
use crate::decompress::Decompression;
use std::ffi::{c_char, c_int, c_uint, c_void};
use std::ptr::null_mut;

type Alloc = unsafe extern "C-unwind" fn(*mut c_void, c_int, c_int) -> *mut c_void;
type Free = unsafe extern "C-unwind" fn(*mut c_void, *mut c_void);

/// `bz_stream`. Each total is its low and then its high 32 bits.
#[repr(C)]
pub struct Stream {
    next_in: *mut c_char,
    avail_in: c_uint,
    total_in: [c_uint; 2],
    next_out: *mut c_char,
    avail_out: c_uint,
    total_out: [c_uint; 2],
    state: *mut State,
    bzalloc: Option<Alloc>,
    bzfree: Option<Free>,
    opaque: *mut c_void,
}

enum Engine {
    Compression(Compression),
    Decompression(Decompression),
}

/// What `state` points to. It lies within a block from `bzalloc`, which need not be aligned for it.
struct State {
    /// libbz2 refuses a stream that was moved.
    owner: *mut Stream,
    block: *mut c_void,
    engine: Engine,
}

unsafe extern "C-unwind" fn default_alloc(_: *mut c_void, items: c_int, size: c_int) -> *mut c_void {
    // SAFETY: any size may be asked for.
    unsafe { libc::malloc((items as usize).saturating_mul(size as usize)) }
}

unsafe extern "C-unwind" fn default_free(_: *mut c_void, block: *mut c_void) {
    // SAFETY: the block is from `default_alloc`.
    unsafe { libc::free(block) }
}

fn add(total: &mut [c_uint; 2], more: usize) {
    let sum = (u64::from(total[1]) << 32 | u64::from(total[0])).wrapping_add(more as u64);
    *total = [sum as c_uint, (sum >> 32) as c_uint];
}

unsafe fn init(owner: *mut Stream, engine: impl FnOnce() -> Result<Engine, Code>) -> Code {
    // SAFETY: the caller vouches for a stream that is not null.
    let Some(stream) = (unsafe { owner.as_mut() }) else { return code::PARAM_ERROR };
    let engine = match engine() {
        Ok(engine) => engine,
        Err(code) => return code,
    };
    let alloc = *stream.bzalloc.get_or_insert(default_alloc);
    stream.bzfree.get_or_insert(default_free);
    // SAFETY: the caller vouches for its allocator, whose block can hold a `State` at an aligned place.
    unsafe {
        let block = alloc(stream.opaque, (size_of::<State>() + align_of::<State>()) as c_int, 1);
        if block.is_null() {
            return code::MEM_ERROR;
        }
        stream.state = block.map_addr(|address| address.next_multiple_of(align_of::<State>())).cast();
        stream.state.write(State { owner, block, engine });
    }
    stream.total_in = [0; 2];
    stream.total_out = [0; 2];
    code::OK
}

unsafe fn open<'a>(owner: *mut Stream) -> Option<(&'a mut Stream, &'a mut State)> {
    // SAFETY: the caller vouches for the stream, and so for a state that is null or from `init`.
    let (state, stream) = unsafe { (owner.as_ref()?.state.as_mut()?, &mut *owner) };
    (state.owner == owner).then_some((stream, state))
}

unsafe fn advance(stream: &mut Stream, work: impl FnOnce(&[u8], &mut [u8]) -> Step) -> Code {
    // SAFETY: the caller vouches for the stream's buffers.
    let step =
        unsafe { work(input(stream.next_in, stream.avail_in), output(stream.next_out, stream.avail_out)) };
    stream.next_in = stream.next_in.wrapping_add(step.read);
    stream.avail_in -= step.read as c_uint;
    add(&mut stream.total_in, step.read);
    stream.next_out = stream.next_out.wrapping_add(step.written);
    stream.avail_out -= step.written as c_uint;
    add(&mut stream.total_out, step.written);
    step.code
}

unsafe fn end(owner: *mut Stream) -> Code {
    // SAFETY: the state is from `init`, and no pointer to it is left.
    unsafe {
        let Some((stream, _)) = open(owner) else { return code::PARAM_ERROR };
        let State { block, .. } = std::mem::replace(&mut stream.state, null_mut()).read();
        stream.bzfree.unwrap_or(default_free)(stream.opaque, block);
    }
    code::OK
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzCompressInit(
    stream: *mut Stream,
    level: c_int,
    _verbosity: c_int,
    work_factor: c_int,
) -> Code {
    // SAFETY: the caller vouches for the stream.
    unsafe { init(stream, || Compression::new(level, work_factor).map(Engine::Compression)) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzCompress(stream: *mut Stream, action: c_int) -> Code {
    // SAFETY: the caller vouches for the stream.
    unsafe {
        match open(stream) {
            Some((stream, State { engine: Engine::Compression(engine), .. })) => {
                advance(stream, |input, output| engine.step(action, input, output))
            }
            _ => code::PARAM_ERROR,
        }
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzCompressEnd(stream: *mut Stream) -> Code {
    // SAFETY: the caller vouches for the stream.
    unsafe { end(stream) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzDecompressInit(
    stream: *mut Stream,
    verbosity: c_int,
    small: c_int,
) -> Code {
    // SAFETY: the caller vouches for the stream.
    unsafe { init(stream, || Decompression::new(verbosity, small).map(Engine::Decompression)) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzDecompress(stream: *mut Stream) -> Code {
    // SAFETY: the caller vouches for the stream.
    unsafe {
        match open(stream) {
            Some((stream, State { engine: Engine::Decompression(engine), .. })) => {
                advance(stream, |input, output| engine.step(input, output))
            }
            _ => code::PARAM_ERROR,
        }
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn BZ2_bzDecompressEnd(stream: *mut Stream) -> Code {
    // SAFETY: the caller vouches for the stream.
    unsafe { end(stream) }
}
