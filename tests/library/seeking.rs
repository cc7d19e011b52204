use crate::common::*;
use std::cell::Cell;
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use strz::{Codec, DecodeOptions, Decoder, Encoder, Index, Options, SeekableDecoder};

/// Several streams with padding, flushed blocks, an empty stream and a stored strz file; and their contents.
fn mixed_file(rng: &mut fastrand::Rng) -> (Vec<u8>, Vec<u8>) {
    let inner = Options::new().block_size(1000).compress(&noise(rng.u64(..), 5000)).unwrap();
    let (mut packed, mut data) = (Vec::new(), Vec::new());
    for part in [patchwork(rng.u64(..), rng.usize(..20_000)), Vec::new(), prose(rng.u64(..), 9000), inner] {
        let options =
            Options::new().block_size(rng.usize(1000..4000)).codec([Codec::Bwt, Codec::Lz77][rng.usize(..2)]);
        let mut encoder = Encoder::with_options(&mut packed, &options).unwrap();
        for piece in part.chunks(rng.usize(500..9000)) {
            encoder.write_all(piece).and_then(|()| encoder.flush()).unwrap();
        }
        encoder.finish().unwrap().extend(vec![0; rng.usize(..3) * 2500]);
        data.extend(part);
    }
    (packed, data)
}

#[test]
fn any_seek_or_range_gives_those_bytes() {
    let mut rng = fastrand::Rng::with_seed(20);
    for _ in 0..30 {
        let (packed, data) = mixed_file(&mut rng);
        let options = DecodeOptions::new().threads(rng.usize(1..4));
        let mut decoder = SeekableDecoder::with_options(Cursor::new(&packed), &options).unwrap();
        assert_eq!(*decoder.index(), Index::scan(&packed[..], &options).unwrap());
        assert_eq!((decoder.index().stream_count(), decoder.index().original_size()), (4, data.len() as u64));
        for _ in 0..20 {
            let (start, len) = (rng.u64(..data.len() as u64 + 99), rng.u64(..12_000) >> rng.u32(..14));
            let expected = &data[data.len().min(start as usize)..data.len().min((start + len) as usize)];
            let current = decoder.stream_position().unwrap() as i64;
            let ways = [
                SeekFrom::Start(start),
                SeekFrom::End(start as i64 - data.len() as i64),
                SeekFrom::Current(start as i64 - current),
            ];
            assert_eq!(decoder.seek(ways[rng.usize(..3)]).unwrap(), start);
            assert!(drain((&mut decoder).take(len)).0 == expected);
            assert!(rng.bool() || drain(decoder.range(start..start + len)).0 == expected);
            let (scanned, ending) = drain(Decoder::with_range(&packed[..], start..start + len, &options));
            assert!(scanned == expected && ending.is_ok());
        }
        assert!(decoder.seek(SeekFrom::End(-1 - data.len() as i64)).is_err());
    }
}

struct Counted<'a>(Cursor<&'a [u8]>, &'a Cell<usize>);

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|len| self.1.set(self.1.get() + len))
    }
}

impl Seek for Counted<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn listing_reads_no_block_and_a_short_read_only_one() {
    let (packed, read) =
        (Options::new().codec(Codec::Store).level(1).compress(&noise(1, 5_000_000)).unwrap(), Cell::new(0));
    let mut decoder = SeekableDecoder::new(Counted(Cursor::new(&packed), &read)).unwrap();
    assert!(read.replace(0) < 20_000);
    decoder.seek(SeekFrom::Start(3_333_333)).and_then(|_| decoder.read_exact(&mut [0; 1000])).unwrap();
    assert!(read.get() < 120_000);
}

#[test]
fn a_damaged_block_fails_only_the_reads_that_touch_it() {
    let data = prose(1, 5000);
    let mut packed = Options::new().block_size(1000).compress(&data).unwrap();
    let third = record_offsets(&packed)[2];
    packed[third + 99] ^= 1;
    let mut decoder = SeekableDecoder::new(Cursor::new(&packed)).unwrap();
    let (output, ending) = drain(&mut decoder);
    assert!(
        output == data[..2000] && ending.unwrap_err().block() == Some(2) && decoder.read(&mut [0]).is_err()
    );
    assert!(drain(decoder.range(3000..)).0 == data[3000..]);
}

#[test]
fn a_damaged_or_missing_index_is_an_error() {
    let packed = Options::new().block_size(1000).compress(&prose(1, 2500)).unwrap();
    let index = record_offsets(&packed)[3];
    for bit in (0..13 * 8).chain(8 * index..8 * packed.len()) {
        let mut damaged = packed.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        assert!(Index::read(Cursor::new(damaged)).unwrap_err().is_bad_input());
    }
    assert!((0..packed.len()).all(|len| Index::read(Cursor::new(&packed[..len])).is_err()));
}

#[test]
fn a_scan_applies_the_output_limit_to_both_formats() {
    for format in [strz::Format::Strz, strz::Format::Bz2] {
        let packed = Options::new().format(format).compress(&[7; 5000]).unwrap();
        let scan = |limit| Index::scan(&packed[..], &strz::DecodeOptions::new().output_limit(limit));
        assert!(scan(5000).is_ok() && scan(4999).unwrap_err().kind() == strz::ErrorKind::OutputLimit);
    }
}
