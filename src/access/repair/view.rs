//! A stream's data as it was written: gathered from wherever it lies in the file, and rebuilt where it is lost.

use super::sets::{Set, State, with_payload};
use crate::access::medium::Medium;
use crate::base::memory;
use crate::error::Result;
use crate::parity;
use crate::pipeline::Resources;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{Read, Seek};
use std::ops::Range;

/// How many of the nearest streams a group may prove to be of.
const MAX_CANDIDATES: usize = 2;

/// How to read one stream.
#[derive(Debug)]
pub struct View {
    /// In the stream's order. There are none if it has no parity, and a group that has lost all its parity has none.
    pub sets: Vec<Set>,
    /// The shift of a stream without sets, and otherwise of the first set that was found.
    pub shift: i64,
}

impl View {
    /// A stream without parity that starts at `offset`.
    pub fn plain(offset: u64) -> Self {
        Self { sets: Vec::new(), shift: offset as i64 }
    }

    /// Joins sets into streams. Of two that claim the same place, the one that comes first in `sets` gets it.
    pub fn of_sets(sets: Vec<Set>) -> Vec<Self> {
        let (mut views, mut by_shift) = (Vec::<Self>::new(), BTreeSet::<(i64, usize)>::new());
        for set in sets {
            let (before, after) = (by_shift.range(..(set.shift, 0)).rev(), by_shift.range((set.shift, 0)..));
            let candidates = before.take(MAX_CANDIDATES).chain(after.take(MAX_CANDIDATES)).copied();
            let fitting = candidates.filter_map(|(shift, number)| {
                Some((shift.abs_diff(set.shift), number, views[number].place_for(&set)?))
            });
            match fitting.min() {
                Some((_, number, place)) => views[number].sets.insert(place, set),
                None => {
                    by_shift.insert((set.shift, views.len()));
                    memory::push(&mut views, Self { shift: set.shift, sets: vec![set] });
                }
            }
        }
        views
    }

    /// Where `set` goes among the others, if it can be of this stream.
    fn place_for(&self, set: &Set) -> Option<usize> {
        let place = self.sets.partition_point(|other| other.range().start < set.range().start);
        let precede = |earlier: &Set, later: &Set| {
            let has_same_end = earlier.data_end != 0 && earlier.data_end == later.data_end;
            earlier.group.len() == parity::GROUP_LEN as u64
                && earlier.range().end <= later.range().start
                && earlier.group.percent == later.group.percent
                && (has_same_end
                    || (earlier.data_end == 0 && earlier.shift.abs_diff(later.shift) < later.range().start))
        };
        let follows = place == 0 || precede(&self.sets[place - 1], set);
        (follows && self.sets.get(place).is_none_or(|later| precede(set, later))).then_some(place)
    }

    pub fn percent(&self) -> Option<u32> {
        self.sets.first().map(|set| set.group.percent)
    }

    /// Where the data ends, if a parity record tells.
    pub fn data_end(&self) -> Option<u64> {
        self.sets.iter().map(|set| set.data_end).find(|&end| end > 0)
    }

    /// The part of the stream that its sets cover. Parity between them takes at most as much again as their groups.
    pub fn protected_range(&self) -> Range<u64> {
        let Some((first, last)) = self.sets.first().zip(self.sets.last()) else { return 0..0 };
        let (start, protected) =
            (first.range().start, self.sets.iter().map(|set| set.group.len()).sum::<u64>());
        start..last.range().end.min(start + 3 * protected)
    }

    /// Where the byte at `position` lies, and how many from there on lie with it.
    fn source_of(&self, position: u64) -> (Source, u64) {
        let number = self.sets.partition_point(|set| set.range().end <= position);
        let Some(set) = self.sets.get(number) else {
            let last = self.sets.last().and_then(|set| set.shards.last());
            return (Source { shift: last.map_or(self.shift, |shard| shard.shift), shard: None }, u64::MAX);
        };
        let (shard_len, mut passed) = (set.group.geometry.shard_len as u64, 0);
        for extent in &set.group.extents {
            let within = passed + position.saturating_sub(extent.start);
            let index = (within / shard_len) as usize;
            if position < extent.start {
                return (Source { shift: set.shards[index].shift, shard: None }, extent.start - position);
            } else if position < extent.end {
                let shard = Some((number, index, (within % shard_len) as usize));
                return (
                    Source { shift: set.shards[index].shift, shard },
                    (shard_len - within % shard_len).min(extent.end - position),
                );
            }
            passed += extent.end - extent.start;
        }
        unreachable!("the set's range ends after the position")
    }

    /// The offset in the file that corresponds to `position` in the stream.
    pub fn offset_of(&self, position: u64) -> i64 {
        position as i64 + self.source_of(position).0.shift
    }
}

struct Source {
    shift: i64,
    /// If parity protects the byte: its set, its shard, and its place in that.
    shard: Option<(usize, usize, usize)>,
}

