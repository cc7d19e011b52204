//! An I/O error at any call comes back as that error, and leaves nothing that looks complete.

use crate::common::*;
use std::cell::Cell;
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use strz::{DecodeOptions, Decoder, Encoder, ErrorKind, Format, Options, SeekableDecoder};

/// Counts calls, and fails one of them.
struct Fault {
    calls: Cell<usize>,
    failing_call: usize,
}

impl Fault {
    fn call(&self) -> io::Result<()> {
        if self.calls.replace(self.calls.get() + 1) == self.failing_call {
            Err(io::Error::other("injected"))
        } else {
            Ok(())
        }
    }
}

/// Moves a few kB per call.
struct Faulty<'a, T>(T, &'a Fault);

impl<T: Read> Read for Faulty<'_, T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.call().and_then(|()| self.0.by_ref().take(9000).read(buffer))
    }
}

impl<T: Write> Write for Faulty<'_, T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1.call().and_then(|()| self.0.write(&bytes[..bytes.len().min(9000)]))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<T: Seek> Seek for Faulty<'_, T> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.1.call().and_then(|()| self.0.seek(to))
    }
}

/// Runs `job` with each of its calls failing in turn, until it makes no more calls and succeeds.
fn at_every_call(mut job: impl FnMut(&Fault) -> strz::Result<()>) {
    for failing_call in 0.. {
        let fault = Fault { calls: Cell::new(0), failing_call };
        let result = job(&fault);
        if fault.calls.get() <= failing_call {
            return assert!(result.is_ok() && failing_call > 4);
        }
        let error = result.expect_err("the failure was swallowed");
        assert_eq!(
            (error.kind(), error.to_string()),
            (ErrorKind::Io, "injected".to_owned()),
            "call {failing_call}"
        );
    }
}

fn for_each_setup(check: impl Fn(&[u8], Options, DecodeOptions)) {
    let data = log(1, 330_000);
    for (format, threads) in [(Format::Strz, 1), (Format::Strz, 3), (Format::Bz2, 1), (Format::Bz2, 3)] {
        check(
            &data,
            Options::new().format(format).level(1).threads(threads),
            DecodeOptions::new().threads(threads),
        );
    }
}

#[test]
fn compressing() {
    for_each_setup(|data, options, _| {
        at_every_call(|fault| {
            let mut packed = Vec::new();
            let mut encoder = Encoder::with_options(Faulty(&mut packed, fault), &options).unwrap();
            // A careless caller, who finishes whatever happened.
            let _ = encoder.copy_from(Faulty(data, fault));
            let result = encoder.finish().map(drop);
            assert_eq!(strz::decompress(&packed).is_ok(), result.is_ok());
            result
        });
    });
}

#[test]
fn decompressing() {
    for_each_setup(|data, options, decode| {
        let packed = options.compress(data).unwrap();
        at_every_call(|fault| {
            let mut decoder = Decoder::with_options(Faulty(&packed[..], fault), &decode);
            let (output, ending) = drain(&mut decoder);
            assert!(data.starts_with(&output) && decoder.read(&mut [0]).is_ok() == ending.is_ok());
            ending
        });
    });
}

#[test]
fn recovering_and_seeking() {
    for_each_setup(|data, options, decode| {
        let packed = options.compress(data).unwrap();
        at_every_call(|fault| {
            strz::recover(Faulty(Cursor::new(&packed), fault), Faulty(io::sink(), fault), &decode).map(drop)
        });
        if Format::detect(&packed) == Some(Format::Strz) {
            at_every_call(|fault| {
                let mut decoder =
                    SeekableDecoder::with_options(Faulty(Cursor::new(&packed), fault), &decode)?;
                let (output, ending) = drain(&mut decoder);
                assert!([output, drain(&mut decoder).0].concat() == data, "a second try goes on from there");
                ending
            });
        }
    });
}
