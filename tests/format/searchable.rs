//! The search index: what it holds, when it is believed, and that it is in nobody's way.

use crate::common::*;
use crate::forge::{self, Record};
use crate::reference::search_index::payload;
use strz::{Codec, Options};

/// A file with the `index` of one block. Its body is no payload, so that only a search which skips it succeeds.
fn undecodable(index: &[u8], data: &[u8]) -> Vec<u8> {
    forge::stream(100_000, &[Record::new(129, index, b""), Record::new(4, b"junk", data)])
}

#[test]
fn strz_writes_what_the_specification_says() {
    for data in [log(1, 5000), prose(1, 263), b"a\0b".to_vec(), b"x".to_vec()] {
        let packed = Options::new().codec(Codec::Store).searchable(true).compress(&data).unwrap();
        let fields_len = payload(&data, &data, 12, 1).len() - 1;
        let body_len = strz::internals::varint::ByteReader(&packed[18..]).varint().unwrap() as usize;
        let body = &packed[..record_offsets(&packed)[1]][record_offsets(&packed)[1] - body_len..];
        assert!(
            packed[17] == 129 && body == payload(&data, &data, body[fields_len - 1], body_len - fields_len)
        );
    }
}

#[test]
fn a_block_is_skipped_under_every_kind_of_pattern() {
    let data = log(1, 30_000);
    let many: String =
        (0..500).map(|number| format!("{:x}\n", fastrand::Rng::with_seed(number).u128(..))).collect();
    let folder = Folder::with(&[
        ("a", &undecodable(&payload(&data, b"junk", 20, 9000), &data)),
        ("ids", many.as_bytes()),
    ]);
    let line = String::from_utf8_lossy(&data[5000..5020]).replace('\n', "");
    for locale in ["C", "C.UTF-8"] {
        let run = |arguments: &str| folder.shell(&format!("cat a | LC_ALL={locale} strzgrep {arguments}"));
        for arguments in [
            "-c kq7sZx9w",
            "-iw kq7sZx9w-kskx",
            "-EzC3 'kq7sZ|x9wvv'",
            "-if ids a",
            "-Ff ids",
            "-E '^.*kq7sZ[0-9]+'",
        ] {
            run(arguments).ends(1, "");
        }
        for arguments in ["-v kq7sZx9w", "kq", "-E 'kq7sZ|.'"] {
            run(arguments).ends(2, "damaged");
        }
        run(&format!("-iFe '{}'", line.to_uppercase())).ends(2, "damaged");
    }
}

#[test]
fn an_index_that_is_not_the_blocks_own_is_not_believed() {
    let (old, new) = (b"the first version\n", b"the needle is new\n");
    let (own, block) = (payload(new, new, 12, 40), Record::new(0, new, new));
    let with_bits = |bits| [&own[..own.len() - 41], &[bits], &[0; 40]].concat();
    for index in
        [payload(old, old, 12, 40), with_bits(0), with_bits(64), own[..own.len() - 40].to_vec(), Vec::new()]
    {
        let file = forge::stream(1000, &[Record::new(129, &index, b""), block.clone()]);
        assert_eq!(strzgrep().arg("needle").feed(&file).ok(), new);
    }
    let mut damaged = forge::stream(1000, &[Record::new(129, &own, b""), block]);
    let end = record_offsets(&damaged)[1];
    damaged[end - 40..end].fill(0);
    assert_eq!(strzgrep().arg("needle").feed(&damaged).ends(2, "that is a search index"), new);
}

#[test]
fn a_test_holds_an_index_against_its_block() {
    let data = b"the needle is here\nand this line is long enough to lie between the two ends\n";
    let other = [&data[..30], b"XYZ", &data[33..]].concat();
    let own = payload(data, data, 12, 400);
    // This one names the block, but has the keys of another.
    let wrong = [&own[..9], &payload(&other, data, 12, 400)[9..]].concat();
    let file =
        |index: &[u8]| forge::stream(1000, &[Record::new(129, index, b""), Record::new(0, data, data)]);
    strz().arg("-t").feed(&file(&own)).ok();
    let folder = Folder::with(&[("a.strz", &file(&wrong))]);
    folder.run("-t a.strz").ends(2, "a search index does not match its block");
    folder.shell("strz --recompress --rm a.strz && strz -t a.strz").ok();
}

#[test]
fn an_index_that_was_made_from_filtered_bytes_is_ignored_and_can_be_renewed() {
    let file = include_bytes!("../../testdata/golden/good-fields-wrong-index.strz");
    let (folder, data) = (Folder::with(&[("a.strz", file)]), strz::decompress(file).unwrap());
    let finds_each_line = || {
        for (line, number) in str::from_utf8(&data).unwrap().lines().zip(1..).step_by(97) {
            assert_eq!(
                folder.shell(&format!("strzgrep -nFx '{line}' a.strz")).text(),
                format!("{number}:{line}\n")
            );
        }
    };
    finds_each_line();
    folder.run("-t a.strz").ends(0, "searches do without its search index");
    assert!(
        folder
            .shell("strz --recompress --codec bwt --fields --searchable --rm a.strz && strz -t a.strz 2>&1")
            .ok()
            .is_empty()
    );
    finds_each_line();
}

#[test]
fn the_body_of_a_skipped_block_is_checked() {
    let mut packed = Options::max().searchable(true).compress(&log(1, 9000)).unwrap();
    let end = record_offsets(&packed)[2];
    packed[end - 9] ^= 1;
    strzgrep().arg("kq7sZx9w").feed(&packed).ends(2, "checksum is wrong");
}

#[test]
fn the_other_modes_work_as_before() {
    let data = [log(1, 300_000), b"\nneedle\n".to_vec()].concat();
    let folder = Folder::with(&[("a", &data)]);
    let script = "set -e; strz -c a | strz --recompress --searchable --codec bwt --fields --parity --verify --block-size 50k -o b; cp b intact
        strz -d --range=-7 b; strzgrep needle b; strz -l b; cat b | strz -l --json
        printf damage | dd of=b bs=1 seek=60 conv=notrunc 2>/dev/null; strz --recover -qc b | cmp - a; strz --repair b; cmp b intact";
    let (report, packed) = (folder.shell(script).text(), folder.read("intact"));
    let size = strz::Index::read(std::io::Cursor::new(&packed)).unwrap().search_index_size();
    assert!(report.starts_with("needle\nneedle\n") && report.contains("+searchable("), "{report}");
    assert!(size > 0 && report.contains(&format!(r#""search_index_size":{size}"#)));
    assert!(crate::readers::agree(&packed, &strz::DecodeOptions::new()) == Ok(data));
    folder.run("--searchable --format bz2 a").ends(1, "cannot hold a search index");
    folder.run("--searchable --long a").ends(0, "no effect with --long");
}