/// Rebuilt shards, by their index.
type Patches = BTreeMap<usize, Vec<u8>>;

/// Reads views, and rebuilds their lost shards a group at a time.
pub struct Mender<R> {
    pub medium: Medium<R>,
    pub views: Vec<View>,
    pub resources: Resources,
    /// The two sets that were rebuilt last, each by its view and its number there.
    rebuilt: [((usize, usize), Patches); 2],
}

impl<R: Read + Seek> Mender<R> {
    pub fn new(medium: Medium<R>, views: Vec<View>, resources: Resources) -> Self {
        Self { medium, views, resources, rebuilt: [(); 2].map(|()| ((usize::MAX, 0), Patches::new())) }
    }

    /// These bytes of the stream of `view`. What can be neither found nor rebuilt may be anything.
    pub fn read_at(&mut self, view: usize, range: Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = memory::zeroed((range.end - range.start) as usize);
        self.fill(view, range.start, &mut bytes).map(|()| bytes)
    }

    pub fn fill(&mut self, view: usize, mut position: u64, mut out: &mut [u8]) -> Result<()> {
        while !out.is_empty() {
            let (Source { shift, shard }, len) = self.views[view].source_of(position);
            let part = out.split_off_mut(..len.min(out.len() as u64) as usize).expect("it is no longer");
            let doubtful = shard
                .filter(|&(set, index, _)| self.views[view].sets[set].shards[index].state != State::Found);
            let patch = match doubtful {
                Some((set, index, within)) => {
                    self.patches(view, set)?.get(&index).map(|patch| &patch[within..])
                }
                None => None,
            };
            match patch {
                Some(patch) => part.copy_from_slice(&patch[..part.len()]),
                None => self.medium.fill(position as i64 + shift, part)?,
            }
            position += part.len() as u64;
        }
        Ok(())
    }

    fn patches(&mut self, view: usize, number: usize) -> Result<&Patches> {
        if self.rebuilt[0].0 != (view, number) {
            self.rebuilt.swap(0, 1);
        }
        if self.rebuilt[0].0 != (view, number) {
            let set = &self.views[view].sets[number];
            self.rebuilt[0] = ((usize::MAX, 0), Patches::new());
            self.resources.admit(
                "its parity",
                parity::footprint(set.group.len(), set.group.percent) + set.group.len(),
            )?;
            self.rebuilt[0] = ((view, number), rebuild(&mut self.medium, set)?);
        }
        Ok(&self.rebuilt[0].1)
    }
}

/// Which shards to rebuild: the lost ones, and with the parity that is left those that were only guessed. `None` if
/// there is too little.
fn choose_erasures(set: &Set) -> Option<Vec<bool>> {
    let mut is_erased: Vec<bool> = set.shards.iter().map(|shard| shard.state == State::Lost).collect();
    let spare = set.members.len().checked_sub(is_erased.iter().filter(|&&is_lost| is_lost).count())?;
    let mut guessed: Vec<_> =
        (0..set.shards.len()).filter(|&index| set.shards[index].state == State::Guessed).collect();
    // The further a shard seems to have moved from the one before it, the less likely the guess is.
    guessed.sort_by_key(|&index| {
        Reverse(set.shards[index].shift.abs_diff(set.shards[index.saturating_sub(1)].shift))
    });
    guessed.into_iter().take(spare).for_each(|index| is_erased[index] = true);
    Some(is_erased)
}

/// The shards of `set` that need it, rebuilt; or none, if they are too many.
fn rebuild(medium: &mut Medium<impl Read + Seek>, set: &Set) -> Result<Patches> {
    let Some(is_erased) = choose_erasures(set) else { return Ok(Patches::new()) };
    let (geometry, mut parity) = (set.group.geometry, BTreeMap::new());
    let erased = || (0..geometry.data_shards).filter(|&index| is_erased[index]);
    for (&index, member) in set.members.iter().take(erased().count()) {
        let shard = with_payload(medium, &member.record, |record| memory::copy_of(record.shard))?;
        parity.extend(shard.filter(|shard| shard.len() == geometry.shard_len).map(|shard| (index, shard)));
    }
    let mut data = memory::zeroed::<u8>(geometry.data_shards * geometry.shard_len);
    for (index, bytes) in
        data.chunks_mut(geometry.shard_len).enumerate().filter(|&(index, _)| !is_erased[index])
    {
        set.read_shard(medium, index, set.shards[index].shift, bytes)?;
    }
    geometry.decode(&mut data, &is_erased, &parity);
    let shard = |index: usize| &data[index * geometry.shard_len..][..geometry.shard_len];
    let is_right =
        erased().all(|index| set.shards[index].crc.is_none_or(|crc| crc == crc32fast::hash(shard(index))));
    Ok(erased().filter(|_| is_right).map(|index| (index, memory::copy_of(shard(index)))).collect())
}
