//! Makes the same seeded calls on this library and on the system's libbz2, and compares all that they give.

mod library;

use fastrand::Rng;
use library::*;
use std::ffi::{CString, c_int, c_uint, c_void};
use std::fmt::Debug;
use std::sync::atomic::{AtomicIsize, Ordering::SeqCst};

/// Runs `scenario` with each seed on both libraries. It returns a log of what it saw.
fn compare<T: PartialEq + Debug>(seeds: u64, scenario: impl Fn(&Library, &mut Rng) -> Vec<T>) {
    let libraries = [Library::system(), Library::ours()];
    for seed in 0..seeds {
        let [theirs, ours] = libraries.each_ref().map(|library| scenario(library, &mut Rng::with_seed(seed)));
        for (call, (ours, theirs)) in ours.iter().zip(&theirs).enumerate() {
            assert_eq!(ours, theirs, "seed {seed}, call {call}");
        }
        assert_eq!(ours.len(), theirs.len(), "seed {seed}");
    }
}

fn some(rng: &mut Rng, max: usize) -> usize {
    rng.usize(..=max) >> rng.u32(..=max.ilog2())
}

fn digest(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |hash, &byte| hash.wrapping_mul(0x0100_0000_01b3) ^ u64::from(byte))
}

#[test]
#[ignore = "needs the system's libbz2 and a release build"]
fn compressing_agrees_call_for_call() {
    compare(300, |library, rng| {
        let (mut stream, mut log, mut output) = (Stream::default(), Vec::new(), vec![0; 100_000]);
        let len = rng.usize(..350_000) >> rng.u32(..3);
        // Counting bytes keep the short blocks of a flush from being periodic.
        let data: Vec<u8> =
            sample(rng, len).into_iter().zip(0u32..).map(|(byte, at)| byte ^ (at % 251) as u8).collect();
        assert_eq!(
            call!(library, bzCompressInit, &mut stream, rng.i32(1..3), 0, rng.i32(0..=250)) as c_int,
            0
        );
        let (mut rest, mut pending, mut calls_after_the_end) = (&data[..], None, 0);
        while calls_after_the_end < 3 {
            let fresh = match rng.u8(..40) {
                _ if rest.is_empty() => FINISH,
                0 => FLUSH,
                _ => RUN,
            };
            let (mut action, mut len) = pending.unwrap_or((fresh, some(rng, 150_000).min(rest.len())));
            if len > 0 && len == rest.len() && pending.is_none() && rng.bool() {
                action = FINISH;
            }
            match rng.u8(..30) {
                0 if pending.is_some() => action = rng.i32(-1..4),
                1 if pending.is_some() => len /= 2,
                2 => action = 7,
                _ => {}
            }
            let out = &mut output[..some(rng, 100_000)];
            let (code, read, written) = library.step("bzCompress", &mut stream, action, &rest[..len], out);
            log.push((
                action,
                code,
                read,
                written,
                digest(&out[..written]),
                stream.total_in,
                stream.total_out,
            ));
            rest = &rest[read..];
            pending = match code {
                2 | 3 => Some((action, len - read)),
                -1 if pending.is_none() && action == FINISH && calls_after_the_end == 0 => {
                    Some((action, len))
                }
                1 | STREAM_END => None,
                _ => pending,
            };
            calls_after_the_end += usize::from(code == STREAM_END || calls_after_the_end > 0);
        }
        assert_eq!(call!(library, bzCompressEnd, &mut stream) as c_int, 0);
        log
    });
}

#[test]
#[ignore = "needs the system's libbz2 and a release build"]
fn the_cut_at_a_blocks_edge_follows_the_action() {
    compare(40, |library, rng| {
        let data: Vec<u8> =
            (0..rng.usize(99_979..99_986)).map(|at| (at as u8 % 2) << 7 | rng.u8(..100)).collect();
        let (mut stream, mut output) = (Stream::default(), vec![0; 200_000]);
        call!(library, bzCompressInit, &mut stream, 1, 0, 0);
        let (_, _, first) =
            library.step("bzCompress", &mut stream, rng.i32(RUN..=FINISH), &data, &mut output);
        let (_, _, second) = library.step("bzCompress", &mut stream, FINISH, &[], &mut output[first..]);
        call!(library, bzCompressEnd, &mut stream);
        vec![(first, digest(&output[..first + second]))]
    });
}

