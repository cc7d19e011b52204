//! The C interface, on buffers of exact sizes, against the `bzip2` crate. The last four bytes choose the calls.

use crate::code::{self, Code};
use crate::{buffer, file, stream};
use fastrand::Rng;
use libbz2_rs_sys::{BZ_FINISH, BZ_FLUSH, BZ_RUN, bz_stream};
use std::ptr::null_mut;

const MAX_OUTPUT: usize = 1 << 18;

/// Calls `work` with `input` and an output buffer, each in an allocation of its own, and moves on past what it used.
fn step(
    stream: &mut bz_stream,
    input: &mut &[u8],
    (len, capacity): (usize, usize),
    output: &mut Vec<u8>,
    work: impl FnOnce(*mut stream::Stream) -> Code,
) -> Code {
    let (piece, mut buffer) = (input[..len].to_vec(), vec![0u8; capacity]);
    (stream.next_in, stream.avail_in) = (piece.as_ptr().cast(), len as u32);
    (stream.next_out, stream.avail_out) = (buffer.as_mut_ptr().cast(), buffer.len() as u32);
    let code = work(std::ptr::from_mut(stream).cast());
    *input = &input[len - stream.avail_in as usize..];
    output.extend(&buffer[..buffer.len() - stream.avail_out as usize]);
    assert_eq!(stream.total_out_lo32 as usize, output.len());
    code
}

fn some_len(rng: &mut Rng) -> usize {
    rng.usize(..5000) >> rng.u8(..8)
}

/// What the first stream of `packed` decodes to, if it is whole and not too long.
fn expected(packed: &[u8]) -> Option<Vec<u8>> {
    let mut data = Vec::with_capacity(MAX_OUTPUT);
    let status = bzip2::Decompress::new(false).decompress_vec(packed, &mut data);
    (status == Ok(bzip2::Status::StreamEnd)).then_some(data)
}

fn compress_in_steps(rng: &mut Rng, mut data: &[u8]) -> Vec<u8> {
    // SAFETY: zeros are a valid stream, which stays in place from its start to its end.
    unsafe {
        let (mut stream, mut packed): (bz_stream, _) = (std::mem::zeroed(), Vec::new());
        assert_eq!(stream::BZ2_bzCompressInit((&raw mut stream).cast(), rng.i32(1..=9), 0, 0), code::OK);
        loop {
            let len = some_len(rng).min(data.len());
            let (after, usual) = (data.len() - len, if rng.u8(..8) == 0 { BZ_FLUSH } else { BZ_RUN });
            let action = if after == 0 { BZ_FINISH } else { usual };
            loop {
                let lens = (data.len() - after, 1 + some_len(rng));
                match step(&mut stream, &mut data, lens, &mut packed, |s| stream::BZ2_bzCompress(s, action)) {
                    code::FLUSH_OK | code::FINISH_OK => {}
                    code::RUN_OK => break,
                    // Running with nothing to do is an error, which changes nothing.
                    code::PARAM_ERROR if action == BZ_RUN && len == 0 => break,
                    last => {
                        let ended = stream::BZ2_bzCompressEnd((&raw mut stream).cast());
                        assert_eq!((last, ended), (code::STREAM_END, code::OK));
                        return packed;
                    }
                }
            }
        }
    }
}

fn decompress_in_steps(rng: &mut Rng, mut packed: &[u8]) -> (Code, Vec<u8>) {
    // SAFETY: as above.
    unsafe {
        let (mut stream, mut data): (bz_stream, _) = (std::mem::zeroed(), Vec::new());
        assert_eq!(stream::BZ2_bzDecompressInit((&raw mut stream).cast(), 0, rng.i32(..) & 1), code::OK);
        let code = loop {
            let lens = (some_len(rng).min(packed.len()), 1 + some_len(rng));
            let code = step(&mut stream, &mut packed, lens, &mut data, |s| stream::BZ2_bzDecompress(s));
            if code != code::OK || (packed.is_empty() && stream.avail_out > 0) || data.len() > MAX_OUTPUT {
                break code;
            }
        };
        assert_eq!(stream::BZ2_bzDecompressEnd((&raw mut stream).cast()), code::OK);
        (code, data)
    }
}

