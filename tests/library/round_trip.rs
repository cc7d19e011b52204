use crate::common::*;
use strz::{Codec, ErrorKind, Options, Sorter};

pub const CODECS: [Codec; 7] =
    [Codec::Bwt, Codec::Lz77, Codec::Lzw, Codec::Cm, Codec::Extreme, Codec::Auto, Codec::Store];

#[track_caller]
fn round_trip(options: &Options, data: &[u8]) -> Vec<u8> {
    let packed = options.compress(data).unwrap();
    assert!(strz::decompress(&packed).unwrap() == data, "{} bytes with {options:?}", data.len());
    packed
}

#[test]
fn short_inputs_under_every_codec() {
    for options in CODECS.map(|codec| Options::new().codec(codec)) {
        for len in 0..200 {
            round_trip(&options, &patchwork(len as u64, len));
            round_trip(&options, &vec![len as u8; len]);
        }
    }
}

#[test]
fn every_kind_of_data_under_every_codec() {
    let kinds = [prose, log, signal, noise, patchwork].map(|kind| kind(9, 450_000));
    for data in kinds.into_iter().chain([fibonacci(450_000), vec![0; 2_000_000], b"ab".repeat(225_000)]) {
        CODECS.iter().for_each(|&codec| _ = round_trip(&Options::new().codec(codec), &data));
    }
}

#[test]
fn seeded_data_and_block_sizes() {
    let mut rng = fastrand::Rng::with_seed(10);
    for seed in 0..300 {
        let options =
            Options::new().codec(CODECS[rng.usize(..CODECS.len())]).block_size(rng.usize(1000..20_000));
        round_trip(&options.threads(rng.usize(1..4)), &patchwork(seed, rng.usize(..50_000)));
    }
}

#[test]
fn lengths_around_every_block_threshold() {
    let data = prose(11, 1_800_001);
    let levels = (1..=9).map(|level| (Options::new().level(level), level as usize * 100_000));
    let others = [1000, 1 << 14, 1 << 16, 1_800_000].map(|len| (Options::new(), len));
    for (options, len) in levels.chain(others).chain([(Options::new().block_size(1000), 1000)]) {
        (len - 1..=len + 1).for_each(|len| _ = round_trip(&options, &data[..len]));
    }
}

#[test]
fn runs_around_every_length_threshold() {
    for threshold in [2, 4, 255, 259, 510, 1 << 16, 1 << 17] {
        for run in threshold - 1..=threshold + 1 {
            // Alone the run goes through the first RLE; amid prose it reaches the second whole.
            for padding in [0, 5, 300_000].into_iter().filter(|&padding| padding < 10 || run > 1000) {
                let data = [prose(1, padding), vec![b'x'; run], prose(2, padding)].concat();
                round_trip(&Options::new(), &data);
            }
        }
    }
}

#[test]
fn output_depends_on_neither_threads_sorter_verifying_nor_write_sizes() {
    let data = patchwork(13, 90_000);
    for options in CODECS.map(|codec| Options::new().codec(codec).block_size(7000)) {
        let expected = options.clone().threads(1).compress(&data).unwrap();
        assert!(
            options.clone().threads(5).sorter(Sorter::Dc3).verify(true).compress(&data).unwrap() == expected
        );
        let mut encoder = strz::Encoder::with_options(Vec::new(), &options).unwrap();
        encoder.copy_from(Trickle(&data, false)).unwrap();
        assert!(encoder.finish().unwrap() == expected);
        assert!(drain(strz::Decoder::new(Trickle(&expected, false))).0 == data);
    }
}

#[test]
fn auto_is_no_larger_than_any_codec_that_it_tries() {
    // Block sorting wins on the prose, and matching on the repeated noise.
    let data = [prose(1, 40_000), noise(1, 2000).repeat(20)].concat();
    let size = |codec| round_trip(&Options::new().codec(codec).block_size(40_000), &data).len();
    assert!([Codec::Bwt, Codec::Lz77, Codec::Lzw].into_iter().all(|codec| size(Codec::Auto) < size(codec)));
}

#[test]
fn max_filters_segments_and_beats_the_default() {
    let calls = noise(1, 80_000).into_iter().zip(0..).flat_map(|(function, i): (u8, i32)| {
        [0xe8].into_iter().chain((i32::from(function % 8) * 4096 - 5 * i).to_le_bytes())
    });
    let records =
        (0..30_000u32).flat_map(|i| [&b"id="[..], &(i * 77).to_le_bytes(), &(i * 13).to_le_bytes()].concat());
    let kinds = [calls.collect(), records.collect(), signal(1, 400_000)];
    for data in &kinds {
        assert!(round_trip(&Options::max(), data).len() < strz::compress(data).unwrap().len() * 19 / 20);
    }
    round_trip(&Options::max(), &[kinds.concat(), noise(1, 300_000), prose(1, 100_000).repeat(4)].concat());
}

#[test]
fn a_block_past_24_bits_round_trips() {
    let data = log(1, (1 << 24) + 100_000);
    round_trip(&Options::max().block_size(64 << 20), &data);
}

#[test]
fn a_memory_limit_refuses_only_blocks_that_really_are_too_large() {
    let (limit, data) = (30_000_000, vec![0; 16 << 20]);
    let packed = round_trip(&Options::max().memory_limit(limit), b"a small file");
    assert!(strz::DecodeOptions::new().memory_limit(limit).decompress(&packed).is_ok());
    let refusals = [
        Options::max().memory_limit(limit).compress(&data),
        strz::DecodeOptions::new().memory_limit(limit).decompress(&Options::max().compress(&data).unwrap()),
    ];
    for error in refusals.map(Result::unwrap_err) {
        assert!(
            error.kind() == ErrorKind::MemoryLimit
                && error.to_string().ends_with("MB of memory, and the limit is 30 MB")
        );
    }
}

#[test]
fn options_out_of_range_are_refused() {
    let new = Options::new;
    for options in [new().level(0), new().level(10), new().block_size(999), new().block_size((64 << 20) + 1)]
    {
        assert_eq!(options.compress(b"").unwrap_err().kind(), ErrorKind::InvalidOptions);
    }
}

#[test]
fn a_run_of_the_column_may_end_just_where_long_runs_are_split() {
    for len in [65_535, 65_536, 65_537, 131_072] {
        let data: Vec<u8> = noise(1, len).into_iter().flat_map(|byte| [b'-', b'a' + byte % 4]).collect();
        for options in [Options::new(), Options::max(), Options::new().format(strz::Format::Bz2)] {
            assert!(strz::decompress(&options.compress(&data).unwrap()).unwrap() == data, "{len}");
        }
    }
}

#[test]
fn every_codec_that_can_be_chosen_is_found_by_its_name_and_stores_noise() {
    let data = noise(1, 3000);
    for &codec in Codec::ALL {
        assert_eq!(codec.name().parse::<Codec>().unwrap(), codec);
        assert!(strz::decompress(&Options::new().codec(codec).compress(&data).unwrap()).unwrap() == data);
    }
    assert!(Codec::ALL.contains(&Codec::Extreme) && "unknown".parse::<Codec>().is_err());
}
