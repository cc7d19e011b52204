//! Dropping an `Encoder`, `ReadEncoder`, `WriteDecoder` and `reset`.

use crate::common::*;
use std::io::{self, ErrorKind::*, Read, Write};
use strz::{
    Codec, Compressor, DecodeOptions, Decompressor, Encoder, ErrorKind, Format, Options, ReadEncoder, Status,
    WriteDecoder,
};

/// A reader and writer that moves a few bytes at a time, is often not ready, and fails once after `limit` bytes.
pub struct Moody {
    rng: fastrand::Rng,
    pub bytes: Vec<u8>,
    position: usize,
    limit: usize,
}

impl Moody {
    pub fn new(bytes: &[u8], limit: usize) -> Self {
        Self { rng: fastrand::Rng::with_seed(5), bytes: bytes.to_vec(), position: 0, limit }
    }

    fn allow(&mut self, wanted: usize) -> io::Result<std::ops::Range<usize>> {
        if self.position == self.limit {
            self.limit = usize::MAX;
            return Err(io::Error::other("broken"));
        }
        let len = match self.rng.u8(..8) {
            0 => return Err(WouldBlock.into()),
            1 => return Err(Interrupted.into()),
            _ => wanted
                .min((1 + self.rng.usize(..40_000)) >> self.rng.u8(..14) | 1)
                .min(self.limit - self.position),
        };
        self.position += len;
        Ok(self.position - len..self.position)
    }
}

impl Read for Moody {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let range = self.allow(buffer.len().min(self.bytes.len() - self.position))?;
        (&self.bytes[range]).read(buffer)
    }
}

impl Write for Moody {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = self.allow(bytes.len())?.len();
        self.bytes.write(&bytes[..len])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn patiently<T>(mut call: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    loop {
        match call() {
            Err(error) if error.kind() == WouldBlock => {}
            result => return result,
        }
    }
}

fn write_patiently(writer: &mut impl Write, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        bytes = &bytes[patiently(|| writer.write(&bytes[..bytes.len().min(9999)]))?..];
    }
    Ok(())
}

/// Options, an original, and what they make of it.
pub fn cases() -> impl Iterator<Item = (Options, Vec<u8>, Vec<u8>)> {
    let level = Options::new().level(1);
    let all = [
        level.clone().threads(1),
        level.clone().format(Format::Bz2),
        level.clone().long().parity(5),
        level.fields(true).searchable(true),
    ];
    all.into_iter().map(|options| {
        let data = [log(1, 400_000), noise(1, 300_000)].concat();
        let packed = options.compress(&data).unwrap();
        (options, data, packed)
    })
}

#[test]
fn an_encoder_finishes_when_dropped_but_not_in_a_panic() {
    for (options, data, packed) in cases() {
        let mut writer = Moody::new(b"", usize::MAX);
        let mut encoder = Encoder::with_options(&mut writer, &options).unwrap();
        write_patiently(&mut encoder, &data).and_then(|()| patiently(|| Ok(encoder.try_finish()?))).unwrap();
        assert_eq!([encoder.total_in(), encoder.total_out()], [data.len() as u64, packed.len() as u64]);
        drop(encoder);
        assert!(writer.bytes == packed);
    }
    for panics in [false, true] {
        let mut packed = Vec::new();
        _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            let mut writer: Box<dyn Write> = Box::new(Encoder::new(&mut packed));
            writer.write_all(b"text").unwrap();
            assert!(!panics, "as the test wants");
        }));
        assert_eq!(strz::decompress(&packed).is_err(), panics);
    }
}

#[test]
fn an_encoder_that_has_failed_or_was_abandoned_writes_no_end() {
    for kind in [Other, TimedOut] {
        let mut packed = Vec::new();
        let mut encoder = Encoder::new(&mut packed);
        assert!(encoder.copy_from((&b"text"[..]).chain(FailingOnce(Some(kind)))).is_err());
        drop(encoder);
        assert!(strz::decompress(&packed).is_err(), "{kind}");
    }
    let mut encoder = Encoder::new(Vec::new());
    encoder.write_all(b"text").unwrap();
    assert!(strz::decompress(&encoder.into_inner()).is_err());
}

/// Takes all that is written. Its first read, flush or shutdown fails.
pub struct FailingOnce(pub Option<io::ErrorKind>);

impl Read for FailingOnce {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.flush().map(|()| 0)
    }
}

impl Write for FailingOnce {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.take().map_or(Ok(()), |kind| Err(kind.into()))
    }
}

