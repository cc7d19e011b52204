use crate::common::*;
use std::io::Cursor;
use strz::{Codec, DecodeOptions, Format, Index, Options};

type Losses = Vec<(u64, Option<u64>)>;

fn recover(packed: &[u8]) -> strz::Result<(Vec<u8>, Losses)> {
    let mut output = Vec::new();
    let recovery = strz::recover(Cursor::new(packed), &mut output, &DecodeOptions::new())?;
    assert_eq!(recovery.output_size(), output.len() as u64);
    Ok((output, recovery.losses().iter().map(|loss| (loss.offset(), loss.size())).collect()))
}

/// Asserts that the output is `data` with zeros in just the reported holes, and returns the losses.
#[track_caller]
fn losses_of(packed: &[u8], data: &[u8]) -> Losses {
    let (output, losses) = recover(packed).unwrap();
    let mut expected = data.to_vec();
    for &(offset, size) in &losses {
        expected[offset as usize..][..size.unwrap_or(0) as usize].fill(0);
    }
    let is_open_ended = losses.last() == Some(&(output.len() as u64, None));
    assert!(output == expected || (is_open_ended && expected.starts_with(&output)), "{losses:?}");
    losses
}

fn packed(data: &[u8]) -> Vec<u8> {
    Options::new().block_size(1000).compress(data).unwrap()
}

fn wiped(packed: &[u8], ranges: &[std::ops::Range<usize>]) -> Vec<u8> {
    let mut packed = packed.to_vec();
    ranges.iter().for_each(|range| packed[range.clone()].fill(0xaa));
    packed
}

#[test]
fn damage_outside_the_blocks_loses_nothing() {
    let data = prose(1, 4500);
    let packed = packed(&data);
    let (records, len) = (record_offsets(&packed), packed.len());
    let end = len - usize::from(packed[len - 1]);
    let inserted = [&packed[..records[2]], &[7; 500], &packed[records[2]..]].concat();
    let moved = [
        &packed[..records[1]],
        &packed[records[2]..records[3]],
        &packed[records[1]..records[2]],
        &packed[records[3]..],
    ]
    .concat();
    let padded = [&packed[..], &[0; 999]].concat();
    for damaged in [
        padded,
        wiped(&packed, &[0..13, records[5]..end]),
        wiped(&packed, &[0..2, end..len]),
        inserted,
        moved,
    ] {
        assert_eq!(losses_of(&damaged, &data), []);
    }
    assert_eq!(losses_of(&wiped(&packed, &[0..13, records[5]..len]), &data), [(4500, None)]);
    assert_eq!(losses_of(&strz::compress(b"").unwrap(), b""), []);
    assert!(recover(&noise(1, 9000)).is_err() && recover(b"").is_err() && recover(&packed[..20]).is_err());
}

#[test]
fn damage_costs_only_the_blocks_that_it_touches() {
    let mut rng = fastrand::Rng::with_seed(22);
    // The stored part is a strz file, whose blocks must not be taken for ours.
    let data = [prose(1, 20_000), packed(&noise(1, 15_000)), log(1, 30_000)].concat();
    let packed = Options::new().block_size(3000).compress(&data).unwrap();
    let index = Index::read(Cursor::new(&packed)).unwrap();
    for round in 0..600 {
        let start = rng.usize(..packed.len());
        let (end, inserted) = match round % 4 {
            0 => (start + 4096, vec![0; 4096]),
            1 => (start + rng.usize(1..3000), Vec::new()),
            2 => (start, noise(round, rng.usize(1..3000))),
            _ => (packed.len(), Vec::new()),
        };
        let damaged = [&packed[..start], &inserted, &packed[end.min(packed.len())..]].concat();
        let is_spared = |block: &&strz::BlockInfo| {
            block.compressed_range().end <= start as u64 || block.compressed_range().start >= end as u64
        };
        let mut spared =
            index.blocks().iter().filter(is_spared).map(|block| block.original_range()).peekable();
        if spared.peek().is_some() {
            let losses = losses_of(&damaged, &data);
            let is_lost = |at: u64| {
                losses.iter().any(|&(offset, size)| {
                    (offset..size.map_or(u64::MAX, |size| offset + size)).contains(&at)
                })
            };
            assert!(
                spared.all(|block| !is_lost(block.start)) || losses[0] == (0, None),
                "round {round}: {losses:?}"
            );
        }
    }
}

