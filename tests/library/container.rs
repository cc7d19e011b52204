//! The container's promises, on whole files.

use crate::common::*;
use crate::round_trip::CODECS;
use strz::{Codec, DecodeOptions, Decoder, ErrorKind, Options};

fn small_blocks(codec: Codec, data: &[u8]) -> Vec<u8> {
    Options::new().codec(codec).block_size(1000).compress(data).unwrap()
}

#[track_caller]
fn assert_refused(packed: &[u8], data: &[u8]) -> strz::Error {
    let (output, ending) = drain(Decoder::with_options(packed, &DecodeOptions::new().threads(1)));
    let error = ending.expect_err("damage went unnoticed");
    assert!(error.is_bad_input() && error.offset().is_some(), "{error}");
    assert!(data.starts_with(&output), "a wrong byte came out");
    error
}

#[test]
fn every_flipped_bit_and_every_cut_is_an_error_with_a_place() {
    let data = [log(1, 2000), noise(1, 60)].concat();
    for packed in CODECS.map(|codec| small_blocks(codec, &data)) {
        for bit in 0..packed.len() * 8 {
            let mut damaged = packed.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(assert_refused(&damaged, &data).offset().unwrap() <= bit as u64 / 8);
        }
        for len in 0..packed.len() {
            assert_eq!(assert_refused(&packed[..len], &data).kind(), ErrorKind::Truncated);
        }
    }
}

#[test]
fn a_block_dropped_doubled_moved_or_replaced_is_an_error() {
    let data = prose(1, 3000);
    let (packed, other) = (small_blocks(Codec::Store, &data), small_blocks(Codec::Store, &prose(2, 3000)));
    let cuts = record_offsets(&packed);
    let with_blocks = |blocks: &[usize]| {
        let blocks = blocks.iter().map(|&block| &packed[cuts[block]..cuts[block + 1]]);
        [&packed[..cuts[0]]]
            .into_iter()
            .chain(blocks)
            .chain([&packed[cuts[3]..]])
            .collect::<Vec<_>>()
            .concat()
    };
    assert_eq!(with_blocks(&[0, 1, 2]), packed);
    for blocks in [&[0, 2][..], &[0, 1], &[1, 2], &[0, 1, 1, 2], &[0, 2, 1], &[]] {
        assert_refused(&with_blocks(blocks), &data);
    }
    let replaced = [&other[..cuts[1]], &packed[cuts[1]..]].concat();
    assert!(strz::decompress(&replaced).unwrap_err().to_string().contains("end record"));
}

#[test]
fn streams_concatenate_and_may_be_padded_with_zeros() {
    let (one, empty) = (strz::compress(b"one ").unwrap(), strz::compress(b"").unwrap());
    let two = small_blocks(Codec::Bwt, b"two");
    let joined = [&empty[..], &one, &[0; 5], &empty, &two, &[0; 70_000]].concat();
    assert_eq!(strz::decompress(&joined).unwrap(), b"one two");
    let error = assert_refused(&[&one[..], &[0, 0], b"junk"].concat(), b"one ");
    assert_eq!(error.offset(), Some(one.len() as u64 + 2));
}

#[test]
fn a_newer_version_is_told_from_damage() {
    let mut packed = strz::compress(b"x").unwrap();
    packed[4] = 2;
    assert_eq!(assert_refused(&packed, b"").kind(), ErrorKind::Damaged);
    let crc = crc32fast::hash(&packed[..9]);
    packed[9..13].copy_from_slice(&crc.to_le_bytes());
    assert_eq!(assert_refused(&packed, b"").kind(), ErrorKind::Unsupported);
}

#[test]
fn overhead_is_small_and_noise_is_stored() {
    assert!(strz::compress(b"").unwrap().len() <= 48);
    let data = noise(1, 5_000_000);
    for (len, block_size) in
        [(1, 900_000), (900_000, 900_000), (2_700_001, 900_000), (5_000_000, 64 << 20), (50_000, 1000)]
    {
        let packed = Options::new().block_size(block_size).compress(&data[..len]).unwrap();
        assert!(packed.len() <= len + 80 + 40 * (len.div_ceil(block_size) - 1), "{len}: {}", packed.len());
    }
}

#[test]
fn a_stored_strz_file_shows_none_of_its_records() {
    let inner = small_blocks(Codec::Store, &noise(1, 9000));
    let outer = strz::compress(&inner).unwrap();
    assert_eq!((record_offsets(&inner).len(), record_offsets(&outer).len()), (10, 2));
    assert!(strz::decompress(&outer).unwrap() == inner);
}

#[test]
fn the_output_limit_is_exact() {
    let packed = small_blocks(Codec::Bwt, &[0; 5000]);
    assert!(DecodeOptions::new().output_limit(5000).decompress(&packed).is_ok());
    let (output, ending) =
        drain(Decoder::with_options(&packed[..], &DecodeOptions::new().output_limit(4999)));
    assert!(output.len() <= 4999 && ending.unwrap_err().kind() == ErrorKind::OutputLimit);
}
