//! Seeking in `.bz2` files, saved indexes, and dividing files among workers.

use crate::common::*;
use fastrand::Rng;
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::time::{Duration, SystemTime};
use strz::{DecodeOptions, ErrorKind, Fingerprint, Format, Index, Options, PartDecoder, SeekableDecoder};

/// Several streams with empty ones among them, a block of 3 MB, and blocks whose byte set spells the block magic.
fn varied(format: Format) -> (Vec<u8>, Vec<u8>) {
    let magic_bytes: Vec<u8> = (0..48).filter(|bit| 0x3141_5926_5359u64 >> (47 - bit) & 1 == 1).collect();
    let false_magics = noise(1, 250_000)
        .iter()
        .enumerate()
        .map(|(at, &byte)| magic_bytes[usize::from(byte) % 10 + at % 2 * 10])
        .collect();
    let parts = [
        vec![],
        log(1, 450_000),
        vec![],
        false_magics,
        [vec![0; 3_000_000], prose(1, 150_000)].concat(),
        vec![],
    ];
    let options = Options::new().format(format).level(1);
    (parts.iter().flat_map(|part| options.compress(part).unwrap()).collect(), parts.concat())
}

fn fingerprint(packed: &[u8], seconds: u64) -> Fingerprint {
    Fingerprint::new(Cursor::new(packed), Some(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)))
        .unwrap()
}

#[test]
fn seeks_in_bz2_agree_with_the_data_by_a_saved_index() {
    let ((packed, data), mut rng, mut saved) = (varied(Format::Bz2), Rng::with_seed(1), Vec::new());
    let index = Index::read(Cursor::new(&packed)).unwrap();
    index.save(&fingerprint(&packed, 9), &mut saved).unwrap();
    assert!(saved.len() < 30 + 13 * index.blocks().len() && index.stream_count() == 6);
    assert_eq!(Index::load(&saved[..], &fingerprint(&packed, 9)).unwrap(), index);
    for threads in [1, 3] {
        let options = DecodeOptions::new().threads(threads);
        let mut decoder = SeekableDecoder::with_index(Cursor::new(&packed), index.clone(), &options).unwrap();
        for _ in 0..60 {
            let (start, len, mut part) =
                (rng.usize(..data.len()), rng.usize(..600_000) >> rng.u32(..9), Vec::new());
            decoder.seek(SeekFrom::Start(start as u64)).unwrap();
            (&mut decoder).take(len as u64).read_to_end(&mut part).unwrap();
            assert!(part == data[start..data.len().min(start + len)]);
        }
    }
}

#[test]
fn a_stale_or_damaged_index_is_refused() {
    let streams = [b"first stream", b"other stream"].map(|data| oracle_bzip(data, 9));
    let (packed, mut saved) = (streams.concat(), Vec::new());
    let index = Index::read(Cursor::new(&packed)).unwrap();
    index.save(&fingerprint(&packed, 9), &mut saved).unwrap();
    let swapped = [&streams[1][..], &streams[0]].concat();
    for other in [fingerprint(&packed, 10), fingerprint(&swapped, 9), fingerprint(&packed.repeat(2), 9)] {
        assert_eq!(Index::load(&saved[..], &other).unwrap_err().kind(), ErrorKind::StaleIndex);
    }
    for at in 0..saved.len() {
        let flipped = [&saved[..at], &[saved[at] ^ 4], &saved[at + 1..]].concat();
        for damaged in [&flipped[..], &saved[..at]] {
            assert!(Index::load(damaged, &fingerprint(&packed, 9)).unwrap_err().is_bad_input());
        }
    }
    let (read, ending) =
        drain(SeekableDecoder::with_index(Cursor::new(&swapped), index, &DecodeOptions::new()).unwrap());
    assert!(read.is_empty() && ending.is_err());
}

/// The parts between seeded cuts, some of them right at a block's start.
fn parts(
    packed: &[u8],
    starts: &[u64],
    rng: &mut Rng,
    whole_lines: bool,
) -> Vec<(Vec<u8>, strz::Result<()>)> {
    let mut cuts = vec![0, packed.len() as u64];
    for _ in 0..rng.usize(1..14) {
        let at_a_block = starts[rng.usize(..starts.len())] + rng.u64(..3) - 1;
        cuts.push(if rng.bool() {
            at_a_block
        } else {
            rng.u64(..packed.len() as u64) >> rng.u32(..3).pow(3)
        });
    }
    cuts.sort_unstable();
    let options = DecodeOptions::new().threads(rng.usize(1..4));
    let open = if whole_lines { PartDecoder::whole_lines } else { PartDecoder::new };
    let read = |cut: &[u64]| {
        open(Cursor::new(packed), cut[0]..cut[1], &options)
            .map_or_else(|error| (Vec::new(), Err(error)), drain)
    };
    cuts.windows(2).map(read).collect()
}

fn block_starts(packed: &[u8]) -> Vec<u64> {
    Index::read(Cursor::new(packed))
        .unwrap()
        .blocks()
        .iter()
        .map(|block| block.compressed_range().start)
        .collect()
}

