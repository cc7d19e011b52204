//! Readers and writers that are not ready, and a fork in mid-stream.

use crate::common::*;
use fastrand::Rng;
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use strz::{DecodeOptions, Decoder, Encoder, Format, Options, SeekableDecoder};

/// Moves a random few bytes, or often none at all.
struct Moody<T>(T, Rng);

impl<T> Moody<T> {
    fn allowance(&mut self) -> io::Result<usize> {
        match self.1.u8(..6) {
            0 | 1 => Err(io::ErrorKind::WouldBlock.into()),
            2 => Err(io::ErrorKind::TimedOut.into()),
            _ => Ok(1 + (self.1.usize(..20_000) >> self.1.u32(..15))),
        }
    }
}

impl<T: Read> Read for Moody<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.allowance()?.min(buffer.len());
        self.0.read(&mut buffer[..len])
    }
}

impl<T: Write> Write for Moody<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = self.allowance()?.min(bytes.len());
        self.0.write(&bytes[..len])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.allowance().map(drop)
    }
}

fn retry<T>(mut call: impl FnMut() -> io::Result<T>) -> T {
    loop {
        match call() {
            Err(error) if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut) => {}
            result => return result.unwrap(),
        }
    }
}

fn setups() -> impl Iterator<Item = (Options, DecodeOptions)> {
    [(Format::Strz, 1), (Format::Strz, 3), (Format::Bz2, 1), (Format::Bz2, 3)].into_iter().map(
        |(format, threads)| {
            (Options::new().format(format).level(1).threads(threads), DecodeOptions::new().threads(threads))
        },
    )
}

#[test]
fn a_call_that_would_block_can_be_repeated_and_nothing_is_lost() {
    let data = [log(1, 300_000), noise(1, 150_000)].concat();
    for (seed, (options, decode)) in (0..).zip(setups()) {
        let mut encoder = Encoder::with_options(Moody(Vec::new(), Rng::with_seed(seed)), &options).unwrap();
        let (mut first, second) = data.split_at(200_000);
        while !first.is_empty() {
            first = &first[retry(|| encoder.write(first))..];
        }
        let mut second = Moody(second, Rng::with_seed(seed));
        retry(|| Ok(encoder.copy_from(&mut second)?));
        retry(|| Ok(encoder.try_finish()?));
        let packed = &encoder.get_ref().0;
        assert!(*packed == options.compress(&data).unwrap());

        let (twice, mut back) = (packed.repeat(2), Vec::new());
        let mut decoder = Decoder::with_range(Moody(&twice[..], Rng::with_seed(seed)), 250_000.., &decode);
        retry(|| decoder.read_to_end(&mut back));
        assert!(back == data.repeat(2)[250_000..]);
    }
}

/// Is ready until it is told otherwise.
struct Turning<'a>(Moody<Cursor<Vec<u8>>>, &'a std::cell::Cell<bool>);

impl Read for Turning<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.1.get() { self.0.read(buffer) } else { self.0.0.read(buffer) }
    }
}

impl Seek for Turning<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.0.seek(to)
    }
}

#[test]
fn a_seekable_decoder_goes_on_too() {
    let data = noise(1, 450_000);
    for (options, decode) in setups().take(2) {
        let (is_moody, mut back) = (std::cell::Cell::new(false), Vec::new());
        let file =
            Turning(Moody(Cursor::new(options.compress(&data).unwrap()), Rng::with_seed(1)), &is_moody);
        let mut decoder = SeekableDecoder::with_options(file, &decode).unwrap();
        is_moody.set(true);
        retry(|| decoder.read_to_end(&mut back));
        assert!(back == data);
    }
}

#[test]
#[cfg(unix)]
fn a_forked_child_gets_the_right_bytes_or_an_error_and_never_hangs() {
    use nix::sys::wait::{WaitStatus, waitpid};
    use nix::unistd::{ForkResult, alarm, fork};
    let data = log(1, 1_500_000);
    for (options, decode) in setups() {
        let packed = options.compress(&data).unwrap();
        let (mut used, mut dropped) = [(); 2].map(|()| Decoder::with_options(&packed[..], &decode)).into();
        [&mut used, &mut dropped].into_iter().for_each(|decoder| decoder.read_exact(&mut [0; 10]).unwrap());
        let mut encoder = Encoder::with_options(Vec::new(), &options).unwrap();
        encoder.write_all(&data).unwrap();
        // SAFETY: the child runs only this test's code, and the C library makes its allocator safe to use there.
        match unsafe { fork() }.unwrap() {
            ForkResult::Child => {
                alarm::set(60);
                drop(dropped);
                let (rest, ending) = drain(&mut used);
                let is_right = data[10..].starts_with(&rest)
                    && (ending.is_err() || rest.len() == data.len() - 10)
                    && encoder.finish().ok().is_none_or(|finished| finished == packed)
                    && decode.decompress(&packed).is_ok_and(|fresh| fresh == data);
                // SAFETY: it ends the child without running the test harness's code.
                unsafe { nix::libc::_exit(i32::from(!is_right)) };
            }
            ForkResult::Parent { child } => {
                assert_eq!(waitpid(child, None), Ok(WaitStatus::Exited(child, 0)))
            }
        }
        assert!(drain(used).0 == data[10..]);
    }
}
