//! Identifiers and nested numbers come back exactly, cost little more than their entropy, and are found by a search.

use crate::common::hard::logs;
use crate::common::*;
use crate::fields::percent;
use crate::readers::finds_the_lines_with;
use crate::reference::{SEEN, decode_file};
use fastrand::Rng;
use strz::{Codec, Options};

/// The length of `data` under the default, whose output must have these `features`.
fn packed_len(data: &[u8], features: &[&str]) -> usize {
    let packed = Options::new().threads(2).compress(data).unwrap();
    SEEN.take();
    assert!(decode_file(&packed).unwrap() == data && strz::decompress(&packed).unwrap() == data);
    let seen = SEEN.take();
    assert!(features.iter().all(|feature| seen.contains(feature)), "{seen:?}");
    packed.len()
}

fn lines(count: usize, line: impl FnMut(usize) -> String) -> Vec<u8> {
    (0..count).map(line).collect::<String>().into()
}

#[test]
fn awkward_identifiers_come_back_through_both_decoders() {
    let mut with_identifiers = 0;
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let len = rng.usize(9000..60_000);
        let data = logs::identifiers(&mut rng, len);
        let codec = [Codec::Bwt, Codec::Bwt, Codec::Bwt, Codec::Cm, Codec::Extreme][seed as usize % 5];
        // The ends of the blocks cut identifiers.
        let options =
            Options::new().fields(true).codec(codec).block_size(rng.usize(9000..50_000)).verify(true);
        let packed = if seed % 7 == 0 { options.long() } else { options }.compress(&data).unwrap();
        SEEN.take();
        assert!(decode_file(&packed).unwrap() == data, "seed {seed}");
        with_identifiers += usize::from(SEEN.take().contains("sequence"));
    }
    assert!(with_identifiers > 100, "only {with_identifiers} inputs had their identifiers taken out");
}

#[test]
fn new_identifiers_cost_their_entropy() {
    let mut rng = Rng::with_seed(1);
    for (spelling, bits) in (0..).zip([128, 52, 120, 128, 160, 512, 120, 258, 63]) {
        let data = lines(5000, |_| format!("request {} is done\n", logs::identifier(&mut rng, spelling, 0)));
        let len = packed_len(&data, &["sequence"]);
        assert!(8 * len < 5000 * bits * 104 / 100, "spelling {spelling}: {len}");
    }
}

#[test]
fn a_repeated_identifier_of_any_spelling_costs_its_rank() {
    let mut rng = Rng::with_seed(1);
    for spelling in [0, 1, 2, 3, 4, 5, 6, 7, 8, 10] {
        let known: Vec<String> = (0..1000).map(|_| logs::identifier(&mut rng, spelling, 0)).collect();
        let once = lines(5000, |line| {
            format!("job {} has started\n", known.get(line).map_or("unknown", String::as_str))
        });
        let often = lines(5000, |line| {
            format!("job {} has started\n", known[(line / 5).saturating_sub(rng.usize(..8))])
        });
        let added = packed_len(&often, &["reference by rank"]).saturating_sub(packed_len(&once, &[]));
        assert!(8 * added < 4000 * 7, "spelling {spelling}: {added}");
    }
}

#[test]
fn hexadecimal_counters_cost_what_decimal_ones_do() {
    let spellings: [fn(u64) -> String; 5] = [
        |n| format!("{n}"),
        |n| format!("0x{n:x}"),
        |n| format!("{n:016x}"),
        |n| format!("{n:08X}"),
        |n| format!("{n:#018x}"),
    ];
    let lens = spellings.map(|spell| {
        let (mut rng, mut address) = (Rng::with_seed(1), 0xab00_0000);
        let line = |_| {
            address += 16 * rng.u64(..60);
            format!("freed block at {} of the heap\n", spell(address))
        };
        packed_len(&lines(15_000, line), &["styled bwt"])
    });
    assert!(lens.iter().all(|&len| len < lens[0] * 11 / 10), "{lens:?}");
}

