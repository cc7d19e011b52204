//! Finds each data shard wherever it now lies in the file, in linear time.
//!
//! 1. Each shard is looked for at the shift of its parity. That finds all but the damaged ones if no bytes have moved.
//! 2. If the index is intact, each block header tells the shift of the shards from there on.
//! 3. A rolling CRC goes over the rest of the file. A shard that it meets counts as found if the next one follows it,
//!    and from there the shards are checked one after the other again.
//! 4. What is still missing is looked for at the shifts of its neighbours.

use super::crc_collisions::{CrcCollisions, Verdict};
use super::parity_groups::{ParityGroup, State};
use super::rolling_crc::RollingCrc;
use crate::base::memory;
use crate::container::record::MAX_HEADER_LEN;
use crate::damage::damaged_file::DamagedFile;
use crate::damage::rules::MAX_SHARD_TRIES;
use crate::damage::survey::Find;
use crate::error::Result;
use std::collections::BTreeSet;
use std::io::{Read, Seek};
use std::ops::Range;

/// The rolling CRC goes over this many places for each read.
const PIECE_LEN: u64 = 64 << 10;

/// Sets the state and the shift of every shard of `groups`.
pub fn locate(
    file: &mut DamagedFile<impl Read + Seek>,
    finds: &[Find],
    groups: &mut [ParityGroup],
) -> Result<()> {
    let mut locator = Locator { collisions: CrcCollisions::among(file, finds)?, file, buffer: Vec::new() };
    for group in &mut *groups {
        for index in 0..group.shards.len() {
            if locator.judge(group, index, group.shift)? != Verdict::Wrong {
                group.shards[index].state = State::Found;
            }
        }
        locator.follow_hints(group)?;
    }
    let shard_lens: BTreeSet<_> = groups.iter().map(|group| group.layout.geometry.shard_len).collect();
    for shard_len in shard_lens {
        locator.search(groups, shard_len)?;
    }
    groups.iter_mut().try_for_each(|group| locator.follow_neighbours(group))
}

/// A shard that the search looks for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Wanted {
    crc: u32,
    /// Where in the file its parity would have it.
    expected: i64,
    group: u32,
    index: u16,
    tries: u8,
}

/// The shards of one length that are missing, by their checksums.
struct WantedList {
    shards: Vec<Wanted>,
    /// A bit for each of some slices of all checksums, which rules out most places at once.
    filter: Vec<u64>,
}

impl WantedList {
    fn new(groups: &[ParityGroup], shard_len: usize) -> Self {
        let mut shards = Vec::new();
        for (number, group) in
            groups.iter().enumerate().filter(|(_, group)| group.layout.geometry.shard_len == shard_len)
        {
            for (index, shard) in
                group.shards.iter().enumerate().filter(|(_, shard)| shard.state != State::Found)
            {
                let whole =
                    group.pieces(index).next().filter(|piece| piece.end - piece.start == shard_len as u64);
                if let Some((crc, piece)) = shard.crc.zip(whole) {
                    let expected = piece.start as i64 + group.shift;
                    memory::push(
                        &mut shards,
                        Wanted { crc, expected, group: number as u32, index: index as u16, tries: 0 },
                    );
                }
            }
        }
        shards.sort_unstable();
        let mut filter = memory::zeroed::<u64>(shards.len().next_power_of_two());
        let mask = filter.len() - 1;
        shards.iter().for_each(|shard| filter[(shard.crc as usize >> 6) & mask] |= 1 << (shard.crc % 64));
        Self { shards, filter }
    }

    fn may_have(&self, crc: u32) -> bool {
        self.filter[(crc as usize >> 6) & (self.filter.len() - 1)] >> (crc % 64) & 1 == 1
    }

    /// The places in the list of the shards with this checksum.
    fn with(&self, crc: u32) -> Range<usize> {
        self.shards.partition_point(|shard| shard.crc < crc)
            ..self.shards.partition_point(|shard| shard.crc <= crc)
    }
}

