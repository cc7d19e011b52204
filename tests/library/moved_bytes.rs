//! Repair and recovery where bytes were inserted, removed, repeated or swapped.

use crate::common::damage::{Archive, Damage, PAGE, damaged};
use crate::common::*;
use fastrand::Rng;
use std::io::Cursor;
use strz::{Codec, DecodeOptions, ErrorKind, Index, Options, Recovery};

/// `STRZ_ROUNDS` asks for more.
fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("STRZ_ROUNDS").map_or(300, |rounds| rounds.parse().unwrap())
}

fn repaired(file: &[u8]) -> strz::Result<Vec<u8>> {
    let mut output = Vec::new();
    let repair = strz::repair(Cursor::new(file), &mut output, &DecodeOptions::new())?;
    assert_eq!((repair.size(), repair.mended().is_empty()), (output.len() as u64, output == file));
    Ok(output)
}

fn recovered(file: &[u8]) -> (Vec<u8>, Recovery) {
    let mut output = Vec::new();
    let recovery = strz::recover(Cursor::new(file), &mut output, &DecodeOptions::new()).unwrap();
    (output, recovery)
}

fn stored(seed: u64, len: usize) -> Vec<u8> {
    Options::new().codec(Codec::Store).parity(5).compress(&noise(seed, len)).unwrap()
}

#[track_caller]
fn assert_mends(file: &[u8], damage: &[Damage]) {
    assert!(
        repaired(&damaged(file, damage)).map_err(|error| format!("{error}: {damage:?}")).unwrap() == file,
        "{damage:?}"
    );
}

#[track_caller]
fn assert_refuses(file: &[u8]) {
    assert_eq!(repaired(file).map(|output| output.len()).unwrap_err().kind(), ErrorKind::Damaged);
    assert!(!recovered(file).1.losses().is_empty());
}

#[test]
fn damage_within_the_limits_gives_the_original() {
    for seed in seeds() {
        let rng = &mut Rng::with_seed(seed);
        let archive = Archive::random(rng);
        let damage = archive.mendable_damage(rng);
        let (file, case) =
            (damaged(&archive.file, &damage), format!("seed {seed}: {damage:?} in {:?}", archive.streams));
        assert!(
            repaired(&file).map_err(|error| format!("{error}; {case}")).unwrap() == archive.file,
            "{case}"
        );
        let (output, recovery) = recovered(&file);
        assert!(output == archive.contents && recovery.losses().is_empty(), "{case}");
    }
}

#[test]
fn any_damage_gives_the_original_or_a_refusal_and_recovery_loses_no_intact_block() {
    let mut refusals = 0;
    for seed in seeds() {
        let rng = &mut Rng::with_seed(seed);
        let archive = Archive::random(rng);
        let damage = archive.any_damage(rng);
        let (file, case) =
            (damaged(&archive.file, &damage), format!("seed {seed}: {damage:?} in {:?}", archive.streams));
        match repaired(&file) {
            Ok(output) => assert!(output == archive.file, "{case}"),
            Err(error) => refusals += u64::from(error.kind() == ErrorKind::Damaged),
        }

        let blocks = Index::read(Cursor::new(&archive.file)).unwrap().blocks().to_vec();
        let is_spared = |block: &&strz::BlockInfo| {
            let bytes = Damage::Zeroed(
                block.compressed_range().start as usize..block.compressed_range().end as usize,
            );
            block.span_start().is_none() && !damage.iter().any(|damage| damage.is_near(&bytes, 0))
        };
        let spared: Vec<_> = blocks.iter().filter(is_spared).map(strz::BlockInfo::original_range).collect();
        if spared.is_empty() {
            continue;
        }
        let (output, recovery) = recovered(&file);
        let spared_len: u64 = spared.iter().map(|block| block.end - block.start).sum();
        assert!((spared_len..=archive.contents.len() as u64).contains(&recovery.recovered_size()), "{case}");
        // Blocks that were swapped into another stream can go back only if their own index is in its place.
        let stream_at = |at: usize| archive.streams.iter().position(|stream| stream.range.contains(&at));
        let crosses = |damage: &Damage| matches!(damage, Damage::Swapped(a, b) if stream_at(a.start.min(b.start)) != stream_at(a.end.max(b.end) - 1));
        if damage.iter().any(crosses) && !recovery.losses().is_empty() {
            continue;
        }
        // Up to the first loss of unknown size, the output is the original with just the reported holes.
        let mut expected = archive.contents.clone();
        let first_unknown =
            recovery.losses().iter().find(|loss| loss.size().is_none()).map(|loss| loss.offset() as usize);
        for loss in recovery.losses().iter().take_while(|loss| loss.size().is_some()) {
            let hole = loss.offset()..loss.offset() + loss.size().unwrap();
            assert!(
                first_unknown.is_some() || !spared.iter().any(|block| hole.contains(&block.start)),
                "{case}"
            );
            expected.iter_mut().take(hole.end as usize).skip(hole.start as usize).for_each(|byte| *byte = 0);
        }
        let is_in_place =
            first_unknown.map_or(output == expected, |len| expected.starts_with(&output[..len]));
        assert!(is_in_place, "{case}: {recovery:?}");
    }
    assert!(refusals > seeds().end / 5, "{refusals}");
}

