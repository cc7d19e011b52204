//! The files in `testdata/golden` give the results in its `EXPECTED.tsv`, now and in every later version.

use crate::common::*;
use crate::reference::{SEEN, decode_file};
use sha2::{Digest, Sha256};
use std::io::Cursor;
use std::path::Path;

const FEATURES: [&str; 25] = [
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
];

#[test]
fn every_golden_file_gives_its_result_and_together_they_cover_the_format() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata/golden");
    let table = std::fs::read_to_string(folder.join("EXPECTED.tsv")).unwrap();
    let rows: Vec<Vec<&str>> = table.lines().skip(1).map(|line| line.split('\t').collect()).collect();
    assert_eq!(rows.len() + 1, std::fs::read_dir(&folder).unwrap().count(), "every file has its row");
    let mut covered = Vec::new();
    for row in rows {
        let (name, result, digest) = (row[0], row[1], row[2]);
        let file = std::fs::read(folder.join(name)).unwrap();
        SEEN.take();
        let (ours, theirs) = (strz::decompress(&file), decode_file(&file));
        if name.starts_with("good-") {
            let data = ours.unwrap();
            assert_eq!(
                (data.len().to_string(), format!("{:x}", Sha256::digest(&data))),
                (result.into(), digest.into()),
                "{name}"
            );
            assert!(
                theirs.unwrap() == data
                    && drain(strz::SeekableDecoder::new(Cursor::new(&file)).unwrap()).0 == data,
                "{name}"
            );
            covered.extend(SEEN.take());
        } else {
            assert_eq!(format!("{:?}", ours.unwrap_err().kind()), result, "{name}");
            assert_eq!(theirs.unwrap_err() == "unsupported", name.starts_with("unsupported-"), "{name}");
            strz().arg("-t").feed(&file).ends(2, "at byte");
        }
    }
    assert_eq!(
        FEATURES.into_iter().filter(|feature| !covered.contains(feature)).collect::<Vec<_>>(),
        [""; 0]
    );
}
