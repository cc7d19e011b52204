//! Finds each data shard wherever it now lies in the file, in linear time.
//!
//! 1. Each shard is looked for at the shift of its parity. That finds all but the damaged ones if no bytes have moved.
//! 2. If the index is intact, each block header tells the shift of the shards from there on.
//! 3. A rolling CRC goes over the rest of the file. A shard that it meets counts as found if the next one follows it,
//!    and from there the shards are checked one after the other again.
//! 4. What is still missing is looked for at the shifts of its neighbours.

use super::lookalikes::{Lookalikes, Verdict};
use super::rolling::RollingCrc;
use super::sets::{Set, State};
use crate::access::medium::Medium;
use crate::access::survey::Find;
use crate::base::memory;
use crate::container::record::MAX_HEADER_LEN;
use crate::error::Result;
use std::collections::BTreeSet;
use std::io::{Read, Seek};
use std::ops::Range;

/// A shard is tried at no more places than this, and a place for no more shards, however repetitive the file is.
const MAX_TRIES: usize = 4;
/// The rolling CRC goes over this many places for each read.
const PIECE_LEN: u64 = 64 << 10;

pub fn locate(medium: &mut Medium<impl Read + Seek>, finds: &[Find], sets: &mut [Set]) -> Result<()> {
    let mut locator = Locator { lookalikes: Lookalikes::among(medium, finds)?, medium, buffer: Vec::new() };
    for set in &mut *sets {
        for index in 0..set.shards.len() {
            if locator.judge(set, index, set.shift)? != Verdict::Wrong {
                set.shards[index].state = State::Found;
            }
        }
        locator.follow_hints(set)?;
    }
    let shard_lens: BTreeSet<_> = sets.iter().map(|set| set.group.geometry.shard_len).collect();
    for shard_len in shard_lens {
        locator.search(sets, shard_len)?;
    }
    sets.iter_mut().try_for_each(|set| locator.follow_neighbours(set))
}

