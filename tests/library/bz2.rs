//! `.bz2`, held against the `bzip2` crate.

use crate::common::*;
use strz::{Codec, DecodeOptions, Decoder, ErrorKind, Format, Options};

fn bz2(level: u32) -> Options {
    Options::new().format(Format::Bz2).level(level)
}

/// Where a stream's first start row lies, in bytes.
const START_ROW: std::ops::Range<usize> = 14..18;

/// The bytes are libbz2's, and come back.
#[track_caller]
fn both_ways(data: &[u8], level: u32) {
    let (ours, theirs) = (bz2(level).compress(data).unwrap(), oracle_bzip(data, level));
    assert!(ours == theirs, "{} bytes", data.len());
    assert!(strz::decompress(&ours).unwrap() == data);
}

#[test]
fn short_seeded_data() {
    for len in 0..400 {
        // The last byte keeps it from being periodic.
        both_ways(&[patchwork(len as u64, len * len / 9), vec![254]].concat(), 9);
        both_ways(&vec![250; len % 250 + 4], 1);
    }
    both_ways(b"", 5);
}

#[test]
fn a_periodic_block_differs_at_most_in_its_start_row() {
    for period in [2, 3, 7, 512, 1000] {
        let data = noise(1, period).repeat(60_000 / period);
        let (ours, mut theirs) = (bz2(1).compress(&data).unwrap(), oracle_bzip(&data, 1));
        assert!(oracle_bunzip(&ours).unwrap() == data && strz::decompress(&theirs).unwrap() == data);
        theirs[START_ROW].copy_from_slice(&ours[START_ROW]);
        assert!(ours == theirs);
    }
    both_ways(&b"y\n".repeat(40_000), 1);
}

#[test]
fn blocks_are_cut_where_runs_make_the_text_longer_or_shorter() {
    both_ways(&[b"start", &b"aaaabbbb".repeat(9000)[..], &log(1, 200_000)].concat(), 1);
    both_ways(&patchwork(4, 900_000), 1);
    let (data, mut rng) = (noise(1, 100_000), fastrand::Rng::with_seed(12));
    (99_975..99_990).for_each(|len| both_ways(&data[..len], 1));
    for _ in 0..150 {
        let mut data = data[..rng.usize(99_940..99_990)].to_vec();
        for _ in 0..rng.usize(..12) {
            let len = [1, 1, 2, 3, 4, 5, 254, 255, 256, 259, 510, 511, 3000][rng.usize(..13)];
            data.extend(vec![rng.u8(..3); len]);
        }
        let (ours, theirs) = (bz2(1).compress(&data).unwrap(), oracle_bzip(&data, 1));
        // A short last block may be periodic.
        let is_same_but_for_a_row =
            ours.len() == theirs.len() && ours.iter().zip(&theirs).filter(|(a, b)| a != b).count() <= 2;
        assert!(
            is_same_but_for_a_row
                && ours[..100_000] == theirs[..100_000]
                && oracle_bunzip(&ours).unwrap() == data
        );
    }
}

#[test]
fn codes_that_would_be_too_long_are_flattened_as_bzip2_does() {
    // Counts that grow like the Fibonacci numbers make the deepest tree.
    let counts = std::iter::successors(Some((1, 2)), |&(a, b)| Some((b, a + b))).take(27);
    let mut data: Vec<u8> = counts.zip(0..).flat_map(|((count, _), byte)| vec![byte; count]).collect();
    fastrand::Rng::with_seed(3).shuffle(&mut data);
    both_ways(&data, 9);
}

#[test]
fn the_bytes_depend_on_neither_threads_nor_read_sizes() {
    let data = [patchwork(3, 400_000), vec![0; 500_000]].concat();
    let expected = bz2(1).threads(1).compress(&data).unwrap();
    let mut encoder = strz::Encoder::with_options(Vec::new(), &bz2(1).threads(4)).unwrap();
    encoder.copy_from(Trickle(&data, false)).unwrap();
    assert!(encoder.finish().unwrap() == expected);
    assert!(drain(Decoder::new(Trickle(&expected, false))).0 == data);
}