#[test]
fn any_partition_yields_every_block_and_every_line_once() {
    for format in [Format::Strz, Format::Bz2] {
        let ((packed, data), mut rng) = (varied(format), Rng::with_seed(2));
        let starts = block_starts(&packed);
        for round in 0..30 {
            let (whole_lines, mut joined) = (round % 2 == 1, Vec::new());
            for (part, ending) in parts(&packed, &starts, &mut rng, whole_lines) {
                assert!(!whole_lines || part.is_empty() || joined.last().is_none_or(|&last| last == b'\n'));
                ending.unwrap();
                joined.extend(part);
            }
            assert!(joined == data, "{format}, round {round}");
        }
    }
}

#[test]
fn damage_is_an_error_in_some_part() {
    let (packed, mut rng) = (oracle_bzip(&log(1, 250_000), 1).repeat(2), Rng::with_seed(3));
    let starts = block_starts(&packed);
    for round in 0..120 {
        let mut damaged = packed.clone();
        // In the magic, the checksum, the tables or the symbols; or the file is cut there.
        let at = starts[round % starts.len()] as usize + [1, 3, 7, 30, 3000][round / 6 % 5];
        if round < 90 {
            damaged[at] ^= 0x10
        } else {
            damaged.truncate(at)
        }
        let endings = parts(&damaged, &starts, &mut rng, round % 4 == 0);
        assert!(endings.iter().any(|(_, ending)| ending.is_err()), "round {round}");
    }
}

#[test]
fn a_line_is_kept_wherever_a_block_ends_in_it() {
    // No byte comes four times in a row, so a `.bz2` block ends at a fixed offset too.
    let lines: String = (0..30_000).map(|number| format!("{:03x}-\n", number % 4096)).collect();
    for (format, block_size) in [(Format::Strz, 50_000), (Format::Bz2, 100_000)] {
        for data in (0..5).map(|skipped| &lines.as_bytes()[skipped..]) {
            let packed = Options::new().format(format).block_size(block_size).compress(data).unwrap();
            let part = |range| {
                let (bytes, ending) = drain(
                    PartDecoder::whole_lines(Cursor::new(&packed), range, &DecodeOptions::new()).unwrap(),
                );
                assert!(ending.is_ok() && bytes.ends_with(b"\n"));
                bytes
            };
            assert!([part(0..100), part(100..u64::MAX)].concat() == data, "{format:?}");
        }
    }
}

/// Where the records end when `data` is split from left to right.
fn record_ends(data: &[u8], delimiter: &[u8]) -> Vec<usize> {
    let (mut ends, mut at) = (vec![0, data.len()], 0);
    while at < data.len() {
        let is_delimiter = data[at..].starts_with(delimiter);
        at += if is_delimiter { delimiter.len() } else { 1 };
        ends.extend(is_delimiter.then_some(at));
    }
    ends
}

#[test]
fn parts_are_cut_only_between_records_whatever_the_delimiter() {
    let (mut rng, long) = (Rng::with_seed(4), noise(1, 90));
    let delimiters: [&[u8]; 7] = [b"a", b"ab", b"aa", b"aba", b"aabaa", b"</page>", &long];
    for round in 0..140 {
        let (delimiter, format) = (delimiters[round % 7], [Format::Strz, Format::Bz2][round % 2]);
        let mut data = Vec::new();
        for _ in 0..rng.usize(..40) {
            let filler = b"c".repeat(rng.usize(..200) >> rng.u32(..8));
            let pieces = [delimiter, &delimiter[..rng.usize(..delimiter.len())], b"a", b"b", &filler];
            data.extend(pieces[rng.usize(..5)]);
        }
        // A stream for every few bytes puts the ends of blocks everywhere.
        let (options, mut packed) = (Options::new().format(format).level(1), Vec::new());
        let mut encode = |bytes: &[u8]| packed.extend(options.compress(bytes).unwrap());
        data.chunks(1 + data.len() / rng.usize(1..25)).chain([&[][..]]).for_each(&mut encode);
        let (ends, step, mut joined, mut used) =
            (record_ends(&data, delimiter), rng.u64(10..150), Vec::new(), 0);
        for start in (0..packed.len() as u64).step_by(step as usize) {
            let options = DecodeOptions::new().threads(1);
            let part =
                PartDecoder::whole_records(Cursor::new(&packed), start..start + step, delimiter, &options);
            used += usize::from(part.unwrap().read_to_end(&mut joined).unwrap() > 0);
            assert!(ends.contains(&joined.len()), "round {round}");
        }
        assert!(joined == data, "round {round}");
        assert!(
            delimiter != b"a" || ends.len() < 12 || packed.len() < 600 || used > 1,
            "the work is divided"
        );
    }
    let refusal = PartDecoder::whole_records(Cursor::new([]), .., b"", &DecodeOptions::new()).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::InvalidOptions);
}
