//! Seeded files of several streams, and damage of every kind to them.

use super::{hard, noise, record_offsets};
use fastrand::Rng;
use std::ops::Range;
use strz::{Codec, Options};

pub const PAGE: usize = 4096;

/// One change to a file. Offsets are those of the intact file.
#[derive(Clone, Debug)]
pub enum Damage {
    Overwritten(Range<usize>),
    Zeroed(Range<usize>),
    Removed(Range<usize>),
    /// So many bytes of noise at this offset.
    Inserted(usize, usize),
    Repeated(Range<usize>),
    Swapped(Range<usize>, Range<usize>),
}

impl Damage {
    /// Of any kind, within `range`, and of up to `most` bytes at each place.
    pub fn random(rng: &mut Rng, range: Range<usize>, most: usize) -> Self {
        let len = most.min([1, PAGE, hard::up_to(rng, most)][rng.usize(..3)]);
        let place = |rng: &mut Rng| {
            let slack = range.len() - len;
            let near_an_end = hard::up_to(rng, slack.min(100) + 1) - 1;
            let start =
                range.start + [near_an_end, slack - near_an_end, rng.usize(..=slack)][rng.usize(..8).min(2)];
            start..start + len
        };
        let (first, second) = (place(rng), place(rng));
        match rng.u8(..6) {
            0 => Self::Overwritten(first),
            1 => Self::Zeroed(first),
            2 => Self::Removed(first),
            3 => Self::Inserted(first.start, len),
            4 if first.end <= second.start || second.end <= first.start => Self::Swapped(first, second),
            _ => Self::Repeated(first),
        }
    }

    /// The bytes that it is about.
    pub fn places(&self) -> Vec<Range<usize>> {
        match self.clone() {
            Self::Overwritten(range) | Self::Zeroed(range) | Self::Removed(range) | Self::Repeated(range) => {
                vec![range]
            }
            Self::Inserted(at, _) => std::iter::once(at..at).collect(),
            Self::Swapped(first, second) => vec![first, second],
        }
    }

    /// Whether it comes within `distance` of `other`.
    pub fn is_near(&self, other: &Self, distance: usize) -> bool {
        let are_near =
            |a: &Range<usize>, b: &Range<usize>| a.start <= b.end + distance && b.start <= a.end + distance;
        self.places().iter().any(|a| other.places().iter().any(|b| are_near(a, b)))
    }

    /// Each stretch of `file` that it replaces, with what takes its place.
    fn edits(&self, file: &[u8]) -> Vec<(Range<usize>, Vec<u8>)> {
        // Noise that starts with a letter is not taken for the start of a stream.
        let junk = |at: usize, len| [b"j", &noise(at as u64, len - 1)[..]].concat();
        match self.clone() {
            Self::Overwritten(range) => vec![(range.clone(), junk(range.start, range.len()))],
            Self::Zeroed(range) => vec![(range.clone(), vec![0; range.len()])],
            Self::Removed(range) => vec![(range, Vec::new())],
            Self::Inserted(at, len) => vec![(at..at, junk(at, len))],
            Self::Repeated(range) => vec![(range.clone(), file[range].repeat(2))],
            Self::Swapped(a, b) => vec![(a.clone(), file[b.clone()].to_vec()), (b, file[a].to_vec())],
        }
    }
}

/// `file` with all of `damage`, whose places are apart.
pub fn damaged(file: &[u8], damage: &[Damage]) -> Vec<u8> {
    let mut edits: Vec<_> = damage.iter().flat_map(|damage| damage.edits(file)).collect();
    edits.sort_by_key(|(range, _)| std::cmp::Reverse(range.start));
    let mut damaged = file.to_vec();
    edits.into_iter().for_each(|(range, bytes)| _ = damaged.splice(range, bytes));
    damaged
}

/// One stream of an [`Archive`].
#[derive(Debug)]
pub struct Stream {
    pub range: Range<usize>,
    /// The number of its parity records, and the length of a shard.
    pub parity: Option<(usize, usize)>,
    /// Where its index starts, if its data is so repetitive that moved bytes cannot be placed without that.
    needed_index: Option<usize>,
}

