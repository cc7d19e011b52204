//! Sorts the intact parity records of a file by the group that they protect.
//!
//! A record's *shift* is its offset in the file less the position that it states. Undamaged, all the records of a stream
//! have the same shift, which is where the stream starts. Bytes that were inserted or removed change it on the way.

use crate::base::memory;
use crate::container::block::Block;
use crate::container::record::PARITY;
use crate::damage::damaged_file::DamagedFile;
use crate::damage::rules::{self, MAX_POSITION};
use crate::damage::survey::{Find, Record};
use crate::error::Result;
use crate::parity::code::Geometry;
use crate::parity::record::{self as parity, Group};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{Read, Seek};
use std::ops::Range;

/// An intact parity record.
#[derive(Clone, Copy, Debug)]
pub struct Member {
    pub record: Record,
    pub index: usize,
    pub position: u64,
}

impl Member {
    pub fn shift(&self) -> i64 {
        self.record.offset as i64 - self.position as i64
    }
}

/// What is known of a data shard's place.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum State {
    #[default]
    Lost,
    /// Its checksum is unknown, or was met with no neighbour beside it, which among millions of places may be chance.
    Guessed,
    Found,
}

/// A data shard.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shard {
    pub crc: Option<u32>,
    pub state: State,
    /// Its offset in the file less its offset in the stream. A lost shard has a neighbour's.
    pub shift: i64,
}

/// One group, and what is left of its parity.
#[derive(Debug)]
pub struct ParityGroup {
    /// Which bytes of the stream it protects, and how they are cut into shards.
    pub layout: Group,
    /// Where the stream's data ends, or 0 if its parity records do not know that yet.
    pub data_end: u64,
    /// The shift of most of its records.
    pub shift: i64,
    /// Its intact parity records, by their index.
    pub members: BTreeMap<usize, Member>,
    pub shards: Vec<Shard>,
}

impl ParityGroup {
    /// The part of the stream from the group's first byte to its last.
    pub fn range(&self) -> Range<u64> {
        self.layout.extents[0].start..self.layout.extents[self.layout.extents.len() - 1].end
    }

    /// Where in the stream the bytes of shard `index` lie: in one piece, unless parity records come between.
    pub fn pieces(&self, index: usize) -> impl Iterator<Item = Range<u64>> + '_ {
        let (len, mut passed) = (self.layout.geometry.shard_len as u64, 0);
        let wanted = index as u64 * len..(index as u64 + 1) * len;
        self.layout.extents.iter().filter_map(move |extent| {
            let extent_len = extent.end - extent.start;
            let [start, end] =
                [wanted.start, wanted.end].map(|at| extent.start + at.saturating_sub(passed).min(extent_len));
            passed += extent_len;
            (start < end).then_some(start..end)
        })
    }

    /// The shard that has the byte at `position` of the stream.
    pub fn shard_at(&self, position: u64) -> Option<usize> {
        let before = |extent: &Range<u64>| position.clamp(extent.start, extent.end) - extent.start;
        let index =
            self.layout.extents.iter().map(before).sum::<u64>() as usize / self.layout.geometry.shard_len;
        self.layout.extents.iter().any(|extent| extent.contains(&position)).then_some(index)
    }

    /// Makes `out` what the file has for shard `index` at `shift`, continued by zeros.
    pub fn read_shard(
        &self,
        file: &mut DamagedFile<impl Read + Seek>,
        index: usize,
        shift: i64,
        mut out: &mut [u8],
    ) -> Result<()> {
        for piece in self.pieces(index) {
            let part =
                out.split_off_mut(..(piece.end - piece.start) as usize).expect("the pieces fit a shard");
            file.fill(piece.start as i64 + shift, part)?;
        }
        out.fill(0);
        Ok(())
    }

    /// About how long its stream is, up to the end of this parity.
    fn stream_len(&self) -> u64 {
        let last = self.members.values().next_back().expect("a group has a member");
        last.position + (self.layout.geometry.parity_shards - last.index) as u64 * last.record.stored_len()
    }

    /// Whether records with another shift are of this same group. If they repeat it from as far away as its stream is
    /// long, they are of a second copy of the stream.
    fn accepts(&self, run: &[Member]) -> bool {
        let known = || run.iter().filter_map(|new| Some((new, self.members.get(&new.index)?)));
        let is_copy =
            rules::is_second_copy_of_parity(run.len(), known().count(), self.layout.geometry.parity_shards)
                && rules::is_a_stream_apart(run[0].shift().abs_diff(self.shift), self.stream_len());
        known().all(|(new, known)| new.record.header == known.record.header) && !is_copy
    }

    fn read_checksums(&mut self, file: &mut DamagedFile<impl Read + Seek>) -> Result<()> {
        let geometry = self.layout.geometry;
        memory::at_least(&mut self.shards, geometry.data_shards)
            .fill(Shard { shift: self.shift, ..Shard::default() });
        for member in self.members.values() {
            let listed = &mut self.shards[geometry.listed_in(member.index)];
            if listed.first().is_some_and(|shard| shard.crc.is_none()) {
                with_payload(file, &member.record, |record| {
                    let crcs = record.checksums.as_chunks().0.iter().copied().map(u32::from_le_bytes);
                    listed.iter_mut().zip(crcs).for_each(|(shard, crc)| shard.crc = Some(crc));
                })?;
            }
        }
        Ok(())
    }
}

