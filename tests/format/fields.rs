//! The filter for fields gives any bytes back, gains on logs and tables, and costs nothing elsewhere.

use crate::common::*;
use crate::reference::decode_file;
use fastrand::Rng;
use strz::{Codec, ErrorKind, Format, Index, Options};

fn with_fields() -> Options {
    Options::new().fields(true)
}

/// For each block, whether it has fields.
pub fn filtered_blocks(packed: &[u8]) -> Vec<bool> {
    Index::scan(packed, &Default::default())
        .unwrap()
        .blocks()
        .iter()
        .map(strz::BlockInfo::has_fields)
        .collect()
}

/// Its size with fields, in percent of that without.
pub fn percent(data: &[u8], options: &Options) -> f64 {
    let [with, without] = [true, false].map(|has| options.clone().fields(has).compress(data).unwrap());
    assert!(strz::decompress(&with).unwrap() == data);
    100.0 * with.len() as f64 / without.len() as f64
}

fn table(rows: usize, row: impl Fn(usize, String, String) -> String) -> Vec<u8> {
    let (mut rng, mut level) = (Rng::with_seed(1), 5000);
    let row = |number: usize| {
        level += rng.i32(-9..10);
        let clock = format!("2026-03-{:02} {:02}:{:02}", 1 + number / 1440, number / 60 % 24, number % 60);
        row(70_000 + number, clock, format!("{}.{:02}", level / 100, level % 100))
    };
    (0..rows).map(row).collect::<String>().into()
}

#[test]
fn awkward_numbers_come_back_through_both_decoders() {
    let mut filtered = 0;
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let len = rng.usize(9000..60_000);
        let data = hard::numbers(&mut rng, len);
        let codec = [Codec::Bwt, Codec::Bwt, Codec::Bwt, Codec::Cm, Codec::Extreme][seed as usize % 5];
        let options = with_fields().codec(codec).block_size(rng.usize(9000..50_000)).verify(true);
        let packed = if seed % 7 == 0 { options.long() } else { options }.compress(&data).unwrap();
        assert!(decode_file(&packed).unwrap() == data, "seed {seed}");
        filtered += usize::from(filtered_blocks(&packed).contains(&true));
    }
    assert!(filtered > 200, "only {filtered} inputs were filtered");
}

#[test]
fn a_few_odd_spellings_do_not_cost_the_other_numbers_their_column() {
    type Spelling = fn(usize) -> String;
    let spellings: [[Spelling; 2]; 3] = [
        [|id| format!("{id}"), |id| format!("{id:012}")],
        [|id| format!("{id:09}"), |id| format!("{id:012}")],
        [|id| format!("0x{id:x}"), |id| format!("0x{id:X}")],
    ];
    for (number, [usual, odd]) in spellings.into_iter().enumerate() {
        let row = |id: usize, _, _| {
            format!("<node id=\"{}\"/>\n", if id.is_multiple_of(100) { odd(id) } else { usual(id) })
        };
        let percent = percent(&table(20_000, row), &Options::new());
        assert!(percent < 30.0, "spelling {number}: {percent}");
    }
}

#[test]
fn a_table_gains_however_it_is_saved() {
    let layouts: [fn(usize, String, String) -> String; 7] = [
        |id, clock, level| format!("{id},{clock},north,{level}\n"),
        |id, clock, level| format!("{id};{clock};north;{}\r\n", level.replace('.', ",")),
        |id, clock, level| format!("\"{id}\",\"{clock}\",\"a, b\",\"{level}\"\r\n"),
        |id, clock, level| format!("{id}\t{}\tСевер\t{level}\n", clock.replace('-', "/")),
        |id, clock, level| format!("{{\"id\":{id},\"at\":\"{clock}\",\"level\":{level}}}\n"),
        |id, clock, level| format!("({id},'{clock}','it is, north',{level}),"),
        |id, clock, level| format!("{clock} gauge: reading {id} is at {level} m\n"),
    ];
    for (number, layout) in layouts.into_iter().enumerate() {
        let percent = percent(&table(20_000, layout), &Options::new());
        assert!(percent < 50.0, "layout {number}: {percent}");
    }
}

#[test]
fn a_table_gains_alike_with_any_line_ending() {
    // Only their places in the line tell these columns apart.
    let percent_with = |end: &str| {
        let row = |id: usize, _, _| format!("north,{id},{},{}{end}", 7 * id, 9_000_000 - 3 * id);
        percent(&table(20_000, row), &Options::new())
    };
    for end in ["\r\n", "\r"] {
        assert!(percent_with(end) < percent_with("\n") + 1.0, "{end:?}: {}", percent_with(end));
    }
}

#[test]
fn tables_gain_among_binary_files_and_after_another_layout() {
    let csv = table(20_000, |id, clock, level| format!("{id},{clock},{level}\n"));
    let json =
        table(9000, |id, clock, level| format!("{{\"level\":{level},\"at\":\"{clock}\",\"id\":{id}}}\n"));
    assert!(percent(&[&csv[..], &noise(1, 9000), &json, &signal(1, 9000)].concat(), &Options::new()) < 70.0);
}