/// A shard that the search looks for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Wanted {
    crc: u32,
    /// Where in the file its parity would have it.
    expected: i64,
    set: u32,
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
    fn new(sets: &[Set], shard_len: usize) -> Self {
        let mut shards = Vec::new();
        for (number, set) in
            sets.iter().enumerate().filter(|(_, set)| set.group.geometry.shard_len == shard_len)
        {
            for (index, shard) in
                set.shards.iter().enumerate().filter(|(_, shard)| shard.state != State::Found)
            {
                let whole =
                    set.pieces(index).next().filter(|piece| piece.end - piece.start == shard_len as u64);
                if let Some((crc, piece)) = shard.crc.zip(whole) {
                    let expected = piece.start as i64 + set.shift;
                    memory::push(
                        &mut shards,
                        Wanted { crc, expected, set: number as u32, index: index as u16, tries: 0 },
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
fn unexplained(sets: &[Set], file_len: u64) -> Vec<Range<u64>> {
    let mut explained: Vec<Range<u64>> = Vec::new();
    for anchor in sets.iter().flat_map(super::alignment::anchors_of) {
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
    medium: &'a mut Medium<R>,
    lookalikes: Lookalikes<'a>,
    buffer: Vec<u8>,
}

impl<R: Read + Seek> Locator<'_, R> {
    fn judge(&mut self, set: &Set, index: usize, shift: i64) -> Result<Verdict> {
        let is_in_file = |piece: Range<u64>| {
            piece.start as i64 + shift >= 0 && piece.end as i64 + shift <= self.medium.len as i64
        };
        let Some(crc) =
            set.shards.get(index).and_then(|shard| shard.crc).filter(|_| set.pieces(index).all(is_in_file))
        else {
            return Ok(Verdict::Wrong);
        };
        let bytes = memory::at_least(&mut self.buffer, set.group.geometry.shard_len);
        set.read_shard(self.medium, index, shift, bytes)?;
        let Some(first) = set.pieces(index).next().filter(|_| crc32fast::hash(bytes) == crc) else {
            return Ok(Verdict::Wrong);
        };
        // A header may begin in the shard before.
        let start = first.start.saturating_sub(MAX_HEADER_LEN as u64);
        let bytes = memory::at_least(&mut self.buffer, (first.end - start) as usize);
        self.medium.fill(start as i64 + shift, bytes)?;
        Ok(self.lookalikes.judge(set, start, bytes, first.start))
    }

    /// Returns whether a shard that was not found before seems to be at `shift`.
    fn try_at(&mut self, set: &mut Set, index: usize, shift: i64) -> Result<bool> {
        let is_missing = set.shards.get(index).is_some_and(|shard| shard.state != State::Found);
        let state = match if is_missing { self.judge(set, index, shift)? } else { Verdict::Wrong } {
            Verdict::Wrong => return Ok(false),
            Verdict::Unsure => State::Guessed,
            Verdict::Right => State::Found,
        };
        (set.shards[index].state, set.shards[index].shift) = (state, shift);
        Ok(true)
    }

    /// Tries the shards from `first` on, and returns the first that is not at `shift`.
    fn try_from(&mut self, set: &mut Set, mut first: usize, shift: i64) -> Result<usize> {
        while self.try_at(set, first, shift)? {
            first += 1;
        }
        Ok(first)
    }

    fn follow_hints(&mut self, set: &mut Set) -> Result<()> {
        if set.shards.iter().all(|shard| shard.state == State::Found) {
            return Ok(());
        }
        let mut hints: Vec<_> = self
            .lookalikes
            .hints(set)
            .into_iter()
            .filter_map(|(position, shift)| Some((set.shard_at(position)?, shift)))
            .collect();
        hints.dedup();
        hints.into_iter().try_for_each(|(index, shift)| self.try_from(set, index, shift).map(drop))
    }

    fn search(&mut self, sets: &mut [Set], shard_len: usize) -> Result<()> {
        let mut wanted = WantedList::new(sets, shard_len);
        if wanted.shards.is_empty() {
            return Ok(());
        }
        let (rolling, len) = (RollingCrc::new(shard_len), shard_len as u64);
        let mut offset = 0;
        for stretch in unexplained(sets, self.medium.len) {
            // In repetitive data a neighbour may have been found a little off its true place, and so overlap this one.
            offset = offset.max(stretch.start.saturating_sub(len - 1));
            let end = stretch.end.min((self.medium.len + 1).saturating_sub(len));
            while offset < end {
                let (start, bytes) =
                    (offset, self.medium.read_at(offset..end.min(offset + PIECE_LEN) + len - 1)?);
                let mut previous = None;
                for (place, crc) in (start..).zip(rolling.windows(&bytes)) {
                    if place >= offset && wanted.may_have(crc) && previous != Some(crc) {
                        offset = self.examine(sets, &mut wanted, crc, place)?;
                    }
                    previous = Some(crc);
                }
                offset = offset.max(start + bytes.len() as u64 + 1 - len);
            }
        }
        Ok(())
    }

    /// Takes the place of a window that has this `crc`, and returns the next place to look at.
    fn examine(&mut self, sets: &mut [Set], wanted: &mut WantedList, crc: u32, place: u64) -> Result<u64> {
        let with_crc = wanted.with(crc);
        let alike = &mut wanted.shards[with_crc];
        let shift_of =
            |shard: &Wanted, sets: &[Set]| place as i64 - shard.expected + sets[shard.set as usize].shift;
        if alike.first().is_some_and(|first| first.tries == 0) {
            for shard in &mut *alike {
                let (shift, set, index) =
                    (shift_of(shard, sets), &mut sets[shard.set as usize], usize::from(shard.index));
                if set.shards[index].state == State::Lost && self.judge(set, index, shift)? != Verdict::Wrong
                {
                    (set.shards[index].state, set.shards[index].shift) = (State::Guessed, shift);
                }
                shard.tries = 1;
            }
        }
        let middle = alike.partition_point(|shard| shard.expected < place as i64);
        let mut nearest: Vec<_> =
            (middle.saturating_sub(MAX_TRIES / 2)..alike.len().min(middle + MAX_TRIES / 2)).collect();
        nearest.sort_by_key(|&number| alike[number].expected.abs_diff(place as i64));
        for number in nearest {
            let shard = &mut alike[number];
            let (shift, set, first) =
                (shift_of(shard, sets), &mut sets[shard.set as usize], usize::from(shard.index));
            if set.shards[first].state == State::Found || usize::from(shard.tries) > MAX_TRIES {
                continue;
            }
            shard.tries += 1;
            if self.judge(set, first + 1, shift)? != Verdict::Wrong {
                let next = self.try_from(set, first, shift)?;
                let last_start = set.pieces(next.max(first + 1) - 1).next().map_or(0, |piece| piece.start);
                return Ok((last_start as i64 + shift) as u64 + 1);
            }
        }
        Ok(place + 1)
    }

    /// It also gives each shard that stays lost the shift of the nearest one before it that was found.
    fn follow_neighbours(&mut self, set: &mut Set) -> Result<()> {
        let mut shift = set.members.values().next().map_or(set.shift, |first| first.shift());
        for index in (0..set.shards.len()).rev() {
            self.try_at(set, index, shift)?;
            shift = if set.shards[index].state == State::Found { set.shards[index].shift } else { shift };
        }
        for index in 0..set.shards.len() {
            self.try_at(set, index, shift)?;
            let shard = &mut set.shards[index];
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
