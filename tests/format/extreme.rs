//! The `extreme` codec picks the right method and the right filters by content.

use crate::common::*;
use crate::forge;
use crate::reference::{SEEN, decode_file};
use strz::{Codec, Index, Options};

/// Compresses `data`, and returns the size and the features that the reference decoder meets.
fn features_of(data: &[u8]) -> (usize, Vec<&'static str>) {
    let packed = Options::extreme().verify(true).compress(data).unwrap();
    SEEN.take();
    assert!(decode_file(&packed).unwrap() == data);
    (packed.len(), SEEN.take().into_iter().collect())
}

#[test]
fn each_kind_of_data_gets_its_method_and_comes_out_smaller_than_under_max() {
    let (mut rng, mut near_copies) = (fastrand::Rng::with_seed(1), noise(1, 9000));
    for start in (0..20).map(|copy| 9000 * copy) {
        near_copies.extend_from_within(start..);
        (0..200).for_each(|_| near_copies[start + 9000 + rng.usize(..9000)] = rng.u8(..));
    }
    for (data, expected) in [
        (prose(1, 200_000), "word"),
        (forge::raster(300, 200), "raster filter"),
        ([&forge::x86_code(3000, false)[..], &near_copies].concat(), "32-bit x86 part"),
        (near_copies, "token segment"),
        (forge::x86_code(3000, true), "64-bit x86 part"),
        (forge::arm64_code(9000), "ARM64 part"),
        ([forge::x86_code(900, true), forge::table(900)].concat(), "table part"),
    ] {
        let (len, features) = features_of(&data);
        assert!(features.contains(&expected), "{expected} is not in {features:?}");
        assert!(len < Options::max().compress(&data).unwrap().len(), "{expected}");
    }
}

#[test]
fn a_program_is_filtered_alike_wherever_it_lies() {
    let program = [&b"\x7fELF\x02\x01\x01\0"[..], &forge::arm64_code(20_000)].concat();
    let archive = [&prose(1, 1001)[..], &program, &log(1, 2345), &program].concat();
    assert!(features_of(&archive).0 < features_of(&program).0 + 2000);
}

#[test]
fn copies_of_code_without_a_header_are_filtered_alike() {
    let code = forge::x86_code(3000, true);
    let (len, features) = features_of(&[&code[..], b"pad", &code, &code, &code].concat());
    assert!(features.contains(&"64-bit x86 part") && len < features_of(&code).0 + 500, "{len} bytes");
}

#[test]
fn a_table_that_recurs_is_left_to_the_matches() {
    let mut rng = fastrand::Rng::with_seed(1);
    let rows = (0..400u64).flat_map(|row| [0x40_0000 + 8 * row, rng.u64(..256)]);
    let table: Vec<u8> = rows.flat_map(u64::to_le_bytes).collect();
    let archive: Vec<u8> =
        (0..40).flat_map(|seed| [noise(seed, 5), table.clone(), prose(1, 1111)].concat()).collect();
    let (len, features) = features_of(&archive);
    assert!(!features.contains(&"table part") && len < 2500, "{len} bytes, with {features:?}");
}

#[test]
fn noise_is_stored_but_its_repeats_are_found() {
    let data = noise(1, 300_000);
    let packed = Options::extreme().compress(&data).unwrap();
    assert_eq!(Index::scan(&packed[..], &Default::default()).unwrap().blocks()[0].codec(), Codec::Store);
    assert!(features_of(&data.repeat(2)).0 < 301_000);
}

#[test]
fn the_model_survives_a_trial_that_is_called_off() {
    let code = forge::arm64_code(1 << 16);
    let (_, features) = features_of(&[&code[..], &prose(1, 1 << 20), &code].concat());
    for expected in ["sorted segment", "tokens after tokens", "match from an earlier segment"] {
        assert!(features.contains(&expected), "{expected} is not in {features:?}");
    }
}