fn packed_with_a_tail(rng: &mut Rng, max_len: usize) -> (Vec<u8>, Vec<u8>) {
    let len = some(rng, max_len);
    let data = sample(rng, len);
    let tail = some(rng, 9000);
    ([Library::system().compress(&data, 1), sample(rng, tail)].concat(), data)
}

#[test]
#[ignore = "needs the system's libbz2 and a release build"]
fn decompressing_agrees_call_for_call() {
    compare(300, |library, rng| {
        let ((packed, _), mut stream, mut log, mut output) =
            (packed_with_a_tail(rng, 900_000), Stream::default(), Vec::new(), vec![0; 200_000]);
        assert_eq!(call!(library, bzDecompressInit, &mut stream, 0, rng.i32(0..2)) as c_int, 0);
        let mut rest = &packed[..];
        loop {
            let (input, out) =
                (&rest[..some(rng, 60_000).min(rest.len())], &mut output[..some(rng, 200_000)]);
            let (code, read, written) = library.step("bzDecompress", &mut stream, 0, input, out);
            log.push((code, read, written, digest(&out[..written]), stream.total_in, stream.total_out));
            rest = &rest[read..];
            if code < 0 {
                assert_eq!((code, call!(library, bzDecompressEnd, &mut stream) as c_int), (-1, 0));
                return log;
            }
        }
    });
}

#[test]
#[ignore = "needs the system's libbz2 and a release build"]
fn damaged_input_ends_alike() {
    let libraries = [Library::system(), Library::ours()];
    let (mut rng, mut output) = (Rng::with_seed(1), vec![0; 1 << 16]);
    let (packed, data) = [300, 3000, 250_000]
        .map(|len| sample(&mut rng, len))
        .map(|data| (libraries[0].compress(&data, 1), data))
        .into_iter()
        .unzip::<_, _, Vec<_>, Vec<_>>();
    for round in 0..6000 {
        let which = if round % 30 == 0 { 2 } else { round % 2 };
        let mut damaged = packed[which].clone();
        let at = some(&mut rng, damaged.len() - 1);
        let at = if rng.u8(..4) == 0 { damaged.len() - 1 - at } else { at };
        if rng.u8(..8) == 0 {
            damaged.truncate(at)
        } else {
            damaged[at] ^= 1 << rng.u8(..8)
        }
        let piece_len = 1 + some(&mut rng, 9000);
        let [(their_code, _), (code, decoded)] = libraries.each_ref().map(|library| {
            let (mut stream, mut rest, mut decoded) = (Stream::default(), &damaged[..], Vec::new());
            call!(library, bzDecompressInit, &mut stream, 0, 0);
            loop {
                let (code, read, written) = library.step(
                    "bzDecompress",
                    &mut stream,
                    0,
                    &rest[..piece_len.min(rest.len())],
                    &mut output,
                );
                rest = &rest[read..];
                decoded.extend_from_slice(&output[..written]);
                if code != 0 || read + written == 0 {
                    call!(library, bzDecompressEnd, &mut stream);
                    return (code, decoded);
                }
            }
        });
        assert_eq!(code, their_code, "round {round}, byte {at} of {}", damaged.len());
        assert!(data[which].starts_with(&decoded), "round {round}");
    }
}