#[test]
fn a_stored_file_is_not_passed_off_as_the_contents() {
    for inner in [packed(&noise(1, 5000)), oracle_bzip(&noise(1, 5000), 9)] {
        let outer = Options::new().codec(Codec::Store).compress(&inner).unwrap();
        let (output, losses) = recover(&wiped(&outer, &[0..9, 13..30])).unwrap();
        assert!(output == vec![0; inner.len()] && losses == [(0, Some(inner.len() as u64))]);
    }
}

#[test]
fn concatenated_streams_keep_their_places_or_say_that_they_cannot() {
    let (a, b) = (prose(1, 1500), log(1, 5000));
    let (first, both) = (packed(&a).len(), [packed(&a), packed(&b)].concat());
    let records = record_offsets(&both);
    assert_eq!(
        losses_of(&wiped(&both, &[13..20, first..first + 20]), &[&a[..], &b].concat()),
        [(0, Some(1000)), (1500, Some(1000))]
    );

    // The boundary is gone, and with it the length of the first stream.
    for next_intact in [4, 5] {
        let (output, losses) =
            recover(&wiped(&both, &[records[1]..first, first..records[next_intact]])).unwrap();
        let hole = 1000 * (next_intact - 3);
        assert_eq!(losses, [(1000, None), (1000, Some(hole as u64))]);
        assert!(output == [&a[..1000], &vec![0; hole], &b[hole..]].concat());
    }
    assert_eq!(recover(&wiped(&both, &[0..9, 9..first])).unwrap(), (b, vec![(0, None)]));
}

#[test]
fn blocks_of_two_versions_are_saved_and_not_passed_off_as_one() {
    let (old, new) = (log(1, 6000), log(2, 6000));
    for codec in [Codec::Store, Codec::Bwt] {
        let pack = |data| Options::new().codec(codec).block_size(1000).compress(data).unwrap();
        let (mut file, overwriting, mut output) = (pack(&old), pack(&new), Vec::new());
        let (cut, old_starts) = (record_offsets(&overwriting)[2], record_offsets(&file));
        file[..cut].copy_from_slice(&overwriting[..cut]);
        let recovery = strz::recover(Cursor::new(&file), &mut output, &DecodeOptions::new()).unwrap();
        let first_old = 1000 * old_starts.iter().position(|&start| start >= cut).unwrap();
        assert!(output[..2000] == new[..2000] && output[first_old..] == old[first_old..]);
        assert_eq!((recovery.mixed().len(), recovery.mixed()[0].clone()), (1, 0..6000));
        assert_eq!((recovery.losses()[0].offset(), recovery.losses()[0].size()), (0, None));
    }
}

#[test]
fn bz2_blocks_come_in_order_around_the_damage() {
    let data = prose(1, 450_000);
    let packed = Options::new().format(Format::Bz2).level(1).compress(&data).unwrap();
    let index = Index::scan(&packed[..], &DecodeOptions::new()).unwrap();
    assert_eq!((index.blocks().len(), index.original_size()), (5, 450_000));
    for block in index.blocks() {
        let (lost, at) = (block.original_range(), block.compressed_range().start as usize + 1);
        let expected =
            ([&data[..lost.start as usize], &data[lost.end as usize..]].concat(), vec![(lost.start, None)]);
        let removed = [&packed[..at + 500], &packed[at + 777..]].concat();
        for damaged in [
            wiped(&packed, &[at..at + 9, at + 9..at + 4096]),
            wiped(&packed, &[0..4, at + 3000..at + 3001]),
            removed,
        ] {
            assert!(recover(&damaged).unwrap() == expected);
        }
    }
    assert_eq!(
        losses_of(&[&wiped(&packed, &[0..1, 3..4])[..], &packed, &[0; 99]].concat(), &data.repeat(2)),
        []
    );
    assert_eq!(
        recover(&[&packed[..], b"gap", &packed].concat()).unwrap(),
        (data.repeat(2), vec![(450_000, None)])
    );
    assert_eq!(losses_of(&packed[..packed.len() / 2], &data).len(), 1);
}
