//! Decompressing a large file into a new one, where the workers read and write for themselves. The ordered way of
//! `-dc` is the reference.

use crate::common::*;

const FORMATS: [&str; 3] = ["-1", "-1 --long", "-1 --format bz2"];

/// Runs that outgrow a block's buffer, zeros that become holes, and enough noise to keep the packed file large.
fn sample() -> Vec<u8> {
    [prose(1, 300_000), vec![7; 5_000_000], noise(1, 400_000), log(1, 300_000), vec![0; 300_000]].concat()
}

fn pack(options: &str, data: &[u8]) -> Vec<u8> {
    strz().args(options.split(' ')).feed(data).ok()
}

/// Asserts that each way ends with `status` and the same words, and leaves the same bytes or none.
#[track_caller]
fn agrees(packed: &[u8], status: i32) -> Vec<u8> {
    let folder = Folder::with(&[("in", packed)]);
    let ordered = folder.run("-dcv in");
    let words = String::from_utf8(ordered.stderr.clone()).unwrap();
    let data = ordered.ends(status, "");
    for threads in [1, 2, 5] {
        folder.run(&format!("-dfv -T{threads} in -o out")).ends(status, &words);
        if status == 0 {
            assert!(folder.read("out") == data, "{threads} threads");
        } else {
            assert_eq!(folder.names(), ["in"]);
        }
    }
    data
}

#[test]
fn several_streams_with_an_empty_one() {
    let data = sample();
    for options in FORMATS {
        let streams = [pack(options, &data), pack(options, b""), pack(options, b"end")];
        assert!(agrees(&streams.concat(), 0) == [&data[..], b"end"].concat());
    }
}

#[test]
fn damage_and_cuts_leave_no_file() {
    for options in FORMATS {
        let packed = pack(options, &sample());
        for at in [300_000, 400_001, packed.len() - 3] {
            let mut damaged = packed.clone();
            damaged[at] ^= 0x10;
            agrees(&damaged, 2);
            agrees(&packed[..at], 2);
        }
    }
}

#[test]
fn a_false_magic_in_every_block() {
    // A block's map of the bytes that it uses then spells the magic.
    let bytes: Vec<u8> = (0..48).filter(|bit| 0x3141_5926_5359u64 >> (47 - bit) & 1 == 1).collect();
    let mut data: Vec<u8> = noise(1, 900_000).iter().map(|&n| bytes[usize::from(n) % bytes.len()]).collect();
    data.dedup();
    assert!(agrees(&oracle_bzip(&data, 1), 0) == data);
}

#[test]
fn the_input_goes_only_if_the_output_holds_all_of_it() {
    let data = sample();
    for options in FORMATS {
        let folder = Folder::with(&[("in", &pack(options, &data))]);
        folder.run("-d --rm in -o out").ok();
        assert!(folder.names() == ["out"] && folder.read("out") == data);
    }
    let trailed = [oracle_bzip(&data, 1), noise(2, 200_000)].concat();
    assert!(agrees(&trailed, 0) == data);
    let folder = Folder::with(&[("in", &trailed)]);
    folder.run("-d --rm in -o out").ends(0, "kept");
    assert_eq!(folder.names(), ["in", "out"]);
}

#[test]
fn a_failed_write_is_status_1_and_leaves_no_file() {
    for options in FORMATS {
        let folder = Folder::with(&[("in", &pack(options, &sample()))]);
        for blocks in [1, 2000, 11_000] {
            folder.shell(&format!("ulimit -f {blocks}; strz -d in -o out")).ends(1, "write");
            assert_eq!(folder.names(), ["in"]);
        }
    }
}
