//! A stream's data as it was written: gathered from wherever it lies in the file, and rebuilt where it is lost.

use crate::base::memory;
use crate::damage::damaged_file::DamagedFile;
use crate::damage::rules::{self, MAX_CANDIDATE_STREAMS};
use crate::damage::shards::parity_groups::{ParityGroup, State, with_payload};
use crate::error::Result;
use crate::parity;
use crate::pipeline::Resources;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{Read, Seek};
use std::ops::Range;

/// Where the bytes of one stream lie in the file.
#[derive(Debug)]
pub struct View {
    /// The stream's parity groups, in order. A group that has lost all its parity records is missing here.
    pub groups: Vec<ParityGroup>,
    /// The shift of a stream without groups, and otherwise of the first group that was found.
    pub shift: i64,
}

impl View {
    /// A stream without parity that starts at `offset`.
    pub fn plain(offset: u64) -> Self {
        Self { groups: Vec::new(), shift: offset as i64 }
    }

    /// Joins groups into streams. Of two that claim the same place, the one that comes first in `groups` gets it.
    pub fn of_groups(groups: Vec<ParityGroup>) -> Vec<Self> {
        let (mut views, mut by_shift) = (Vec::<Self>::new(), BTreeSet::<(i64, usize)>::new());
        for group in groups {
            let (before, after) =
                (by_shift.range(..(group.shift, 0)).rev(), by_shift.range((group.shift, 0)..));
            let candidates =
                before.take(MAX_CANDIDATE_STREAMS).chain(after.take(MAX_CANDIDATE_STREAMS)).copied();
            let fitting = candidates.filter_map(|(shift, number)| {
                Some((shift.abs_diff(group.shift), number, views[number].place_for(&group)?))
            });
            match fitting.min() {
                Some((_, number, place)) => views[number].groups.insert(place, group),
                None => {
                    by_shift.insert((group.shift, views.len()));
                    memory::push(&mut views, Self { shift: group.shift, groups: vec![group] });
                }
            }
        }
        views
    }

    /// Where `group` goes among the others, if it can be of this stream.
    fn place_for(&self, group: &ParityGroup) -> Option<usize> {
        let place = self.groups.partition_point(|other| other.range().start < group.range().start);
        let precede = |earlier: &ParityGroup, later: &ParityGroup| {
            let has_same_end = earlier.data_end != 0 && earlier.data_end == later.data_end;
            earlier.layout.len() == parity::GROUP_LEN as u64
                && earlier.range().end <= later.range().start
                && earlier.layout.percent == later.layout.percent
                && (has_same_end
                    || (earlier.data_end == 0 && earlier.shift.abs_diff(later.shift) < later.range().start))
        };
        let follows = place == 0 || precede(&self.groups[place - 1], group);
        (follows && self.groups.get(place).is_none_or(|later| precede(group, later))).then_some(place)
    }

    pub fn percent(&self) -> Option<u32> {
        self.groups.first().map(|group| group.layout.percent)
    }

    /// Where the data ends, if a parity record tells.
    pub fn data_end(&self) -> Option<u64> {
        self.groups.iter().map(|group| group.data_end).find(|&end| end > 0)
    }

    /// The part of the stream that its groups cover.
    pub fn protected_range(&self) -> Range<u64> {
        let Some((first, last)) = self.groups.first().zip(self.groups.last()) else { return 0..0 };
        let (start, protected) =
            (first.range().start, self.groups.iter().map(|group| group.layout.len()).sum::<u64>());
        start..last.range().end.min(start + rules::most_covered_len(protected))
    }

    /// Where the byte at `position` lies, and how many from there on lie with it.
    fn source_of(&self, position: u64) -> (Source, u64) {
        let number = self.groups.partition_point(|group| group.range().end <= position);
        let Some(group) = self.groups.get(number) else {
            let last = self.groups.last().and_then(|group| group.shards.last());
            return (Source { shift: last.map_or(self.shift, |shard| shard.shift), shard: None }, u64::MAX);
        };
        let (shard_len, mut passed) = (group.layout.geometry.shard_len as u64, 0);
        for extent in &group.layout.extents {
            let within = passed + position.saturating_sub(extent.start);
            let index = (within / shard_len) as usize;
            if position < extent.start {
                return (Source { shift: group.shards[index].shift, shard: None }, extent.start - position);
            } else if position < extent.end {
                let shard = Some(InShard { group: number, index, offset: (within % shard_len) as usize });
                return (
                    Source { shift: group.shards[index].shift, shard },
                    (shard_len - within % shard_len).min(extent.end - position),
                );
            }
            passed += extent.end - extent.start;
        }
        unreachable!("the group's range ends after the position")
    }

    /// The offset in the file that corresponds to `position` in the stream.
    pub fn offset_of(&self, position: u64) -> i64 {
        position as i64 + self.source_of(position).0.shift
    }
}

/// Where a byte of a stream is to be had.
struct Source {
    shift: i64,
    /// The byte's shard, if parity protects it.
    shard: Option<InShard>,
}

