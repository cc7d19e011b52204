//! The files in `testdata/golden` give the results in its `EXPECTED.tsv`, now and in every later version.

use crate::common::*;
use crate::reference::{SEEN, decode_file_with};
use sha2::{Digest, Sha256};
use std::io::Cursor;
use std::path::Path;

const FEATURES: &[&str] = &[
    "store",
    "bwt",
    "lz77",
    "lzw",
    "cm",
    "empty stream",
    "concatenation",
    "padding",
    "flush",
    "mask",
    "skippable record",
    "several tables",
    "several start rows",
    "first RLE",
    "digit tokens",
    "joint tokens",
    "recent distance",
    "reset",
    "several segments",
    "plain segment",
    "repeat",
    "no filter",
    "x86 filter",
    "sample filter",
    "record filter",
    "lone symbol",
    "full dictionary",
    "tree depth 14",
    "step 15",
    "unused coded bytes",
    "several spans",
    "copy from an earlier block",
    "copy over itself",
    "distance in full",
    "distance by difference",
    "empty residue",
    "filtered region",
    "region of columns",
    "extreme",
    "sorted segment",
    "token segment",
    "tokens after tokens",
    "match from an earlier segment",
    "raster filter",
    "word",
    "capital",
    "escape",
    "32-bit x86 part",
    "64-bit x86 part",
    "ARM64 part",
    "table part",
    "noise token",
    "last of the recent distances",
    "longest group of lengths",
    "slowest learning",
    "bwt with fields",
    "cm with fields",
    "extreme with fields",
    "linked block with fields",
    "several pieces",
    "residual in bytes",
    "residual of 64 bits",
    "unit",
    "another column as the source",
    "negative value",
    "group of digits",
    "zeros kept",
    "zeros dropped",
    "zeros dropped but one",
    "escaped code",
    "phrase",
    "styled bwt",
    "styled cm",
    "styled extreme",
    "more than 255 columns",
    "constant column",
    "residual in bits",
    "guide",
    "guide divided",
    "guide multiplied",
    "bias",
    "hexadecimal numeral",
    "other numeral",
    "choice",
    "sequence",
    "mark",
    "identifier without a rank",
    "follower",
    "reference by rank",
    "reference by number",
    "reference from the end",
    "copy from the reference",
    "copy from the end before the last",
    "delta block with no copies",
    "delta block with fields",
];

/// What these files must hold to deserve their names.
const PURPOSES: &[(&str, &[&str])] = &[
    (
        "styled-identifiers",
        &[
            "styled bwt",
            "sequence",
            "hexadecimal numeral",
            "other numeral",
            "mark",
            "reference by rank",
            "follower",
            "bias",
            "guide",
        ],
    ),
    ("delta", &["copy from the reference", "copy from the end before the last"]),
    ("delta-lz77", &["lz77", "copy from the reference"]),
    ("delta-fields", &["styled cm", "copy from the reference"]),
    ("styled-paths", &["styled bwt", "choice", "more than 255 columns"]),
    ("styled-cm", &["styled cm", "sequence", "reference by rank"]),
    ("long-styled-extreme", &["styled extreme", "linked block with fields", "sequence"]),
    ("fields-dates", &["bwt with fields", "group of digits", "another column as the source", "phrase"]),
    ("fields-dates-cm", &["cm with fields", "group of digits", "another column as the source"]),
    ("fields-wrong-index", &["bwt with fields", "skippable record"]),
    ("fields-searchable", &["bwt with fields", "skippable record"]),
    ("long-lzw", &["lzw", "copy from an earlier block"]),
    ("long-fields-cm", &["cm with fields", "linked block with fields"]),
    ("long-fields-extreme", &["extreme with fields", "linked block with fields"]),
];

/// Each of these must also occur in a file together with a sorted segment of the `extreme` codec.
const BESIDE_SORTED_SEGMENTS: [&str; 4] = ["repeat", "sample filter", "record filter", "token segment"];