fn decompress_at_once(packed: &[u8], capacity: usize) -> (Code, Vec<u8>) {
    let (mut source, mut data, mut len) = (packed.to_vec(), vec![0u8; capacity], capacity as u32);
    let (dest, source_len) = (data.as_mut_ptr().cast(), packed.len() as u32);
    // SAFETY: both buffers have the stated lengths.
    let code = unsafe {
        buffer::BZ2_bzBuffToBuffDecompress(dest, &mut len, source.as_mut_ptr().cast(), source_len, 0, 0)
    };
    (if code == code::OK && len as usize == capacity { code::STREAM_END } else { code }, data)
}

fn read_as_file(rng: &mut Rng, packed: &[u8]) -> (Code, Vec<u8>) {
    let (mut unused, mut rest) = (packed.to_vec(), Vec::new());
    rest.extend(unused.drain(some_len(rng).min(packed.len())..).chain([0]));
    // SAFETY: the buffers have the stated lengths, and outlive the handles.
    unsafe {
        let (mut code, mut data) = (code::OK, Vec::new());
        let stdio = libc::fmemopen(rest.as_mut_ptr().cast(), rest.len() - 1, c"r".as_ptr());
        let handle =
            file::BZ2_bzReadOpen(&mut code, stdio, 0, 0, unused.as_mut_ptr().cast(), unused.len() as i32);
        while code == code::OK && data.len() <= MAX_OUTPUT {
            let mut buffer = vec![0u8; some_len(rng)];
            let len = file::BZ2_bzRead(&mut code, handle, buffer.as_mut_ptr().cast(), buffer.len() as i32);
            data.extend(&buffer[..len as usize]);
        }
        if code == code::STREAM_END {
            let (mut start, mut len) = (null_mut(), 0);
            file::BZ2_bzReadGetUnused(null_mut(), handle, &mut start, &mut len);
            let unread = buffer::input(start.cast(), len as u32);
            assert!(unread.is_empty() || packed.windows(unread.len()).any(|bytes| bytes == unread));
        }
        file::BZ2_bzReadClose(null_mut(), handle);
        libc::fclose(stdio);
        (code, data)
    }
}

fn write_as_file(rng: &mut Rng, data: &[u8]) -> Vec<u8> {
    // SAFETY: as above; the stream of memory sets `start` and `len` when it is closed.
    unsafe {
        let (mut start, mut len, mut code) = (null_mut(), 0, code::OK);
        let stdio = libc::open_memstream(&raw mut start, &raw mut len);
        let handle = file::BZ2_bzWriteOpen(&mut code, stdio, rng.i32(1..=9), 0, 0);
        for mut piece in data.chunks(1 + some_len(rng)).map(<[u8]>::to_vec) {
            file::BZ2_bzWrite(&mut code, handle, piece.as_mut_ptr().cast(), piece.len() as i32);
        }
        file::BZ2_bzWriteClose(&mut code, handle, 0, null_mut(), null_mut());
        assert_eq!((code, libc::fclose(stdio)), (code::OK, 0));
        let packed = buffer::input(start, len as u32).to_vec();
        libc::free(start.cast());
        packed
    }
}

fn check_decoders(rng: &mut Rng, packed: &[u8]) {
    let expected = expected(packed);
    let capacity = expected.as_ref().map_or(some_len(rng), Vec::len);
    for (code, data) in
        [decompress_in_steps(rng, packed), decompress_at_once(packed, capacity), read_as_file(rng, packed)]
    {
        assert_ne!(code, code::CONFIG_ERROR, "that stands for a panic");
        if let Some(expected) = &expected {
            assert!(code == code::STREAM_END && data == *expected, "code {code}");
        }
    }
}

pub fn check(input: &[u8]) {
    let mut rng = Rng::with_seed(crc32fast::hash(&input[input.len().saturating_sub(4)..]).into());
    check_decoders(&mut rng, &crate::bz2_checksums::mended(input));
    let packed = if rng.bool() { compress_in_steps(&mut rng, input) } else { write_as_file(&mut rng, input) };
    assert!(expected(&packed).is_some_and(|data| data == input));
    check_decoders(&mut rng, &packed);
}
