//! A stream with a reference holds only what has changed, and is never read with another.

use crate::common::*;
use crate::readers::{IN_ORDER, PARTS, SEEKING, agree};
use crate::reference::decode_file_with;
use fastrand::Rng;
use std::io::{Cursor, Write};
use strz::{Codec, DecodeOptions, Encoder, ErrorKind, Format, Index, Options, Reference};

fn reference(bytes: &[u8]) -> Reference {
    Reference::from_bytes(bytes).unwrap()
}

/// `new` against `old`, which it checks.
fn delta(old: &[u8], new: &[u8], options: Options) -> Vec<u8> {
    let packed = options.reference(reference(old)).compress(new).unwrap();
    assert!(DecodeOptions::new().reference(reference(old)).decompress(&packed).unwrap() == new);
    packed
}

fn versions(len: usize, edits: usize) -> (Vec<u8>, Vec<u8>) {
    let old = hard::logs::traces(&mut Rng::with_seed(1), len);
    (hard::edited(&mut Rng::with_seed(2), &old, edits), old)
}

#[test]
fn hard_inputs_come_back_through_both_decoders() {
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let [len, edits] = [100_000, 300].map(|most| hard::up_to(&mut rng, most) - 1);
        let old = hard::spliced(&mut rng, len);
        let new = [hard::edited(&mut rng, &old, edits), hard::spliced(&mut rng, len / 9)].concat();
        let options = match Codec::ALL.get(seed as usize % 10) {
            Some(&codec) => Options::new().codec(codec),
            None => Options::new(),
        };
        let packed = delta(&old, &new, options.block_size(rng.usize(1000..90_000)).verify(true));
        assert!(decode_file_with(&packed, Some(&old)).unwrap() == new, "seed {seed}");
    }
}

#[test]
fn only_the_changes_cost_and_every_reader_agrees() {
    let (new, old) = versions(2_500_000, 200);
    let packed = delta(&old, &new, Options::new().threads(2));
    assert!(packed.len() < 200 * 50, "{}", packed.len());
    assert!(packed == delta(&old, &new, Options::new().threads(1)));
    assert!(agree(&packed, &DecodeOptions::new().reference(reference(&old))).unwrap() == new);
    let halves_swapped = [&old[1_234_567..], &old[..1_234_567]].concat();
    assert!(delta(&old, &halves_swapped, Options::new()).len() < 300);
}

#[test]
fn rows_that_have_all_changed_still_copy_the_rest() {
    let table = |day: u32| -> Vec<u8> {
        let mut rng = Rng::with_seed(1);
        let row = |number: u32| {
            format!("{number},{},{}\n", hard::logs::identifier(&mut rng, 5, 0), number % 7 * day)
        };
        (0..9000).map(row).collect::<String>().into()
    };
    let (len, alone) =
        (delta(&table(1), &table(99), Options::new()).len(), strz::compress(&table(99)).unwrap().len());
    assert!(len < alone / 5, "{len} of {alone}");
}

#[test]
fn an_unrelated_reference_costs_next_to_nothing() {
    let kinds: [fn(u64) -> Vec<u8>; 5] = [
        |seed| log(seed, 1_000_000),
        |seed| prose(seed, 1_000_000),
        |seed| hard::service_log(&mut Rng::with_seed(seed), 9000),
        |seed| hard::logs::traces(&mut Rng::with_seed(seed), 1_000_000),
        |seed| hard::logs::metrics(&mut Rng::with_seed(seed), 40, 1_000_000),
    ];
    for (number, kind) in kinds.into_iter().enumerate() {
        let (len, alone) =
            (delta(&kind(1), &kind(2), Options::new()).len(), strz::compress(&kind(2)).unwrap().len());
        assert!(len <= alone + alone / 100, "kind {number}: {len} > {alone}");
    }
}

