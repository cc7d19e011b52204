//! `--list`, `--range` and `--recover`.

use crate::common::*;
use crate::reports::json_of;
use serde_json::{Value, json};
use strz::Options;

/// 250,000 bytes as `a.strz`, in two streams, and as `a.bz2`.
fn folder() -> (Folder, Vec<u8>) {
    let data = [prose(1, 200_000), noise(1, 50_000)].concat();
    let streams =
        [&data[..200_000], &data[200_000..]].map(|part| Options::new().level(1).compress(part).unwrap());
    (Folder::with(&[("a.strz", &streams.concat()), ("a.bz2", &oracle_bzip(&data, 1))]), data)
}

#[test]
fn lists_files_and_pipes_of_both_formats() {
    let (folder, _) = folder();
    let listing = json_of(&folder, "-l --json a.strz");
    assert_eq!((&listing["stream_count"], &listing["codecs"]), (&json!(2), &json!(["bwt", "store"])));
    assert_eq!(
        (&listing["blocks"][2]["original_offset"], &listing["compressed_size"]),
        (&json!(200_000), &json!(folder.read("a.strz").len()))
    );
    let piped: Value = serde_json::from_slice(&folder.shell("cat a.strz | strz -l --json").ok()).unwrap();
    assert_eq!(piped["blocks"], listing["blocks"]);
    let table = folder.run("-l a.strz a.bz2").text();
    assert!(
        table.lines().count() == 3 && table.matches("250,000").count() == 2 && table.contains("bwt,store"),
        "{table}"
    );
    assert_eq!(folder.run("-lv a.bz2").text().lines().count(), 6);
    folder.shell("head -c 999 a.strz >cut; strz -l cut").ends(2, "--recover");
}

#[test]
fn ranges_come_from_files_and_pipes_of_both_formats() {
    let (folder, data) = folder();
    for (range, expected) in [
        ("99990:20", &data[99_990..100_010]),
        ("199k:", &data[199_000..]),
        ("-7", &data[249_993..]),
        ("-1G", &data),
        ("249999:1M", &data[249_999..]),
        ("1G:1", &[]),
        ("5:0", &[]),
    ] {
        for script in
            ["strz -d --range=R a.strz", "strz -d --range R a.bz2", "cat a.strz | strz -d --range=R"]
        {
            assert!(folder.shell(&script.replace('R', range)).ok() == expected, "{script}, {range}");
        }
    }
    folder.run("-d --rm --range 0: a.strz -o part").ok();
    assert!(folder.read("part") == data && folder.names() == ["a.bz2", "a.strz", "part"]);
    ["-d --range 5 a.strz", "-t --range 0:1 a.strz"]
        .iter()
        .for_each(|args| _ = folder.run(args).ends(1, "range"));
}

#[test]
fn recovery_keeps_input_and_output_and_reports_the_loss() {
    let (folder, mut data) = folder();
    folder.run("--recover --rm a.strz -o whole").ends(0, "nothing was lost");
    let mut packed = folder.read("a.strz");
    packed[4096..8192].fill(0);
    folder.write("a.strz", &packed);
    folder.run("-d a.strz").ends(2, "--recover can save");
    folder.run("--recover --rm a.strz").ends(2, "lost bytes 0 to 99999");
    data[..100_000].fill(0);
    assert!(folder.read("a") == data && folder.read("a.strz") == packed);
    assert!(strz().arg("--recover").feed(&packed).ends(2, "recovered 150,000 bytes in 2 blocks") == data);
    let report: Value =
        serde_json::from_slice(&folder.run("--recover --json -f a.strz").ends(2, "")).unwrap();
    assert_eq!(report["lost"], json!([{"offset": 0, "size": 100_000}]));
    folder.run("--recover -f a.strz -o a.strz").ends(1, "the same file");
    folder.run("--recover whole -o none").ends(2, "no intact block");
    assert_eq!(folder.names(), ["a", "a.bz2", "a.strz", "whole"]);
}

#[test]
fn a_saved_index_serves_ranges_and_listings_and_a_bad_one_is_passed_over() {
    let data = log(1, 900_000);
    let folder = Folder::with(&[("a.bz2", &oracle_bzip(&data, 1))]);
    let listing = folder.run("-lv a.bz2").ok();
    folder.shell("strz --index a.bz2 && strz --index a.bz2 && cp -p a.bz2 intact").ok();
    let (index, mut packed) = (folder.read("a.bz2.strzi"), folder.read("a.bz2"));
    let rewrite = |packed: &[u8]| {
        folder.write("a.bz2", packed);
        folder.shell("touch -r intact a.bz2").ok();
    };

    // Damage that the fingerprint does not see shows that only the wanted block is read.
    packed[30_000] ^= 1;
    rewrite(&packed);
    assert_eq!(folder.run("-lv a.bz2").ok(), listing);
    assert!(folder.run("-d --range=-100 a.bz2").ok() == data[899_900..]);
    folder.run("-d --range 0: a.bz2").ends(2, "damaged input");

    packed[30_000] ^= 1;
    rewrite(&packed);
    let mut lying = index[..index.len() - 4].to_vec();
    *lying.last_mut().unwrap() ^= 1;
    lying.extend(crc32fast::hash(&lying).to_le_bytes());
    for bad in [&index[1..], &index[..40], &lying] {
        folder.write("a.bz2.strzi", bad);
        assert!(
            folder.run("-d --range 500000: a.bz2").ends(0, "reading without the index") == data[500_000..]
        );
    }
    folder.write("a.bz2.strzi", &index);
    assert_eq!(folder.shell("touch -d @1000 a.bz2; strz -lv a.bz2").ends(0, "has changed since"), listing);
    folder.shell("echo mine >a.bz2.strzi; strz --index a.bz2").ends(1, "already exists");
    folder.shell("cat a.bz2 | strz --index").ends(1, "needs a regular file");
}
