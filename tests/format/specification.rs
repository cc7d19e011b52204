//! The reference decoder reads what strz writes.

use crate::common::*;
use crate::harness::CODECS;
use crate::reference::{SEEN, decode_file};
use strz::{Codec, Options};

#[test]
fn seeded_data_under_every_codec_and_block_size() {
    let mut rng = fastrand::Rng::with_seed(30);
    for seed in 0..150 {
        let kind = [patchwork, prose, log, signal, noise][rng.usize(..5)];
        let (data, codec) = (kind(seed, rng.usize(..30_000) >> rng.u32(..8)), CODECS[seed as usize % 6]);
        let packed = Options::new().codec(codec).block_size(rng.usize(1000..40_000)).compress(&data).unwrap();
        assert!(decode_file(&packed).unwrap() == data, "seed {seed}");
    }
}

#[test]
fn what_only_large_blocks_have() {
    let data = [prose(1, 1_100_000), vec![b'x'; 140_000], signal(1, 160_000)].concat();
    for codec in [Codec::Bwt, Codec::Lz77, Codec::Lzw, Codec::Cm, Codec::Extreme] {
        assert!(
            decode_file(&Options::max().codec(codec).compress(&data).unwrap()).unwrap() == data,
            "{codec}"
        );
    }
    assert!(SEEN.with_borrow(|seen| seen.contains("joint tokens") && seen.contains("full dictionary")));
}

#[test]
fn the_example_in_the_specification_is_a_valid_file() {
    let example = include_str!("../../format-spec.md").split("## An example").last().unwrap();
    let cells = example.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next());
    let file: Vec<u8> =
        cells.flat_map(str::split_whitespace).map(|hex| u8::from_str_radix(hex, 16).unwrap()).collect();
    assert_eq!(decode_file(&file).unwrap(), b"banana".repeat(8));
    assert_eq!(strz::decompress(&file).unwrap(), b"banana".repeat(8));
}

#[test]
fn parity_can_be_used_by_the_specification_alone() {
    let data = crate::common::noise(1, 140_000);
    for (len, percent, burst) in [(20, 5, 9), (900, 60, 300), (9000, 5, 3000), (140_000, 13, 9000)] {
        let intact = strz::Options::new().parity(percent).compress(&data[..len]).unwrap();
        let mut file = intact.clone();
        file[len / 4..][..burst].fill(7);
        assert!(crate::reference::parity::mend(&mut file) > 0 && file == intact, "{len}");
    }
}