#[test]
fn a_missing_or_wrong_reference_is_named_before_any_output() {
    let (new, old) = versions(1_000_000, 9);
    let packed = delta(&old, &new, Options::new().searchable(true));
    let mut flipped = old.clone();
    *flipped.last_mut().unwrap() ^= 1;
    for wrong in [None, Some(&flipped[..]), Some(&old[1..]), Some(b"")] {
        let options = wrong.map(reference).into_iter().fold(DecodeOptions::new(), DecodeOptions::reference);
        for (name, read) in IN_ORDER.iter().chain(&PARTS).chain(&SEEKING) {
            assert_eq!(read(&packed, &options), Err(ErrorKind::WrongReference), "{name}");
        }
        let mut recovered = Vec::new();
        let error = strz::recover(Cursor::new(&packed), &mut recovered, &options).unwrap_err();
        assert_eq!((error.kind(), recovered.len()), (ErrorKind::WrongReference, 0));
        assert!(error.to_string().contains(&format!("{:08x}", crc32fast::hash(&old))), "{error}");
    }
}

#[test]
fn listing_and_repair_need_no_reference_and_recovery_takes_it() {
    let (new, old) = versions(2_000_000, 300);
    let intact = delta(&old, &new, Options::new().parity(20));
    let id = reference(&old).id().unwrap();
    assert_eq!((id.size(), id.checksum()), (old.len() as u64, crc32fast::hash(&old)));
    assert_eq!(Index::read(Cursor::new(&intact)).unwrap().references(), [id]);
    assert_eq!(Index::scan(&intact[..], &DecodeOptions::new()).unwrap().references(), [id]);

    let (mut damaged, mut repaired) = (intact.clone(), Vec::new());
    damaged[60] ^= 1;
    strz::repair(Cursor::new(&damaged), &mut repaired, &DecodeOptions::new()).unwrap();
    assert!(repaired == intact);

    let (mut headless, mut recovered) = (delta(&old, &new, Options::new()), Vec::new());
    headless[..60].fill(0);
    strz::recover(Cursor::new(headless), &mut recovered, &DecodeOptions::new().reference(reference(&old)))
        .unwrap();
    assert!(recovered[900_000..] == new[900_000..]);
}

#[test]
fn a_compressed_reference_stands_for_its_contents() {
    let (new, old) = versions(200_000, 9);
    let packed = delta(&old, &new, Options::new());
    for format in [Format::Strz, Format::Bz2] {
        let compressed = Options::new().format(format).compress(&old).unwrap();
        assert!(delta(&compressed, &new, Options::new()) == packed);
        assert_eq!(Reference::from_bytes(&compressed[..999]).unwrap_err().kind(), ErrorKind::WrongReference);
    }
    for refused in [&b"\x1f\x8b\x08"[..], &packed] {
        assert_eq!(Reference::from_bytes(refused).unwrap_err().kind(), ErrorKind::WrongReference);
    }
}

#[test]
fn a_reference_that_changes_during_the_work_is_an_error() {
    let (new, old) = versions(2_000_000, 9);
    let changes: [fn(&std::path::Path); 3] = [
        |path| std::fs::File::options().append(true).open(path).unwrap().write_all(b"more").unwrap(),
        |path| std::fs::write(path, b"").unwrap(),
        |path| std::fs::remove_file(path).unwrap(),
    ];
    for change in changes {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("old");
        std::fs::write(&path, &old).unwrap();
        let opened = Reference::open(&path).unwrap();
        let options = Options::new().threads(1).reference(opened.clone());
        let (packed, mut encoder) =
            (options.compress(&new).unwrap(), Encoder::with_options(Vec::new(), &options).unwrap());
        encoder.write_all(&new[..1_900_000]).unwrap();
        change(&path);
        let errors = [
            encoder.finish().unwrap_err(),
            DecodeOptions::new().reference(opened).decompress(&packed).unwrap_err(),
        ];
        assert!(errors.iter().all(|error| error.to_string().contains("reference has changed")), "{errors:?}");
    }
}

#[test]
fn the_index_of_a_long_reference_obeys_the_memory_limit() {
    let options = Options::new().reference(reference(&vec![0; 60_000_000]));
    assert_eq!(
        options.clone().memory_limit(9_000_000).compress(b"new").unwrap_err().kind(),
        ErrorKind::MemoryLimit
    );
    options.memory_limit(20_000_000).compress(b"new").unwrap();
}

#[test]
fn bz2_and_far_repeats_refuse_a_reference() {
    for options in [Options::new().format(Format::Bz2), Options::new().long()] {
        assert_eq!(
            options.reference(reference(b"old")).validate().unwrap_err().kind(),
            ErrorKind::InvalidOptions
        );
    }
}
