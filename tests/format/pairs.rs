//! Joined pairs give any text back, cost it no size, and hide no line from a search.

use crate::common::*;
use crate::fields::{filtered_blocks, percent};
use crate::readers::finds_the_lines_with;
use crate::reference::decode_file;
use fastrand::Rng;
use strz::{Codec, Options};

/// Prose whose letters start at `first`, in steps of `step`.
fn in_script(first: u32, step: u32, len: usize) -> String {
    let letter = |byte: u8| char::from_u32(first + step * u32::from(byte - b'a')).unwrap();
    prose(1, len)
        .into_iter()
        .map(|byte| if byte.is_ascii_lowercase() { letter(byte) } else { byte.into() })
        .collect()
}

/// Prose with rare bytes of many values here and there, which must be escaped.
fn with_rare_bytes(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut text = prose(rng.u64(..), len);
    let highest = rng.u8(200..);
    for _ in 0..rng.usize(500..6000) {
        let at = rng.usize(..len - 1);
        text[at..][..rng.usize(1..=2)].fill_with(|| rng.u8(..=highest));
    }
    text
}

#[test]
fn text_is_joined_in_any_script_and_however_it_is_saved() {
    let (latin, cyrillic) = (in_script(0x61, 1, 850_000), in_script(0x430, 1, 440_000));
    let texts = [
        latin.clone().into(),
        [b"\xef\xbb\xbf", latin.replace('\n', "\r\n").as_bytes()].concat(),
        latin[..440_000].encode_utf16().flat_map(u16::to_le_bytes).collect(),
        cyrillic.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        cyrillic.into(),
        in_script(0x4e00, 37, 330_000).into(),
    ];
    for (number, text) in texts.iter().enumerate() {
        let packed = strz::compress(text).unwrap();
        assert!(
            filtered_blocks(&packed) == [true] && decode_file(&packed).unwrap() == *text,
            "text {number}"
        );
        let percent = percent(text, &Options::new());
        assert!(percent < 102.0, "text {number}: {percent}");
    }
}

#[test]
fn what_pairs_would_harm_goes_to_the_bare_codec() {
    let spelled = |letters: &[u8]| -> Vec<u8> {
        noise(1, 500_000).iter().map(|&byte| letters[usize::from(byte) % letters.len()]).collect()
    };
    // The rows of a database start with the types of their fields.
    let row = |text: &[u8]| [&[1 + text[0] % 8, 1 + text[1] % 8], text].concat();
    let inputs = [
        prose(1, 600_000).chunks(30).flat_map(row).collect(),
        spelled(b"ACGT"),
        spelled(b"ghijklmnopqrstuv"),
        spelled(b"ACDEFGHIKLMNPQRSTVWY"),
        signal(1, 500_000),
        prose(1, 20_000).repeat(40),
        prose(1, 150_000),
    ];
    for (number, data) in inputs.iter().enumerate() {
        let bare = Options::new().codec(Codec::Bwt).compress(data).unwrap();
        assert!(strz::compress(data).unwrap() == bare, "input {number}");
    }
}

#[test]
fn rare_bytes_come_back_through_both_decoders() {
    let mut filtered = 0;
    for seed in 0..10 {
        let text = with_rare_bytes(&mut Rng::with_seed(seed), 450_000 + seed as usize);
        let packed = Options::new().verify(true).compress(&text).unwrap();
        assert!(decode_file(&packed).unwrap() == text, "seed {seed}");
        filtered += usize::from(filtered_blocks(&packed) == [true]);
    }
    assert!(filtered > 7, "only {filtered} inputs were filtered");
}

#[test]
fn a_search_through_codes_misses_no_line() {
    const BLOCK: usize = 400_000;
    for seed in 0..6 {
        let mut rng = Rng::with_seed(seed);
        let data = match seed % 3 {
            0 => with_rare_bytes(&mut rng, 4 * BLOCK),
            1 => log(seed, 4 * BLOCK),
            _ => hard::service_log(&mut rng, 20_000)[..4 * BLOCK].to_vec(),
        };
        let packed = Options::new().block_size(BLOCK).compress(&data).unwrap();
        assert_eq!(filtered_blocks(&packed), [true; 4], "seed {seed}");
        for round in 0..40 {
            // Half of the literals lie at the edge of a block, or across it.
            let start = if round % 2 == 0 {
                BLOCK * rng.usize(1..4) - rng.usize(..30)
            } else {
                rng.usize(..3 * BLOCK)
            };
            let line =
                data[start..][..rng.usize(3..40)].split(|&byte| byte == b'\n').max_by_key(|part| part.len());
            assert!(finds_the_lines_with(line.unwrap(), &packed, &data), "seed {seed}, round {round}");
        }
    }
}