#[test]
fn a_failed_flush_is_not_forgotten() {
    let mut encoder = Encoder::new(FailingOnce(Some(StorageFull)));
    assert!(encoder.try_finish().is_err() && encoder.try_finish().is_err());
    let mut decoder = WriteDecoder::new(FailingOnce(Some(StorageFull)));
    decoder.write_all(&strz::compress(b"text").unwrap()).unwrap();
    assert!(decoder.try_finish().is_err() && decoder.try_finish().is_err());
}

#[test]
fn a_read_encoder_loses_nothing_and_never_ends_a_failed_stream() {
    for (options, data, packed) in cases() {
        for limit in [usize::MAX, 333_333] {
            let (mut encoder, mut out) =
                (ReadEncoder::with_options(Moody::new(&data, limit), &options).unwrap(), Vec::new());
            let ending = patiently(|| encoder.read_to_end(&mut out));
            assert_eq!(
                [encoder.total_in(), encoder.total_out()],
                [data.len().min(limit) as u64, out.len() as u64]
            );
            assert!(packed.starts_with(&out) && ending.is_ok() == (limit > data.len()));
            assert!(if ending.is_ok() { out == packed } else { encoder.read(&mut [0]).is_err() });
        }
    }
}

#[test]
fn a_write_decoder_loses_nothing_and_notices_a_cut() {
    for (_, data, packed) in cases() {
        let run = |packed: &[u8], limit| {
            let mut decoder = WriteDecoder::new(Moody::new(b"", limit));
            let written = write_patiently(&mut decoder, packed);
            let ending =
                patiently(|| Ok(decoder.try_finish()?)).map_err(|error| strz::Error::from(error).kind());
            assert!(data.starts_with(&decoder.get_ref().bytes) && (written.is_ok() || ending.is_err()));
            assert!(ending.is_err() || decoder.total_in() == packed.len() as u64);
            (ending, decoder.total_out())
        };
        assert_eq!(run(&packed, usize::MAX), (Ok(()), data.len() as u64));
        assert_eq!(run(&packed, 333_333), (Err(ErrorKind::Io), 333_333));
        assert_eq!(
            run(&packed[..packed.len() - 1], usize::MAX),
            (Err(ErrorKind::Truncated), data.len() as u64)
        );
        assert_eq!(run(b"", usize::MAX), (Err(ErrorKind::Truncated), 0));

        let mut decoder = strz::Decoder::new(Moody::new(&packed, usize::MAX));
        patiently(|| io::copy(&mut decoder, &mut io::sink())).unwrap();
        assert_eq!([decoder.total_in(), decoder.total_out()], [packed.len() as u64, data.len() as u64]);
    }
}

#[test]
fn a_reset_at_any_point_gives_a_fresh_start() {
    let mut decompressor = Decompressor::new(&DecodeOptions::new().output_limit(700_000));
    let mut buffer = vec![0; 800_000];
    for (options, data, packed) in cases() {
        let mut compressor = Compressor::new(&options).unwrap();
        for len in [440, 0, data.len(), 3, 150_000] {
            _ = compressor.compress(&data[..len.max(7) / 2], &mut buffer[..len % 1000]);
            compressor.reset();
            let written = compressor.compress(&data[..len], &mut buffer).unwrap().written();
            assert_eq!(compressor.finish(&mut buffer[written..]).unwrap().status(), Status::Done);
            let message = buffer[..compressor.total_out() as usize].to_vec();
            assert!(
                message == options.compress(&data[..len]).unwrap() && compressor.total_in() == len as u64
            );
            compressor.reset();

            // The earlier input is left half read, or has failed.
            _ = decompressor.decompress(&packed[len % 2..packed.len() / 3], &mut buffer[..len]);
            decompressor.reset();
            _ = decompressor.decompress(&message, &mut buffer).unwrap();
            assert_eq!(decompressor.finish(&mut []).unwrap().status(), Status::Done);
            assert!(buffer[..decompressor.total_out() as usize] == data[..len]);
            decompressor.reset();
        }
    }
}

#[test]
fn the_optimal_parse_has_a_setter_of_its_own() {
    let (data, lz77) = (log(1, 200_000), Options::new().codec(Codec::Lz77));
    let size = |options: Options| options.block_size(1 << 20).compress(&data).unwrap().len();
    assert_eq!(size(lz77.clone().optimal_parse(true)), size(Options::max().codec(Codec::Lz77)));
    assert_eq!(size(Options::max().codec(Codec::Lz77).optimal_parse(false)), size(lz77.clone()));
    assert!(size(lz77.clone().optimal_parse(true)) < size(lz77));
    assert_eq!(size(Options::new().optimal_parse(true)), size(Options::new()));
}