#[test]
#[ignore = "needs the system's libbz2 and a release build"]
fn buffer_calls_and_bad_arguments_agree() {
    compare(400, |library, rng| {
        let (packed, data) = packed_with_a_tail(rng, 5000);
        let (mut dest, mut stream) = (vec![0u8; some(rng, 20_000)], Stream::default());
        let mut number =
            |valid: c_int| if rng.u8(..6) == 0 { [-1, 0, 2, 5, 10, 251][rng.usize(..6)] } else { valid };
        let [level, verbosity, factor, small] = [9, 0, 30, 1].map(&mut number);
        // The system's library would print at these.
        let verbosity = if verbosity == 2 { 0 } else { verbosity };
        let mut lens = [dest.len() as c_uint; 2];
        let source_len = if rng.bool() { packed.len() } else { rng.usize(..packed.len()) };
        let log = vec![
            call!(
                library,
                bzBuffToBuffCompress,
                &mut dest[..],
                &mut lens[0],
                &data[..],
                data.len(),
                level,
                verbosity,
                factor
            ),
            call!(
                library,
                bzBuffToBuffDecompress,
                &mut dest[..],
                &mut lens[1],
                &packed[..],
                source_len,
                small,
                verbosity
            ),
            call!(library, bzBuffToBuffCompress, 0, &mut lens[0], &data[..], 0, 1, 0, 0),
            lens[0] as usize,
            lens[1] as usize,
            call!(library, bzCompress, &mut stream, RUN),
            call!(library, bzCompressInit, 0, 1, 0, 0),
            call!(library, bzCompressInit, &mut stream, level, 0, factor),
            call!(library, bzCompress, &mut stream.clone(), FINISH),
            call!(library, bzCompressEnd, &mut stream),
            call!(library, bzCompressEnd, &mut stream),
            call!(library, bzDecompressInit, &mut stream, verbosity, small),
            call!(library, bzDecompress, &mut stream),
            call!(library, bzDecompressEnd, &mut stream.clone()),
            call!(library, bzDecompressEnd, &mut stream),
        ];
        log.into_iter().map(|word| word as c_int).collect()
    });
}

fn fopen(path: &std::path::Path, mode: &std::ffi::CStr) -> usize {
    let path = CString::new(path.to_str().unwrap()).unwrap();
    // SAFETY: both are C strings.
    unsafe { libc::fopen(path.as_ptr(), mode.as_ptr()) }.expose_provenance()
}

fn fclose(file: usize) {
    // SAFETY: it is from `fopen`.
    unsafe { libc::fclose(std::ptr::with_exposed_provenance_mut(file)) };
}

#[test]
#[ignore = "needs the system's libbz2 and a release build"]
fn file_calls_agree() {
    compare(120, |library, rng| {
        let (folder, mut log, mut error) = (tempfile::tempdir().unwrap(), Vec::new(), 9);
        let path = folder.path().join("a");
        let file = fopen(if rng.u8(..10) == 0 { "/dev/full".as_ref() } else { &path }, c"wb");
        for _ in 0..2 {
            let (handle, mut counts) =
                (call!(library, bzWriteOpen, &mut error, file, 1, 0, 0), [7 as c_uint; 4]);
            for _ in 0..rng.usize(..5) {
                let len = some(rng, 200_000);
                call!(library, bzWrite, &mut error, handle, &sample(rng, len + 1)[..], len);
                log.push(error as u64);
            }
            log.extend([call!(library, bzRead, &mut 0, 0, &mut [0u8], 1) as u32 as u64]);
            let [a, b, c, d] = counts.each_mut();
            call!(library, bzWriteClose64, &mut error, handle, c_int::from(rng.u8(..9) == 0), a, b, c, d);
            log.extend([error as c_uint].into_iter().chain(counts).map(u64::from));
        }
        fclose(file);
        let Ok(written) = std::fs::read(&path) else { return log };
        log.push(digest(&written));

        let (file, mut unused, mut buffer) = (fopen(&path, c"rb"), Vec::<u8>::new(), vec![0u8; 300_000]);
        for _ in 0..3 {
            let handle = call!(library, bzReadOpen, &mut error, file, 0, 0, &unused[..], unused.len());
            while error == 0 {
                let capacity = some(rng, 300_000);
                let len = call!(library, bzRead, &mut error, handle, &mut buffer[..], capacity) as c_int;
                log.extend([error as u64, digest(&buffer[..len as usize])]);
            }
            let (mut start, mut len) = (0usize, 0);
            call!(library, bzReadGetUnused, &mut error, handle, &mut start, &mut len);
            // SAFETY: the library has just given this many bytes at that address.
            unused = (0..len as usize)
                .map(|at| unsafe { *std::ptr::with_exposed_provenance(start + at) })
                .collect();
            log.extend([error as u64, digest(&unused)]);
            call!(library, bzWriteClose, &mut error, handle, 0, 0, 0);
            log.push(error as u64);
            call!(library, bzReadClose, &mut error, handle);
        }
        fclose(file);
        log
    });
}