#[test]
fn every_golden_file_gives_its_result_and_together_they_cover_the_format() {
    let testdata = Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata");
    let reference_path = testdata.join("golden-reference.txt");
    let reference = std::fs::read(&reference_path).unwrap();
    let with_reference =
        strz::DecodeOptions::new().reference(strz::Reference::open(&reference_path).unwrap());
    let mut rows = Vec::new();
    for (folder, options) in [("golden", strz::DecodeOptions::new()), ("golden-delta", with_reference)] {
        let folder = testdata.join(folder);
        let table = std::fs::read_to_string(folder.join("EXPECTED.tsv")).unwrap();
        assert_eq!(
            table.lines().count(),
            std::fs::read_dir(&folder).unwrap().count(),
            "every file has its row"
        );
        for line in table.lines().skip(1) {
            rows.push((folder.clone(), options.clone(), Vec::from_iter(line.split('\t').map(str::to_owned))));
        }
    }
    let (mut covered, mut rules) = (Vec::new(), Vec::new());
    let mut unpaired = Vec::from(BESIDE_SORTED_SEGMENTS);
    for (folder, options, row) in rows {
        let (name, result, digest) = (&*row[0], &*row[1], &*row[2]);
        let file = std::fs::read(folder.join(name)).unwrap();
        println!("{name}");
        _ = crate::readers::agree(&file, &options);
        SEEN.take();
        let (ours, theirs) = (options.decompress(&file), decode_file_with(&file, Some(&reference)));
        if name.starts_with("good-") {
            let data = ours.unwrap();
            assert_eq!(
                (data.len().to_string(), format!("{:x}", Sha256::digest(&data))),
                (result.into(), digest.into()),
                "{name}"
            );
            assert!(
                theirs.unwrap() == data
                    && drain(strz::SeekableDecoder::with_options(Cursor::new(&file), &options).unwrap()).0
                        == data,
                "{name}"
            );
            let seen = SEEN.take();
            for (_, features) in PURPOSES.iter().filter(|(purpose, _)| name == format!("good-{purpose}.strz"))
            {
                assert!(features.iter().all(|feature| seen.contains(feature)), "{name}: {seen:?}");
            }
            unpaired.retain(|feature| !(seen.contains("sorted segment") && seen.contains(feature)));
            covered.extend(seen);
        } else {
            assert_eq!(format!("{:?}", ours.unwrap_err().kind()), result, "{name}");
            rules.push(theirs.clone().unwrap_err());
            assert_eq!(theirs.unwrap_err() == "unsupported", name.starts_with("unsupported-"), "{name}");
            let (status, words) =
                if result == "WrongReference" { (1, "reference is wrong") } else { (2, "at byte") };
            strz().args(["-t", "--reference"]).arg(&reference_path).feed(&file).ends(status, words);
        }
    }
    assert_eq!(
        FEATURES.iter().copied().filter(|feature| !covered.contains(feature)).collect::<Vec<_>>(),
        [""; 0]
    );
    assert_eq!(unpaired, [""; 0]);
    let unbroken = rules_of_the_reference().into_iter().filter(|rule| !rules.contains(&rule.as_str()));
    assert_eq!(unbroken.collect::<Vec<_>>(), [""; 0], "every rule has a file that breaks it");
}

/// Every reason for which the reference decoder can reject a file.
fn rules_of_the_reference() -> Vec<String> {
    let rejection = r#"(?:reject_if\([^;]*?, |at_most\([^;"]*?, |ok_or\(|Err\(|map_err\(\|_\| )\s*"([^"]+)""#;
    let rejection = regex::Regex::new(rejection).unwrap();
    let sources =
        std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format/reference")).unwrap();
    let source: String =
        sources.map(|entry| std::fs::read_to_string(entry.unwrap().path()).unwrap()).collect();
    let rules: Vec<_> = rejection.captures_iter(&source).map(|found| found[1].to_owned()).collect();
    assert!(rules.len() > 50);
    rules
}

#[test]
fn only_decoding_a_block_of_an_unknown_codec_fails() {
    use crate::forge::{Record, stream};
    let block = |kind, offset| Record { offset, ..Record::new(kind, b"data", b"data") };
    let folder = Folder::with(&[("a", &stream(1000, &[block(0, 0), block(127, 4), block(0, 8)]))]);
    for input in ["strz $args a", "cat a | strz $args"] {
        let run = |args: &str| folder.shell(&format!("args='{args}'; {input}"));
        assert!(run("-l").text().contains("store,unknown"));
        assert_eq!([run("-d --range 0:4").text(), run("-d --range 8:").text()], ["data", "data"]);
        run("-d --range 3:2").ends(2, "codec 127 is unknown");
    }
}

#[test]
fn the_golden_search_indexes_are_believed_and_hide_no_line() {
    for name in ["good-searchable", "good-searchable-wide", "good-fields-searchable"] {
        let file =
            std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("testdata/golden/{name}.strz")))
                .unwrap();
        let findings = strz::tools::test(&file[..], &strz::DecodeOptions::new()).unwrap();
        assert_eq!((findings.ignored_indexes, findings.wrong_indexes), (0, 0), "{name}");
        assert!(strz::Index::read(Cursor::new(&file)).unwrap().search_index_size() > 0, "{name}");
        let data = strz::decompress(&file).unwrap();
        for line in data.split(|&byte| byte == b'\n').step_by(data.len() / 1000) {
            strzgrep().args(["-xFe", str::from_utf8(line).unwrap()]).feed(&file).ok();
        }
    }
}

#[test]
fn the_golden_files_with_parity_are_repaired_byte_for_byte() {
    for name in
        ["good-parity", "good-parity-empty", "good-parity-long", "good-parity-wide", "good-searchable"]
    {
        let intact =
            std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("testdata/golden/{name}.strz")))
                .unwrap();
        let (mut damaged, mut repaired) = (intact[..intact.len() - 30].to_vec(), Vec::new());
        damaged[5] ^= 1;
        strz::repair(Cursor::new(damaged), &mut repaired, &strz::DecodeOptions::new()).unwrap();
        assert!(repaired == intact, "{name}");
    }
}