/// What `use_it` makes of the payload of `record`, if that is an intact parity record.
pub fn with_payload<T>(
    file: &mut DamagedFile<impl Read + Seek>,
    record: &Record,
    use_it: impl FnOnce(parity::Record) -> T,
) -> Result<Option<T>> {
    if !record.is_intact || record.header.kind != PARITY || record.header.body_len > parity::MAX_LEN {
        return Ok(None);
    }
    let mut stored = Block::new(record.header, file.read_at(record.body_offset..record.end())?);
    Ok(stored.payload().ok().and_then(|payload| parity::Record::parse(payload).ok()).map(use_it))
}

/// Gathers the parity records among `finds` into their groups. The groups with the most records come first.
pub fn gather(file: &mut DamagedFile<impl Read + Seek>, finds: &[Find]) -> Result<Vec<ParityGroup>> {
    /// What the records of one group agree in, unless bytes have moved between them.
    #[derive(PartialEq, Eq, PartialOrd, Ord)]
    struct RunKey {
        layout: Group,
        data_end: u64,
        shift: i64,
    }

    let mut runs: BTreeMap<RunKey, Vec<Member>> = BTreeMap::new();
    for &record in finds.iter().filter_map(Find::record) {
        with_payload(
            file,
            &record,
            |parity::Record { group: layout, index, position, data_end, .. }| {
                // Only parity in the usual layout can be made again.
                if position < MAX_POSITION
                    && layout.geometry == Geometry::choose(layout.len() as usize, layout.percent)
                {
                    let member = Member { record, index, position };
                    memory::push(
                        runs.entry(RunKey { layout, data_end, shift: member.shift() }).or_default(),
                        member,
                    );
                }
            },
        )?;
    }
    let mut runs: Vec<_> = runs.into_iter().collect();
    runs.sort_by_key(|(_, run)| Reverse(run.len()));

    // Groups that no file of this length could restore would only cost time and memory.
    let mut unclaimed = rules::most_protected_len(file.len);
    let (mut groups, mut by_shift) =
        (Vec::<ParityGroup>::new(), BTreeMap::<(Group, u64), BTreeMap<i64, usize>>::new());
    for (RunKey { layout, data_end, shift }, run) in runs {
        let alike = by_shift.entry((layout.clone(), data_end)).or_default();
        let mut neighbours: Vec<_> =
            alike.range(..shift).next_back().into_iter().chain(alike.range(shift..).next()).collect();
        neighbours.sort_by_key(|(other, _)| other.abs_diff(shift));
        let number = match neighbours
            .into_iter()
            .map(|(_, &number)| number)
            .find(|&number| groups[number].accepts(&run))
        {
            Some(number) => number,
            None if layout.len() > unclaimed => continue,
            None => {
                unclaimed -= layout.len();
                alike.insert(shift, groups.len());
                memory::push(
                    &mut groups,
                    ParityGroup { layout, data_end, shift, members: BTreeMap::new(), shards: Vec::new() },
                );
                groups.len() - 1
            }
        };
        run.into_iter().for_each(|member| _ = groups[number].members.entry(member.index).or_insert(member));
    }
    groups.iter_mut().try_for_each(|group| group.read_checksums(file))?;
    Ok(groups)
}
