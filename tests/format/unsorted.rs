//! What sorting cannot help goes to `lz77`, in every mode.

use crate::common::*;
use crate::reference::decode_file;
use strz::{Codec, Index, Options};

/// The codec and the length of each block.
fn blocks(options: &Options, data: &[u8]) -> Vec<(Codec, u64)> {
    let packed = options.compress(data).unwrap();
    assert!(strz::decompress(&packed).unwrap() == data);
    let index = Index::scan(&packed[..], &Default::default()).unwrap();
    let len = |range: std::ops::Range<u64>| range.end - range.start;
    index.blocks().iter().map(|block| (block.codec(), len(block.original_range()))).collect()
}

/// Members that are compressed already, each with a header and padding, and some of them twice.
fn archive(len: usize) -> Vec<u8> {
    let member = |number: u64| {
        [format!("photo-{number}.jpg").into(), vec![0; 700], noise(number % 40, 20_000)].concat()
    };
    (0..).flat_map(member).take(len).collect()
}

#[test]
fn dense_data_is_not_sorted_and_its_copies_are_still_found() {
    let data = archive(1_800_000);
    let default_len = strz::compress(&data).unwrap().len();
    assert!(default_len < data.len() * 19 / 20);
    for options in [Options::new(), Options::new().fields(false), Options::max(), Options::extreme()] {
        assert!(blocks(&options, &data).iter().all(|block| block.0 == Codec::Lz77), "{options:?}");
        assert!(options.compress(&data).unwrap().len() <= default_len, "{options:?}");
    }
    assert_eq!(blocks(&Options::new().codec(Codec::Bwt), &data), [(Codec::Bwt, 900_000); 2]);
}

#[test]
fn a_long_block_still_finds_far_copies_of_dense_data() {
    let data = noise(1, 1_500_000).repeat(2);
    assert!(Options::max().compress(&data).unwrap().len() < 1_600_000);
}

#[test]
fn a_noisy_ramp_is_not_taken_for_dense_data() {
    let ramp: Vec<u8> =
        noise(1, 500_000).iter().zip(0_u32..).map(|(byte, at)| (at + u32::from(byte % 4)) as u8).collect();
    assert_eq!(blocks(&Options::new(), &ramp), [(Codec::Bwt, 500_000)]);
}

#[test]
fn a_long_block_ends_where_dense_data_starts_or_ends() {
    let data = [prose(1, 900_000), noise(1, 2_700_000), prose(2, 500_000)].concat();
    let expected = [(Codec::Cm, 900_000), (Codec::Store, 2_700_000), (Codec::Cm, 500_000)];
    assert_eq!(blocks(&Options::max().verify(true), &data), expected);
    let in_shorter_blocks = Options::max().block_size(3_000_000).searchable(true).parity(2);
    let [alone, on_threads] =
        [1, 3].map(|threads| in_shorter_blocks.clone().threads(threads).compress(&data).unwrap());
    assert!(alone == on_threads && strz::decompress(&alone).unwrap() == data);
}

#[test]
fn a_block_of_one_value_is_one_match() {
    let data = [vec![0; 900_000], vec![255; 900_000], vec![0; 899_999], vec![1], vec![7; 1000]].concat();
    let codecs: Vec<Codec> = blocks(&Options::new(), &data).iter().map(|block| block.0).collect();
    assert_eq!(codecs, [Codec::Lz77, Codec::Lz77, Codec::Bwt, Codec::Lz77]);
    let packed = strz::compress(&data).unwrap();
    assert!(decode_file(&packed).unwrap() == data);
    assert!(packed.len() < 400);
}