/// The stretches of the file that hold neither a shard that was found nor an intact parity record.
fn unexplained(groups: &[ParityGroup], file_len: u64) -> Vec<Range<u64>> {
    let mut explained: Vec<Range<u64>> = Vec::new();
    for anchor in groups.iter().flat_map(super::anchors::anchors_of) {
        match explained.last_mut().filter(|last| last.end == anchor.file_start) {
            Some(last) => last.end = anchor.file_end(),
            None => memory::push(&mut explained, anchor.file_start..anchor.file_end()),
        }
    }
    explained.sort_unstable_by_key(|range| range.start);
    let mut end = 0;
    let gaps = explained.into_iter().chain(std::iter::once(file_len..file_len)).map(|range| {
        let gap = end..range.start;
        end = end.max(range.end);
        gap
    });
    gaps.filter(|gap| !gap.is_empty()).collect()
}

struct Locator<'a, R> {
    file: &'a mut DamagedFile<R>,
    collisions: CrcCollisions<'a>,
    buffer: Vec<u8>,
}

impl<R: Read + Seek> Locator<'_, R> {
    /// Tells whether shard `index` lies at `shift`, by its checksum and by the headers in it.
    fn judge(&mut self, group: &ParityGroup, index: usize, shift: i64) -> Result<Verdict> {
        let is_in_file = |piece: Range<u64>| {
            piece.start as i64 + shift >= 0 && piece.end as i64 + shift <= self.file.len as i64
        };
        let Some(crc) = group
            .shards
            .get(index)
            .and_then(|shard| shard.crc)
            .filter(|_| group.pieces(index).all(is_in_file))
        else {
            return Ok(Verdict::Wrong);
        };
        let bytes = memory::at_least(&mut self.buffer, group.layout.geometry.shard_len);
        group.read_shard(self.file, index, shift, bytes)?;
        let Some(first) = group.pieces(index).next().filter(|_| crc32fast::hash(bytes) == crc) else {
            return Ok(Verdict::Wrong);
        };
        // A header may begin in the shard before.
        let start = first.start.saturating_sub(MAX_HEADER_LEN as u64);
        let bytes = memory::at_least(&mut self.buffer, (first.end - start) as usize);
        self.file.fill(start as i64 + shift, bytes)?;
        Ok(self.collisions.judge(group, start, bytes, first.start))
    }

    /// Returns whether a shard that was not found before seems to be at `shift`.
    fn try_at(&mut self, group: &mut ParityGroup, index: usize, shift: i64) -> Result<bool> {
        let is_missing = group.shards.get(index).is_some_and(|shard| shard.state != State::Found);
        let state = match if is_missing { self.judge(group, index, shift)? } else { Verdict::Wrong } {
            Verdict::Wrong => return Ok(false),
            Verdict::Unsure => State::Guessed,
            Verdict::Right => State::Found,
        };
        (group.shards[index].state, group.shards[index].shift) = (state, shift);
        Ok(true)
    }

    /// Tries the shards from `first` on, and returns the first that is not at `shift`.
    fn try_from(&mut self, group: &mut ParityGroup, mut first: usize, shift: i64) -> Result<usize> {
        while self.try_at(group, first, shift)? {
            first += 1;
        }
        Ok(first)
    }

    /// Tries the shards of `group` at the shifts that intact block headers imply.
    fn follow_hints(&mut self, group: &mut ParityGroup) -> Result<()> {
        if group.shards.iter().all(|shard| shard.state == State::Found) {
            return Ok(());
        }
        let mut hints: Vec<_> = self
            .collisions
            .hints(group)
            .into_iter()
            .filter_map(|hint| Some((group.shard_at(hint.position)?, hint.shift)))
            .collect();
        hints.dedup();
        hints.into_iter().try_for_each(|(index, shift)| self.try_from(group, index, shift).map(drop))
    }

    /// Rolls a CRC over the unexplained parts of the file, to find the missing shards of `shard_len` bytes.
    fn search(&mut self, groups: &mut [ParityGroup], shard_len: usize) -> Result<()> {
        let mut wanted = WantedList::new(groups, shard_len);
        if wanted.shards.is_empty() {
            return Ok(());
        }
        let (rolling, len) = (RollingCrc::new(shard_len), shard_len as u64);
        let mut offset = 0;
        for stretch in unexplained(groups, self.file.len) {
            // In repetitive data a neighbour may have been found a little off its true place, and so overlap this one.
            offset = offset.max(stretch.start.saturating_sub(len - 1));
            let end = stretch.end.min((self.file.len + 1).saturating_sub(len));
            while offset < end {
                let (start, bytes) =
                    (offset, self.file.read_at(offset..end.min(offset + PIECE_LEN) + len - 1)?);
                let mut previous = None;
                for (place, crc) in (start..).zip(rolling.windows(&bytes)) {
                    if place >= offset && wanted.may_have(crc) && previous != Some(crc) {
                        offset = self.examine(groups, &mut wanted, crc, place)?;
                    }
                    previous = Some(crc);
                }
                offset = offset.max(start + bytes.len() as u64 + 1 - len);
            }
        }
        Ok(())
    }

    /// Tries the wanted shards that have this `crc` at `place`, and returns the next place to look at.
    fn examine(
        &mut self,
        groups: &mut [ParityGroup],
        wanted: &mut WantedList,
        crc: u32,
        place: u64,
    ) -> Result<u64> {
        let with_crc = wanted.with(crc);
        let alike = &mut wanted.shards[with_crc];
        let shift_of = |shard: &Wanted, groups: &[ParityGroup]| {
            place as i64 - shard.expected + groups[shard.group as usize].shift
        };
        if alike.first().is_some_and(|first| first.tries == 0) {
            for shard in &mut *alike {
                let (shift, group, index) =
                    (shift_of(shard, groups), &mut groups[shard.group as usize], usize::from(shard.index));
                if group.shards[index].state == State::Lost
                    && self.judge(group, index, shift)? != Verdict::Wrong
                {
                    (group.shards[index].state, group.shards[index].shift) = (State::Guessed, shift);
                }
                shard.tries = 1;
            }
        }
        let middle = alike.partition_point(|shard| shard.expected < place as i64);
        let mut nearest: Vec<_> = (middle.saturating_sub(MAX_SHARD_TRIES / 2)
            ..alike.len().min(middle + MAX_SHARD_TRIES / 2))
            .collect();
        nearest.sort_by_key(|&number| alike[number].expected.abs_diff(place as i64));
        for number in nearest {
            let shard = &mut alike[number];
            let (shift, group, first) =
                (shift_of(shard, groups), &mut groups[shard.group as usize], usize::from(shard.index));
            if group.shards[first].state == State::Found || usize::from(shard.tries) > MAX_SHARD_TRIES {
                continue;
            }
            shard.tries += 1;
            if self.judge(group, first + 1, shift)? != Verdict::Wrong {
                let next = self.try_from(group, first, shift)?;
                let last_start = group.pieces(next.max(first + 1) - 1).next().map_or(0, |piece| piece.start);
                return Ok((last_start as i64 + shift) as u64 + 1);
            }
        }
        Ok(place + 1)
    }

    /// Tries each missing shard at the shifts of its neighbours. One that stays lost gets the shift of the nearest
    /// shard before it that was found.
    fn follow_neighbours(&mut self, group: &mut ParityGroup) -> Result<()> {
        let mut shift = group.members.values().next().map_or(group.shift, |first| first.shift());
        for index in (0..group.shards.len()).rev() {
            self.try_at(group, index, shift)?;
            shift = if group.shards[index].state == State::Found { group.shards[index].shift } else { shift };
        }
        for index in 0..group.shards.len() {
            self.try_at(group, index, shift)?;
            let shard = &mut group.shards[index];
            match shard.state {
                State::Found => shift = shard.shift,
                State::Lost => shard.shift = shift,
                State::Guessed => {}
            }
            if shard.crc.is_none() {
                shard.state = State::Guessed;
            }
        }
        Ok(())
    }
}