#[test]
fn each_path_of_nested_numbers_gets_a_column() {
    let data = logs::metrics(&mut Rng::with_seed(1), 600, 890_000);
    let indented =
        String::from_utf8(data[..500_000].into()).unwrap().replace('{', "{\n ").replace(',', ",\n ");
    for data in [&data[..], indented.as_bytes()] {
        packed_len(data, &["choice", "more than 255 columns"]);
        for options in [Options::new(), Options::max()] {
            assert!(percent(data, &options) < 50.0, "{options:?}");
        }
    }
}

#[test]
fn each_labelled_series_gets_a_column() {
    let mut rng = Rng::with_seed(1);
    let mut counters = [(); 12].map(|()| rng.u64(..1 << 30));
    let data = lines(15_000, |line| {
        counters[line % 12] += rng.u64(..8);
        format!(
            "{}_total{{host=\"web{}\"}} {}\n",
            ["read", "write", "error"][line % 3],
            line % 4,
            counters[line % 12]
        )
    });
    assert!(8 * packed_len(&data, &["choice"]) < 15_000 * 4);
}

#[test]
fn a_log_of_traces_gains_however_it_is_saved() {
    let text = String::from_utf8(logs::traces(&mut Rng::with_seed(1), 1_100_000)).unwrap();
    packed_len(text.as_bytes(), &["sequence", "follower", "guide", "bias"]);
    for variant in [text.replace('\n', "\r\n"), format!("\u{feff}{text}"), text.to_uppercase(), text] {
        let percent = percent(variant.as_bytes(), &Options::new());
        assert!(percent < 65.0, "{percent}");
    }
}

#[test]
fn data_in_base64_or_hexadecimal_does_not_grow() {
    let alphabet = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let base64 = |bytes: &[u8]| {
        let bits = u32::from_be_bytes([0, bytes[0], bytes[1], bytes[2]]);
        [18, 12, 6, 0].map(|shift| alphabet[(bits >> shift) as usize % 64])
    };
    for bytes in [prose(1, 570_000), signal(1, 570_000), noise(1, 57_000).repeat(10)] {
        let line = |line: &[u8]| line.chunks(3).flat_map(base64).chain([b'\n']).collect::<Vec<u8>>();
        let hex_line = |line: &[u8]| line.iter().map(|byte| format!("{byte:02x}")).collect::<String>() + "\n";
        let hexadecimal: String = bytes[..400_000].chunks(32).map(hex_line).collect();
        for data in [bytes.chunks(57).flat_map(line).collect::<Vec<u8>>(), hexadecimal.into()] {
            let percent = percent(&data, &Options::new());
            assert!(percent <= 100.5, "{}: {percent}", data[..20].escape_ascii());
        }
    }
}

#[test]
fn random_words_of_many_lengths_do_not_grow() {
    let mut rng = Rng::with_seed(1);
    // The last is long enough for pairs.
    for (radix, count) in [(10, 3500), (16, 3500), (36, 3500), (36, 12_000)] {
        for (before, after) in [("", " "), ("a user has logged in with the token ", "\n")] {
            let data = lines(count, |_| {
                let word: String = (0..rng.usize(10..60)).map(|_| rng.digit(radix)).collect();
                format!("{before}{word}{after}")
            });
            let percent = percent(&data, &Options::new());
            assert!(percent <= 100.5, "{}: {percent}", data[..60].escape_ascii());
        }
    }
}

#[test]
fn a_search_finds_an_identifier_and_any_part_of_one() {
    let mut rng = Rng::with_seed(1);
    let data = logs::traces(&mut rng, 1_050_000);
    for options in [Options::new(), Options::new().searchable(true)] {
        let packed = options.compress(&data).unwrap();
        for start in (0..10).map(|_| rng.usize(..data.len() - 40)).chain([899_990]).collect::<Vec<_>>() {
            let literal =
                data[start..][..rng.usize(5..40)].split(|&byte| byte == b'\n').max_by_key(|part| part.len());
            assert!(finds_the_lines_with(literal.unwrap(), &packed, &data));
        }
    }
}
