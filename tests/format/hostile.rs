//! Input that was made to do harm.

use crate::common::*;
use crate::forge::{self, Record};
use crate::harness::{CODECS, TARGETS, check};
use std::io::{self, Cursor};
use strz::{DecodeOptions, ErrorKind};

fn mutate(rng: &mut fastrand::Rng, bytes: &mut Vec<u8>) {
    // Fields cluster at the start.
    let at = rng.usize(..=bytes.len()) >> [0, 0, 3, 6][rng.usize(..4)];
    let end = bytes.len().min(at + rng.usize(1..40));
    match (rng.u8(..8), bytes.get_mut(at)) {
        (0..3, Some(byte)) => *byte ^= 1 << rng.u8(..8),
        (3 | 4, Some(byte)) => *byte = [0, 1, 0x7f, 0x80, 0xff, rng.u8(..)][rng.usize(..6)],
        (5, _) => _ = bytes.drain(at..end),
        (6, _) => _ = bytes.splice(at..at, bytes[at..end].to_vec()),
        _ => bytes.insert(at, rng.u8(..)),
    }
}

#[test]
fn a_repair_fails_if_its_result_does_not_decode() {
    // Only decoding shows that this block is wrong, and the index could be made again.
    for (stated, is_right) in [(b"banana", true), (b"bandan", false)] {
        let mut file = forge::stream(1000, &[Record::new(0, b"banana", stated)]);
        let index = *record_offsets(&file).last().unwrap();
        file[index] ^= 1;
        assert_eq!(strz::repair(Cursor::new(file), io::sink(), &DecodeOptions::new()).is_ok(), is_right);
    }
}

#[test]
fn a_parity_record_of_another_group_does_not_make_recovery_repeat_blocks() {
    check("repair", &[0x25, 9, 9, 1]);
}

#[test]
fn seeded_mutations_of_every_fuzz_target() {
    let mut rng = fastrand::Rng::with_seed(31);
    for (name, _, seeds) in TARGETS {
        let seeds = seeds();
        for round in 0..if name == "round_trip" { 100 } else { 1000 } {
            let mut input = seeds[round % seeds.len()].clone();
            (0..round / seeds.len() % 4).for_each(|_| mutate(&mut rng, &mut input));
            check(name, &input);
        }
    }
}

#[test]
fn a_bad_payload_under_right_checksums_is_an_error_with_its_place() {
    let data = log(1, 3000);
    for kind in 1..6 {
        let payload = forge::payload(CODECS[usize::from(kind)], &data);
        let cases = [
            (&payload[..payload.len() / 2], &data[..]),
            (&payload, &data[..2999]),
            (&[0xff; 99], &data),
            (&[], &data),
        ];
        for (payload, data) in cases {
            let error =
                strz::decompress(&forge::stream(9000, &[Record::new(kind, payload, data)])).unwrap_err();
            assert_eq!(
                (error.kind(), error.block(), error.offset()),
                (ErrorKind::Damaged, Some(0), Some(13)),
                "{error}"
            );
        }
    }
}

/// Each of these would take far more than the caps allow if it were believed.
#[test]
#[cfg(target_os = "linux")]
fn absurd_sizes_under_right_checksums_are_refused_within_caps_on_memory_and_time() {
    const MAX: u64 = 64 << 20;
    let (header, block) = (forge::header(1, MAX as u32), Record::new(0, b"x", b"x"));
    let claiming = |kind, payload: &[u64]| {
        Record { len: MAX, ..Record::new(kind, &forge::varints(payload), b"") }.to_bytes()
    };
    let tails = [
        Record { len: u64::MAX >> 1, ..block.clone() }.to_bytes(),
        Record { len: MAX, body_len: MAX, ..block.clone() }.to_bytes(),
        Record { offset: 1 << 62, ..block.clone() }.to_bytes(),
        Record { kind: 200, body_len: 1 << 60, ..block.clone() }.to_bytes(),
        forge::index_header(1 << 60),
        forge::trailer(&[], [1 << 60, 1 << 62], 0),
        forge::trailer(&forge::varints(&[0, 1 << 62, 0]), [1, MAX], 0),
        claiming(1, &[0, 1, 0, 0, 0, 0, 0, MAX, 0, 0, 0, 0, 0]),
        claiming(2, &[0, MAX, 0, 0, 0, 0, 0]),
        claiming(3, &[]),
        claiming(4, &[MAX, 0, MAX / 32]),
        claiming(4, &[MAX, 0, 0, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0]),
    ];
    let files =
        tails.map(|tail| [&header[..], &tail].concat()).into_iter().chain([forge::header(1, u32::MAX)]);
    for (number, file) in files.enumerate() {
        let folder = Folder::with(&[("a", &file)]);
        for command in [
            "strz -t a",
            "strz -l a",
            "cat a | strz -l",
            "strz -d --range 0:1 a",
            "strz --recover -c a >/dev/null",
            "strzgrep x a",
        ] {
            let output = folder.shell(&format!("ulimit -t 2; ulimit -d 700000; {command}"));
            assert_eq!(
                output.status.code(),
                Some(2),
                "file {number}, {command}: {}",
                String::from_utf8_lossy(&output.stderr)
            );
        }
        let error = DecodeOptions::new().memory_limit(20_000_000).decompress(&file).unwrap_err();
        assert!(error.is_bad_input() || error.kind() == ErrorKind::MemoryLimit);
    }
}

/// Counts the bytes that are read.
struct Metered<'a>(Cursor<&'a [u8]>, usize);

impl io::Read for Metered<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|len| self.1 += len)
    }
}

impl io::Seek for Metered<'_> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn recovery_reads_input_full_of_markers_only_a_few_times() {
    let claim = Record { len: 900_000, body_len: 900_000, ..Record::new(0, b"", b"") }.to_bytes();
    let open_stream = [forge::header(1, 1000), Record::new(0, b"x", b"x").to_bytes(), vec![1; 99]].concat();
    let gapped_stream = [forge::stream(1000, &[]), vec![1; 99]].concat();
    for unit in [
        forge::MARKER.to_vec(),
        claim,
        forge::header(1, 1000),
        forge::index_header(1 << 40),
        open_stream,
        gapped_stream,
    ] {
        let file = unit.repeat(2_000_000 / unit.len());
        let mut reader = Metered(Cursor::new(&file), 0);
        let _ = strz::recover(&mut reader, io::sink(), &DecodeOptions::new());
        assert!(reader.1 <= 10 * file.len(), "{} bytes read for {unit:02x?}", reader.1);
    }
}

#[test]
#[cfg(unix)]
fn bz2_input_full_of_block_magics_ends_within_a_cap_on_time() {
    let stream = oracle_bzip(&prose(1, 60_000), 9);
    // Bare magics; and the sound start of a block, which decodes on through all the copies after it.
    for unit in [&stream[4..10], &stream[4..600]] {
        let folder = Folder::with(&[("a", &[&stream[..4], &unit.repeat(2_000_000 / unit.len())].concat())]);
        folder.shell("ulimit -t 20; strz -t a").ends(2, "block 0");
        folder.shell("ulimit -t 20; strz --recover -c a").ends(2, "no intact block");
    }
}