/// A byte of a data shard.
#[derive(Clone, Copy)]
struct InShard {
    group: usize,
    index: usize,
    offset: usize,
}

/// Rebuilt shards, by their index.
type Patches = BTreeMap<usize, Vec<u8>>;

/// Reads views, and rebuilds their lost shards a group at a time.
pub struct StreamReader<R> {
    pub file: DamagedFile<R>,
    pub views: Vec<View>,
    pub resources: Resources,
    /// The two groups that were rebuilt last, each by its view and its number there.
    rebuilt: [((usize, usize), Patches); 2],
}

impl<R: Read + Seek> StreamReader<R> {
    pub fn new(file: DamagedFile<R>, views: Vec<View>, resources: Resources) -> Self {
        Self { file, views, resources, rebuilt: [(); 2].map(|()| ((usize::MAX, 0), Patches::new())) }
    }

    /// Reads `range` of the stream of `view`. Bytes that can be neither found nor rebuilt may have any value.
    pub fn read_at(&mut self, view: usize, range: Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = memory::zeroed((range.end - range.start) as usize);
        self.fill(view, range.start, &mut bytes).map(|()| bytes)
    }

    /// Fills `out` with the bytes from `position` on, as [`Self::read_at`] gives them.
    pub fn fill(&mut self, view: usize, mut position: u64, mut out: &mut [u8]) -> Result<()> {
        while !out.is_empty() {
            let (Source { shift, shard }, len) = self.views[view].source_of(position);
            let part = out
                .split_off_mut(..len.min(out.len() as u64) as usize)
                .expect("the length is clamped to the slice");
            let doubtful = shard.filter(|&InShard { group, index, .. }| {
                self.views[view].groups[group].shards[index].state != State::Found
            });
            let patch = match doubtful {
                Some(InShard { group, index, offset }) => {
                    self.patches(view, group)?.get(&index).map(|patch| &patch[offset..])
                }
                None => None,
            };
            match patch {
                Some(patch) => part.copy_from_slice(&patch[..part.len()]),
                None => self.file.fill(position as i64 + shift, part)?,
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
            let group = &self.views[view].groups[number];
            self.rebuilt[0] = ((usize::MAX, 0), Patches::new());
            self.resources.admit(
                "its parity",
                parity::footprint(group.layout.len(), group.layout.percent) + group.layout.len(),
            )?;
            self.rebuilt[0] = ((view, number), rebuild(&mut self.file, group)?);
        }
        Ok(&self.rebuilt[0].1)
    }
}

/// Which shards to rebuild: the lost ones, and with the parity that is left those that were only guessed. `None` if
/// there is too little.
fn choose_erasures(group: &ParityGroup) -> Option<Vec<bool>> {
    let mut is_erased: Vec<bool> = group.shards.iter().map(|shard| shard.state == State::Lost).collect();
    let spare = group.members.len().checked_sub(is_erased.iter().filter(|&&is_lost| is_lost).count())?;
    let mut guessed: Vec<_> =
        (0..group.shards.len()).filter(|&index| group.shards[index].state == State::Guessed).collect();
    // The further a shard seems to have moved from the one before it, the less likely the guess is.
    guessed.sort_by_key(|&index| {
        Reverse(group.shards[index].shift.abs_diff(group.shards[index.saturating_sub(1)].shift))
    });
    guessed.into_iter().take(spare).for_each(|index| is_erased[index] = true);
    Some(is_erased)
}

/// The shards of `group` that need it, rebuilt; or none, if they are too many.
fn rebuild(file: &mut DamagedFile<impl Read + Seek>, group: &ParityGroup) -> Result<Patches> {
    let Some(is_erased) = choose_erasures(group) else { return Ok(Patches::new()) };
    let (geometry, mut parity) = (group.layout.geometry, BTreeMap::new());
    let erased = || (0..geometry.data_shards).filter(|&index| is_erased[index]);
    for (&index, member) in group.members.iter().take(erased().count()) {
        let shard = with_payload(file, &member.record, |record| memory::copy_of(record.shard))?;
        parity.extend(shard.filter(|shard| shard.len() == geometry.shard_len).map(|shard| (index, shard)));
    }
    let mut data = memory::zeroed::<u8>(geometry.data_shards * geometry.shard_len);
    for (index, bytes) in
        data.chunks_mut(geometry.shard_len).enumerate().filter(|&(index, _)| !is_erased[index])
    {
        group.read_shard(file, index, group.shards[index].shift, bytes)?;
    }
    geometry.decode(&mut data, &is_erased, &parity);
    let shard = |index: usize| &data[index * geometry.shard_len..][..geometry.shard_len];
    let is_right =
        erased().all(|index| group.shards[index].crc.is_none_or(|crc| crc == crc32fast::hash(shard(index))));
    Ok(erased().filter(|_| is_right).map(|index| (index, memory::copy_of(shard(index)))).collect())
}