#[test]
fn a_byte_or_a_page_can_move_at_any_edge() {
    let (plain, stream) = (strz::compress(b"a small neighbour").unwrap(), stored(1, 400_000));
    let data_end = record_offsets(&stream)[1];
    for (before, after) in [(&[][..], &[][..]), (&plain, &plain), (&stored(2, 400_000), &stream)] {
        let file = [before, &stream, after].concat();
        for len in [1, 512, PAGE] {
            let near_the_end = [0, 1, 5, 14, 30].map(|back| stream.len() - len - back);
            for start in [0, 1, 5, 13, 20, 2048, data_end - 9, data_end, data_end + 3000]
                .into_iter()
                .chain(near_the_end)
            {
                let (place, middle) =
                    (before.len() + start..before.len() + start + len, before.len() + 200_000);
                assert_mends(&file, &[Damage::Removed(place.clone())]);
                assert_mends(&file, &[Damage::Repeated(place.clone())]);
                assert_mends(&file, &[Damage::Inserted(place.start, len)]);
                assert_mends(&file, &[Damage::Inserted(place.end, len)]);
                assert_mends(&file, &[Damage::Swapped(place, middle..middle + len)]);
            }
        }
    }
}

#[test]
fn bytes_can_move_in_every_group_of_a_long_stream() {
    let file = Options::new().codec(Codec::Store).parity(40).compress(&noise(1, 80_000_000)).unwrap();
    let mut damage: Vec<_> = (1..file.len() / 9_000_000)
        .map(|number| number * 9_000_000)
        .map(|at| Damage::Removed(at..at + PAGE))
        .collect();
    damage.extend([Damage::Inserted(40_000_000, 3_000_000), Damage::Repeated(10_000_000..12_000_000)]);
    assert_mends(&file, &damage);

    // With one group beyond repair, the others are still mended.
    damage.push(Damage::Removed(100_000..8_900_000));
    damage.push(Damage::Zeroed(13_000_000..17_000_000));
    let (output, recovery) = recovered(&damaged(&file, &damage));
    assert!(output[26_000_000..] == noise(1, 80_000_000)[26_000_000..]);
    assert!(recovery.losses().iter().all(|loss| loss.size().is_some()));
}

#[test]
fn a_transfer_in_text_mode_is_mended() {
    let file = Options::new().codec(Codec::Store).parity(10).compress(&noise(1, 3_000_000)).unwrap();
    let returns = memchr::memmem::find_iter(&file, b"\r\n").map(|at| Damage::Removed(at..at + 1));
    assert_mends(&file, &returns.collect::<Vec<_>>());
}

#[test]
fn whole_parity_records_can_be_repeated_or_change_places() {
    for file in [stored(1, 17), stored(1, 400_000)] {
        let &[.., a, b, c] = &record_offsets(&file)[..] else { panic!("there are two parity records") };
        assert_mends(&file, &[Damage::Repeated(a..b)]);
        assert_mends(&file, &[Damage::Swapped(a..b, b..c)]);
    }
}

#[test]
fn what_may_have_been_a_stream_is_never_dropped() {
    let (small, large) = (strz::compress(&prose(1, 300)).unwrap(), stored(1, 400_000));
    let (after_large, file) = (large.len(), [&large[..], &small, &large, &small].concat());
    let last = file.len() - small.len();
    for damage in [
        Damage::Overwritten(after_large + 50..after_large + 51),
        Damage::Overwritten(after_large - 100..after_large + small.len()),
        Damage::Zeroed(after_large - 100..after_large + PAGE),
        Damage::Overwritten(after_large + 5..after_large + PAGE),
        Damage::Overwritten(after_large..after_large + small.len() - 20),
        Damage::Zeroed(last - 100..file.len()),
        Damage::Removed(last + 3..file.len()),
    ] {
        assert_refuses(&damaged(&file, &[damage]));
    }
    assert_refuses(&[&large[..], &oracle_bzip(b"other data", 9)].concat());
    assert_refuses(&[&noise(1, 999)[..], &small].concat());
    // The second copy is beyond repair, and is no mere repetition.
    assert_refuses(&damaged(&large.repeat(2), &[Damage::Overwritten(after_large..after_large + 100_000)]));
    // Parity could restore the old version, but only by dropping intact blocks of the new.
    let [old, new] =
        [1, 2].map(|seed| Options::new().block_size(1000).parity(20).compress(&noise(seed, 99_000)).unwrap());
    assert_refuses(&[&new[..5000], &old[5000..]].concat());
}

#[test]
fn repeated_and_swapped_pages_cost_a_stream_without_parity_only_their_blocks() {
    let data = log(1, 200_000);
    let file = Options::new().block_size(5000).compress(&data).unwrap();
    let (first, last, middle) = (0..PAGE, file.len() - PAGE..file.len(), 3 * PAGE..4 * PAGE);
    for (damage, most_lost) in [
        (Damage::Repeated(last.clone()), 0),
        (Damage::Repeated(first.clone()), 0),
        (Damage::Repeated(middle.clone()), 0),
        (Damage::Swapped(first, middle.clone()), 15_000),
        (Damage::Swapped(middle, last), 15_000),
    ] {
        let (output, recovery) = recovered(&damaged(&file, std::slice::from_ref(&damage)));
        let lost: Option<u64> = recovery.losses().iter().map(|loss| loss.size()).sum();
        assert!(
            lost.is_some_and(|lost| lost <= most_lost) && output.len() == data.len(),
            "{damage:?}: {recovery:?}"
        );
    }
}