#[test]
#[ignore = "needs the system's libbz2 and a release build"]
fn zlib_style_calls_agree() {
    compare(40, |library, rng| {
        let folder = tempfile::tempdir().unwrap();
        let (path, data) = (folder.path().join("a"), sample(rng, 150_000));
        let name = CString::new(path.to_str().unwrap()).unwrap();
        let handle = call!(library, bzopen, name.as_c_str(), [c"w", c"wb1", c"rw0", c"2w"][rng.usize(..4)]);
        let mut log = vec![format!(
            "{} {}",
            call!(library, bzwrite, handle, &data[..], data.len()) as c_int,
            call!(library, bzflush, handle) as c_int
        )];
        call!(library, bzclose, handle);
        let written = std::fs::read(&path).unwrap();
        log.push(digest(&written).to_string());
        std::fs::write(&path, &written[rng.usize(..4) / 3..written.len() - rng.usize(..4) / 3]).unwrap();

        let descriptor = std::os::fd::IntoRawFd::into_raw_fd(std::fs::File::open(&path).unwrap());
        let (handle, mut buffer, mut number) =
            (call!(library, bzdopen, descriptor, c"rs"), vec![0u8; 60_000], 9);
        for _ in 0..5 {
            let len = call!(library, bzread, handle, &mut buffer[..], 60_000) as c_int;
            let name = library.text(call!(library, bzerror, handle, &mut number));
            log.push(format!("{len} {name} {number} {}", digest(&buffer[..len.max(0) as usize])));
            if len < 0 {
                break;
            }
        }
        call!(library, bzclose, handle);
        log.push(call!(library, bzopen, c"/no/such/file", c"r").to_string());
        log
    });
}

#[test]
#[ignore = "needs a release build"]
fn totals_carry_past_4_gb() {
    let (library, zeros, mut output) = (Library::ours(), vec![0; 1 << 26], vec![0; 1 << 20]);
    let (mut stream, mut packed) = (Stream::default(), Vec::new());
    call!(library, bzCompressInit, &mut stream, 9, 0, 0);
    for action in [RUN; 64].into_iter().chain([FINISH]) {
        let (_, read, written) = library.step("bzCompress", &mut stream, action, &zeros, &mut output);
        assert_eq!(read, zeros.len());
        packed.extend_from_slice(&output[..written]);
    }
    assert_eq!((stream.total_in, call!(library, bzCompressEnd, &mut stream) as c_int), ([1 << 26, 1], 0));
    call!(library, bzDecompressInit, &mut stream, 0, 0);
    let mut rest = &packed[..];
    while let (0, read, _) = library.step("bzDecompress", &mut stream, 0, rest, &mut output) {
        rest = &rest[read..];
    }
    assert_eq!((stream.total_out, call!(library, bzDecompressEnd, &mut stream) as c_int), ([1 << 26, 1], 0));
}

#[test]
#[ignore = "needs a release build"]
fn the_callers_allocator_is_used_and_may_refuse() {
    static LIVE: AtomicIsize = AtomicIsize::new(0);
    extern "C" fn alloc(refuses: usize, items: c_int, size: c_int) -> *mut c_void {
        LIVE.fetch_add(isize::from(refuses == 0), SeqCst);
        // SAFETY: any size may be asked for.
        if refuses == 0 { unsafe { libc::malloc((items * size) as usize) } } else { std::ptr::null_mut() }
    }
    extern "C" fn free(_: usize, block: *mut c_void) {
        LIVE.fetch_sub(1, SeqCst);
        // SAFETY: the block is from `alloc`.
        unsafe { libc::free(block) };
    }
    let (library, mut stream) =
        (Library::ours(), Stream { bzalloc: Some(alloc), bzfree: Some(free), ..Stream::default() });
    assert_eq!((call!(library, bzCompressInit, &mut stream, 9, 0, 0) as c_int, LIVE.load(SeqCst)), (0, 1));
    assert_eq!((call!(library, bzCompressEnd, &mut stream) as c_int, LIVE.load(SeqCst)), (0, 0));
    stream.opaque = 1;
    assert_eq!(call!(library, bzDecompressInit, &mut stream, 0, 0) as c_int, -3);
}
