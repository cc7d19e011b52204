use crate::common::*;
use serde_json::{Value, json};
use strz::{Codec, Options};

pub fn json_of(folder: &Folder, args: &str) -> Value {
    serde_json::from_slice(&folder.run(args).ok()).unwrap()
}

#[test]
fn bench_needs_no_file() {
    let report = strz().arg("--bench").feed(b"").text();
    assert!(
        ["(built-in prose)", "Total", "bwt", "lz77", "lzw", "MB/s"].iter().all(|word| report.contains(word)),
        "{report}"
    );
}

#[test]
fn bench_honours_the_options_and_adds_up() {
    let (a, b) = (prose(1, 150_000), log(1, 2000));
    let folder = Folder::with(&[("d/a", &a), ("d/b", &b), ("empty", b"")]);
    let report = json_of(&folder, "--bench --json --codec lzw -1 -T1 d empty");
    let sizes =
        [&a[..], &b, b""].map(|data| Options::new().codec(Codec::Lzw).level(1).compress(data).unwrap().len());
    assert_eq!(report["files"][0]["file"], "d/a");
    assert_eq!(report["files"][0]["results"][0]["compressed_size"], sizes[0]);
    assert_eq!(report["totals"].as_array().unwrap().len(), 1);
    assert_eq!(report["totals"][0]["compressed_size"], sizes.iter().sum::<usize>());
    assert!(report["totals"][0]["decompress_bytes_per_second"].as_f64().unwrap() > 0.0);
    folder.run("--bench missing").ends(1, "missing");
}

#[test]
fn bench_says_which_mode_suits() {
    let table: String =
        (0..9000).map(|row| format!("{},sensor,{}\n", 1_700_000_000 + 7 * row, 5 * row)).collect();
    let folder = Folder::with(&[("table", table.as_bytes()), ("noise", &noise(1, 30_000))]);
    let report = json_of(&folder, "--bench --json table");
    let names = |rows: &str, key: &str| {
        Value::from_iter(report[rows].as_array().unwrap().iter().map(|row| row[key].clone()))
    };
    assert_eq!(names("totals", "codec"), json!(["bwt", "lz77", "lzw", "cm"]));
    assert_eq!(names("modes", "mode"), json!(["default", "--long", "--max", "--extreme"]));
    assert_eq!(
        report["modes"][2]["compressed_size"],
        Options::max().compress(table.as_bytes()).unwrap().len()
    );
    let far = json_of(&Folder::with(&[("far", &noise(1, 950_000).repeat(2))]), "--bench --json far");
    assert_eq!(far["suggested_mode"], "--long");
    assert_eq!(folder.run("--bench table").text().matches("bits/byte").count(), 1);
    assert!(folder.run("--bench noise").text().lines().last().unwrap().starts_with("The default suits"));
}

#[test]
fn analyze_reports_entropies_repeats_and_stages() {
    let folder = Folder::with(&[("a", b"\x1b[2Jbanana\n\x1b[2Jbanana!"), ("empty", b"")]);
    let report = json_of(&folder, "--analyze --json a");
    assert_eq!(
        report["repeats"][0],
        json!({"length": 10, "count": 2, "offsets": [0, 11], "excerpt": "\x1b[2Jbanana"})
    );
    assert_eq!((&report["original_size"], &report["entropies"][6]["order"]), (&json!(22), &json!(6)));
    assert_eq!(report["stages"][0], json!({"stage": "rle", "size": 22}));
    let text = folder.run("--analyze a empty").text();
    assert!(
        ["H6", "huffman", "####", "bounded memory", "empty: 0 bytes"].iter().all(|word| text.contains(word))
            && !text.contains('\x1b')
    );
}

#[test]
fn analyze_says_what_the_default_does_and_why() {
    let parts = [log(1, 900_000), prose(1, 900_000), signal(1, 900_000), noise(1, 900_000), vec![0; 9000]];
    let folder = Folder::with(&[("a", &parts.concat())]);
    let report = json_of(&folder, "--analyze --json a");
    let treatments = report["treatments"].as_array().unwrap();
    let names = Value::from_iter(treatments.iter().map(|row| row["treatment"].clone()));
    assert_eq!(names, json!(["fields", "pairs", "bwt", "lz77", "lz77"]));
    assert!(folder.run("--analyze a").text().contains("lz77   for 1 block: it is compressed already"));
}