/// A file of one to three streams.
pub struct Archive {
    pub contents: Vec<u8>,
    pub file: Vec<u8>,
    pub streams: Vec<Stream>,
}

impl Archive {
    /// One stream at least has parity, and none is shorter than 20 kB.
    pub fn random(rng: &mut Rng) -> Self {
        let (mut archive, count) =
            (Self { contents: Vec::new(), file: Vec::new(), streams: Vec::new() }, rng.usize(1..=3));
        let protected = rng.usize(..count);
        for number in 0..count {
            let len = 20_000 + hard::up_to(rng, 400_000);
            let is_repetitive = rng.bool();
            let rest =
                if is_repetitive { hard::spliced(rng, len) } else { hard::Kind::Text.generate(rng, len) };
            let data = [noise(rng.u64(..), len / 8 + 20_000), rest].concat();
            let codec = rng.choice([Codec::Store, Codec::Store, Codec::Lz77, Codec::Bwt]).unwrap();
            let mut options =
                Options::new().codec(codec).block_size(rng.choice([1000, 9000, 100_000, 900_000]).unwrap());
            let has_parity = number == protected || rng.bool();
            options =
                if has_parity { options.parity(rng.choice([5, 20, 50, 100]).unwrap()) } else { options };
            options = if rng.u8(..3) == 0 { options.long() } else { options };
            let stream = options.compress(&data).unwrap();
            let records: Vec<_> =
                record_offsets(&stream).into_iter().filter(|&at| stream[at + 4] == 128).collect();
            let parity = records
                .first()
                .map(|&data_len| (records.len(), if data_len < 128 << 10 { 512 } else { 2048 }));
            let start = archive.file.len();
            let needed_index = record_offsets(&stream).last().filter(|_| is_repetitive).map(|at| start + at);
            archive.streams.push(Stream { range: start..start + stream.len(), parity, needed_index });
            archive.file.extend(stream);
            archive.contents.extend(data);
        }
        archive
    }

    /// Damage within the limits that docs/damage.md states, in up to ten places for each stream that has parity.
    pub fn mendable_damage(&self, rng: &mut Rng) -> Vec<Damage> {
        let ends = [0, self.file.len()].into_iter().filter(|_| rng.u8(..8) == 0).collect::<Vec<_>>();
        let mut all: Vec<_> =
            ends.into_iter().map(|at| Damage::Inserted(at, hard::up_to(rng, 9000))).collect();
        for stream in &self.streams {
            let Some((mut shards_left, shard_len)) = stream.parity else { continue };
            shards_left = shards_left * 2 / 3;
            for _ in 0..rng.usize(1..=10) {
                let damage = Damage::random(
                    rng,
                    stream.range.start..stream.needed_index.unwrap_or(stream.range.end),
                    2 * PAGE,
                );
                let cost = match damage {
                    Damage::Repeated(_) => 1,
                    _ => damage.places().iter().map(|place| place.len().div_ceil(shard_len) + 1).sum(),
                };
                let is_at_a_boundary = |damage: &Damage| {
                    let boundaries =
                        self.streams.iter().flat_map(|stream| [stream.range.start, stream.range.end]);
                    boundaries.into_iter().any(|at| damage.is_near(&Damage::Inserted(at, 0), 2 * shard_len))
                };
                let is_apart = |other: &Damage| {
                    let distance =
                        if is_at_a_boundary(&damage) || is_at_a_boundary(other) { 4 * PAGE } else { 0 };
                    !damage.is_near(other, distance)
                };
                if cost <= shards_left && all.iter().all(is_apart) {
                    shards_left -= cost;
                    all.push(damage);
                }
            }
        }
        all
    }

    /// Damage anywhere, which may be far beyond those limits but takes no stream away whole.
    pub fn any_damage(&self, rng: &mut Rng) -> Vec<Damage> {
        let most = self.streams.iter().map(|stream| stream.range.len()).min().unwrap() / 5;
        let mut all: Vec<Damage> = Vec::new();
        for _ in 0..rng.usize(1..=4) {
            let damage = Damage::random(rng, 0..self.file.len(), most);
            if !all.iter().any(|other| damage.is_near(other, 0)) {
                all.push(damage);
            }
        }
        all
    }
}