#[test]
fn thousands_of_streams_of_mixed_levels_with_empty_ones() {
    let parts: Vec<_> = (0..27).map(|n| prose(n, n as usize % 4 * 50)).collect();
    let streams: Vec<_> =
        parts.iter().zip((1..=9).cycle()).map(|(part, level)| oracle_bzip(part, level)).collect();
    assert!(strz::decompress(&streams.concat().repeat(150)).unwrap() == parts.concat().repeat(150));
}

#[test]
fn a_run_may_end_anywhere_near_the_end_of_an_output_buffer() {
    for len in (1_499_700..1_500_300).step_by(15).chain(1_499_908..1_499_913) {
        let data = [vec![9; len], b"tail".to_vec()].concat();
        assert!(strz::decompress(&oracle_bzip(&data, 9)).unwrap() == data);
    }
}

#[test]
fn trailing_bytes_are_reported_and_a_damaged_later_header_is_an_error() {
    let stream = oracle_bzip(b"data", 9);
    for tail in [vec![0; 100_000], b"garbage".to_vec(), noise(1, 500_000)] {
        let packed = [&stream[..], &tail].concat();
        let mut decoder = Decoder::new(&packed[..]);
        assert!(matches!(drain(&mut decoder), (data, Ok(())) if data == b"data"));
        let rest = decoder.trailing_data().unwrap();
        assert_eq!((rest.offset(), rest.size()), (stream.len() as u64, tail.len() as u64));
    }
    let gzip = drain(flate2::read::GzEncoder::new(&b"more"[..], flate2::Compression::fast())).0;
    let signs = [&stream[..], &stream[..4], &stream[4..], &stream[9..], &strz::compress(b"").unwrap(), &gzip];
    for (gap, sign) in signs.into_iter().flat_map(|sign| [1, 4090].map(|gap| (gap, sign))) {
        let packed = [&stream[..], &vec![b'\n'; gap], sign].concat();
        let (data, ending) = drain(Decoder::new(&packed[..]));
        assert_eq!((&data[..], ending.unwrap_err().offset()), (&b"data"[..], Some(stream.len() as u64)));
        assert!(strz::Index::read(std::io::Cursor::new(&packed)).is_err());
        assert_eq!(strz::DecodeOptions::new().single_stream().decompress(&packed).unwrap(), b"data");
    }
    for index in 0..4 {
        let mut packed = stream.repeat(2);
        packed[stream.len() + index] ^= 0x40;
        assert_eq!(drain(Decoder::new(&packed[..])).1.unwrap_err().offset(), Some(stream.len() as u64));
    }
}

#[test]
fn damage_and_cuts_are_errors_and_yield_no_wrong_byte() {
    let data = prose(1, 1_200_000);
    let packed = bz2(1).compress(&data).unwrap();
    for at in (10..packed.len() - 1).step_by(packed.len() / 23).chain([packed.len() - 2]) {
        let mut damaged = packed.clone();
        damaged[at] ^= 0x10;
        for (input, kind) in [(&damaged[..], ErrorKind::Damaged), (&packed[..at], ErrorKind::Truncated)] {
            let (output, ending) = drain(Decoder::with_options(input, &DecodeOptions::new().threads(3)));
            let error = ending.unwrap_err();
            assert!(
                data.starts_with(&output) && error.kind() == kind && error.offset().unwrap() <= at as u64,
                "{error}"
            );
        }
    }
}

#[test]
fn options_that_the_format_cannot_express_are_refused() {
    for options in [bz2(9).codec(Codec::Lz77), bz2(9).block_size(150_000), bz2(9).block_size(1_000_000)] {
        assert!(options.compress(b"").unwrap_err().to_string().contains("the bz2 format has"));
    }
}