#[test]
fn no_input_grows_though_its_numbers_only_repeat() {
    let mut rng = Rng::with_seed(1);
    let rows = hard::numbers(&mut rng, 60_005);
    let excerpts = (0..400).flat_map(|_| rows[1500 * rng.usize(..30)..][..1500].to_vec()).collect();
    let spliced = (0..12).map(|seed| hard::spliced(&mut Rng::with_seed(seed), 300_000));
    let tables = [(300, 3), (20_000, 2), (20_000, 3)].map(|(rows, copies)| {
        table(rows, |id, clock, level| format!("{id},{clock},{level}\n")).repeat(copies)
    });
    let mut level = 0;
    let readings = (0..100_000).map(|_| {
        level += rng.u32(..5000);
        format!("{level}\n")
    });
    let readings = readings.collect::<String>().repeat(3).into();
    let records: Vec<String> = (0..150)
        .map(|number| {
            (0..12).map(|step| format!("{}\n", 1_000_000 + 7919 * number + 5 * step + rng.u32(..5))).collect()
        })
        .collect();
    let picked = (0..9000).flat_map(|_| records[rng.usize(..150)].bytes()).collect();
    let inputs = [rows.repeat(12), excerpts, readings, picked];
    for (number, data) in inputs.into_iter().chain(tables).chain(spliced).enumerate() {
        for options in [Options::new(), Options::max()] {
            let percent = percent(&data, &options);
            assert!(percent <= 100.5, "input {number}: {percent}");
        }
    }
}

#[test]
fn each_block_is_filtered_or_not_by_itself() {
    let data = [signal(1, 1_800_000), log(1, 1_900_000), log(1, 899_999)].concat();
    let packed = Options::new().threads(2).verify(true).compress(&data).unwrap();
    assert_eq!(filtered_blocks(&packed), [false, false, true, true, true, false]);
    assert!(packed[13..500_000] == Options::new().codec(Codec::Bwt).compress(&data).unwrap()[13..500_000]);
    assert!(packed == with_fields().threads(1).compress(&data).unwrap());
}

#[test]
fn a_slight_gain_is_not_worth_the_time() {
    let filtered = |noise_len: usize| {
        let line = |id: usize, _, _| {
            let letters: String =
                noise(id as u64, noise_len).iter().map(|byte| char::from(b'a' + byte % 26)).collect();
            format!("at 10:00:{:02} {letters}\n", id % 60)
        };
        filtered_blocks(&with_fields().compress(&table(800_000 / (13 + noise_len), line)).unwrap())
    };
    assert_eq!([filtered(4), filtered(200)], [[true], [false]]);
}

#[test]
fn the_modes_have_fields_and_a_named_codec_stands_alone() {
    let data = log(1, 150_000);
    for (options, has_fields) in [
        (Options::new(), true),
        (Options::new().fields(false), false),
        (Options::new().codec(Codec::Bwt), false),
        (with_fields().codec(Codec::Bwt), true),
        (Options::max().codec(Codec::Cm), false),
        (Options::max(), true),
        (Options::extreme(), true),
        (Options::extreme().fields(false), false),
        (Options::new().codec(Codec::Cm), false),
        (Options::max().codec(Codec::Lz77), false),
        (Options::max().codec(Codec::Bwt).block_size(900_000).format(Format::Bz2), false),
    ] {
        assert_eq!(filtered_blocks(&options.compress(&data).unwrap()), [has_fields], "{options:?}");
    }
    for options in [with_fields().format(Format::Bz2), with_fields().codec(Codec::Lz77)] {
        assert_eq!(options.validate().unwrap_err().kind(), ErrorKind::InvalidOptions);
    }
}

#[test]
#[cfg(unix)]
fn every_mode_of_the_commands_takes_them() {
    let folder = Folder::with(&[("a", &log(1, 700_000))]);
    let script = "set -e; strz --fields --parity --block-size 100k a; cp a.strz intact
        test \"$(strzgrep -nb ' 500 ' a.strz)\" = \"$(grep -nb ' 500 ' a)\"
        tail -c 250000 a >end; strz -d --range=-250000 a.strz | cmp - end
        printf X | dd of=a.strz bs=1 seek=9000 conv=notrunc; strz --recover -c a.strz | cmp - a
        strz --repair a.strz; cmp a.strz intact; strz --bench --fields a >/dev/null
        strz -lv a.strz; strz -l --json a.strz; strz --analyze a";
    let report = folder.shell(script).text();
    for part in
        ["bwt+fields+parity", r#""codec":"bwt""#, r#""fields":true"#, "its last value", "fields for 1 block"]
    {
        assert!(report.contains(part), "{part} is not in {report}");
    }
    folder.run("--fields --format bz2 a").ends(1, "cannot hold fields");
}
