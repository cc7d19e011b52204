//! Far repeats: linked blocks, and every way to read them.

use crate::common::*;
use fastrand::Rng;
use std::io::{Cursor, Read, Seek, SeekFrom, Write};
use strz::{Codec, DecodeOptions, Encoder, ErrorKind, Format, Index, Options, PartDecoder, SeekableDecoder};

/// Pieces of text, many of which are edited copies of earlier ones.
pub fn tarball(seed: u64, len: usize) -> Vec<u8> {
    let (mut rng, mut data) = (Rng::with_seed(seed), log(seed, 3000));
    while data.len() < len {
        let (start, end) = (rng.usize(..data.len()), data.len());
        match rng.u8(..5) {
            0 => data.extend(prose(rng.u64(..), rng.usize(..9000))),
            1 => data.extend(log(rng.u64(..), rng.usize(..9000))),
            2 => data.extend(patchwork(rng.u64(..), rng.usize(..3000))),
            _ => data.extend_from_within(start..end.min(start + (rng.usize(..60_000) >> rng.u32(..8)))),
        }
    }
    data.truncate(len);
    data
}

fn index_of(packed: &[u8]) -> Index {
    Index::read(Cursor::new(packed)).unwrap()
}

#[test]
fn the_bytes_do_not_depend_on_threads_or_writes() {
    let mut rng = Rng::with_seed(1);
    let codecs = [Codec::Bwt, Codec::Lz77, Codec::Lzw, Codec::Cm, Codec::Extreme, Codec::Store, Codec::Auto];
    for (seed, codec) in (0..18).zip(codecs.into_iter().cycle()) {
        let data = tarball(seed, rng.usize(..700_000) >> (seed % 4 * 3));
        let span = [1000, 50_000, 300_001, 2 << 30][rng.usize(..4)];
        let options = Options::new().codec(codec).long_span(span).block_size(1000 << rng.u32(..9));
        let packed = options.clone().threads(1).compress(&data).unwrap();
        let mut encoder = Encoder::with_options(Vec::new(), &options.threads(3)).unwrap();
        data.chunks(rng.usize(1..9999)).for_each(|piece| encoder.write_all(piece).unwrap());
        assert!(encoder.finish().unwrap() == packed && strz::decompress(&packed).unwrap() == data, "{seed}");
    }
}

#[test]
fn a_flush_delivers_everything_and_copies_go_on_across_it() {
    let (piece, mut encoder) =
        (noise(1, 50_000), Encoder::with_options(Vec::new(), &Options::new().long()).unwrap());
    for count in 1..=4 {
        encoder.write_all(&piece).and_then(|()| encoder.flush()).unwrap();
        assert!(drain(strz::Decoder::new(&encoder.get_ref()[..])).0 == piece.repeat(count));
    }
    assert!(encoder.finish().unwrap().len() < 51_000);
}

#[test]
fn an_edited_copy_far_away_costs_little() {
    let mut data = noise(1, 130_000_000 + 27_000_000);
    let options = Options::new().long().codec(Codec::Store);
    let before = options.compress(&data).unwrap().len();
    data.extend_from_within(..27_000_000);
    for (number, at) in (157_000_000..data.len() - 99).step_by(100_000).enumerate() {
        match number % 3 {
            0 => data[at] ^= 1,
            1 => data[at..at + 20].fill(b'x'),
            _ => data[at..(at + 50_000).min(184_000_000)].rotate_left(7),
        }
    }
    let packed = options.compress(&data).unwrap();
    assert!(packed.len() - before < 30_000, "{}", packed.len() - before);
    assert!(strz::decompress(&packed).unwrap() == data);
}

#[test]
fn periodic_input_becomes_copies() {
    for period in [1, 2, 3, 63, 64, 65, 1000, 70_001] {
        let data = noise(period as u64, period).repeat(9_000_000 / period);
        let packed = Options::new().long().compress(&data).unwrap();
        assert!(packed.len() < period + 3000 && strz::decompress(&packed).unwrap() == data, "{period}");
    }
}

#[test]
fn seeks_and_parts_agree_with_the_data() {
    let (data, mut rng) = (tarball(1, 600_000), Rng::with_seed(2));
    let options = Options::new().block_size(4000);
    let streams = [options.clone().long_span(90_000), options.clone(), options.long()];
    let packed: Vec<u8> = data
        .chunks(200_000)
        .zip(streams)
        .flat_map(|(data, options)| options.compress(data).unwrap())
        .collect();
    assert_eq!(index_of(&packed).longest_span(), Some(200_000));
    let mut decoder = SeekableDecoder::new(Cursor::new(&packed)).unwrap();
    for _ in 0..200 {
        let (start, len, mut part) =
            (rng.usize(..data.len()), rng.usize(..99_999) >> rng.u32(..9), Vec::new());
        decoder.seek(SeekFrom::Start(start as u64)).unwrap();
        (&mut decoder).take(len as u64).read_to_end(&mut part).unwrap();
        assert!(part == data[start..data.len().min(start + len)]);
    }
    for open in [PartDecoder::new, PartDecoder::whole_lines] {
        let parts = (0..packed.len() as u64).step_by(7001).flat_map(|start| {
            let (part, ending) =
                drain(open(Cursor::new(&packed), start..start + 7001, &DecodeOptions::new()).unwrap());
            ending.map(|()| part).unwrap()
        });
        assert!(parts.eq(data.iter().copied()));
    }
}

/// Three unrelated pieces, a copy of the second, and a new piece, each in a block of its own.
fn five_blocks() -> (Vec<u8>, Vec<u8>) {
    let pieces = [1, 2, 3, 2, 4].map(|seed| noise(seed, 10_000));
    let mut encoder = Encoder::with_options(Vec::new(), &Options::new().long()).unwrap();
    pieces.iter().for_each(|piece| encoder.write_all(piece).and_then(|()| encoder.flush()).unwrap());
    (encoder.finish().unwrap(), pieces.concat())
}

#[test]
fn damage_reaches_only_the_blocks_that_copy_from_it() {
    let (packed, data) = five_blocks();
    for (damaged, lost) in [(0, &[0][..]), (1, &[1, 3]), (2, &[2]), (3, &[3]), (4, &[4])] {
        let (mut file, mut expected, mut output) = (packed.clone(), data.clone(), Vec::new());
        file[index_of(&packed).blocks()[damaged].compressed_range().end as usize - 1] ^= 1;
        lost.iter().for_each(|block| expected[10_000 * block..][..10_000].fill(0));
        let recovery = strz::recover(Cursor::new(&file), &mut output, &DecodeOptions::new()).unwrap();
        assert!(output == expected && recovery.losses().len() == lost.len(), "{damaged}");

        for block in 0..5 {
            let (mut decoder, mut part) = (SeekableDecoder::new(Cursor::new(&file)).unwrap(), [0; 100]);
            decoder.seek(SeekFrom::Start(10_000 * block as u64 + 50)).unwrap();
            assert_eq!(decoder.read_exact(&mut part).is_err(), lost.contains(&block), "{damaged}, {block}");
        }
    }
}

#[test]
fn a_span_takes_memory_only_as_it_fills() {
    let (short, long) = (prose(1, 100_000), noise(1, 1 << 20).repeat(90));
    let (options, reading) = (Options::new().long_span(2 << 30), DecodeOptions::new().memory_limit(60 << 20));
    let limited = options.clone().memory_limit(60 << 20);
    assert!(reading.decompress(&limited.compress(&short).unwrap()).unwrap() == short);
    assert_eq!(limited.compress(&long).unwrap_err().kind(), ErrorKind::MemoryLimit);
    assert_eq!(
        reading.decompress(&options.compress(&long).unwrap()).unwrap_err().kind(),
        ErrorKind::MemoryLimit
    );
}

#[test]
fn impossible_options_are_refused() {
    let options = Options::new();
    for options in [
        options.clone().long().format(Format::Bz2),
        options.clone().long_span(999),
        options.long_span((2 << 30) + 1),
    ] {
        assert_eq!(options.compress(b"").unwrap_err().kind(), ErrorKind::InvalidOptions);
    }
}

#[test]
fn the_optimal_parse_is_smaller_and_copes_with_repetition() {
    let (fast, best) = (Options::new().codec(Codec::Lz77), Options::max().codec(Codec::Lz77));
    for data in [prose(1, 300_000), log(1, 300_000)] {
        assert!(best.compress(&data).unwrap().len() * 100 < fast.compress(&data).unwrap().len() * 96);
    }
    let hard = [fibonacci(2_000_000), vec![7; 2_000_000], noise(1, 127).repeat(9999), tarball(1, 500_000)];
    for data in hard.into_iter().chain((0..300).map(|seed| patchwork(seed, seed as usize * 7))) {
        assert!(strz::decompress(&best.compress(&data).unwrap()).unwrap() == data);
    }
}
