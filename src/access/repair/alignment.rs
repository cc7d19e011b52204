//! Lines the repaired file up with the damaged one, and tells where the two differ.

use super::sets::{Set, State};
use crate::access::medium::Medium;
use crate::base::memory;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Read, Seek};
use std::ops::Range;

/// Differences that are closer than this are reported as one.
const MERGED_GAP: u64 = 512;

/// Damage seldom moves so much at once.
const LONG_ANCHOR: u64 = 64 << 10;

/// A stretch of a stream, or of the repaired file, whose place in the damaged file is known.
#[derive(Clone, Copy, Debug)]
pub struct Anchor {
    pub start: u64,
    pub len: u64,
    pub file_start: u64,
}

impl Anchor {
    pub fn end(&self) -> u64 {
        self.start + self.len
    }

    pub fn file_end(&self) -> u64 {
        self.file_start + self.len
    }

    pub fn shift(&self) -> i64 {
        self.file_start as i64 - self.start as i64
    }
}

/// The shards of `set` that were found, and its parity records.
pub fn anchors_of(set: &Set) -> impl Iterator<Item = Anchor> + '_ {
    let found = set.shards.iter().enumerate().filter(|(_, shard)| shard.state == State::Found);
    let shards = found.flat_map(|(index, shard)| {
        let anchor = |piece: Range<u64>| Anchor {
            start: piece.start,
            len: piece.end - piece.start,
            file_start: (piece.start as i64 + shard.shift) as u64,
        };
        set.pieces(index).map(anchor)
    });
    let records = set.members.values();
    shards.chain(records.map(|member| Anchor {
        start: member.position,
        len: member.record.stored_len(),
        file_start: member.record.offset,
    }))
}

/// Joins each anchor to the one before, if it continues that.
pub fn joined(anchors: impl Iterator<Item = Anchor>) -> Vec<Anchor> {
    let mut joined: Vec<Anchor> = Vec::new();
    for anchor in anchors {
        match joined
            .last_mut()
            .filter(|last| (last.end(), last.file_end()) == (anchor.start, anchor.file_start))
        {
            Some(last) => last.len += anchor.len,
            None => memory::push(&mut joined, anchor),
        }
    }
    joined
}

/// Keeps of each stream's anchors, in order, those that lie in the same order in the file. The long ones are kept first,
/// and then those that have moved least, so what goes is what has changed places.
pub fn keep_ordered(streams: &mut [&mut Vec<Anchor>]) {
    let mut all = Vec::new();
    for (stream, anchors) in streams.iter_mut().enumerate() {
        let usual_shift = anchors.iter().max_by_key(|anchor| anchor.len).map_or(0, Anchor::shift);
        for anchor in anchors.drain(..) {
            let distance = if anchor.len >= LONG_ANCHOR { 0 } else { anchor.shift().abs_diff(usual_shift) };
            memory::push(&mut all, (distance, stream, anchor));
        }
    }
    all.sort_by_key(|&(distance, _, anchor)| (distance, Reverse(anchor.len)));
    let mut kept = BTreeMap::<(usize, u64), Anchor>::new();
    for (_, stream, anchor) in all {
        let key = (stream, anchor.start);
        let follows = kept.range(..=key).next_back().is_none_or(|(&(other, _), before)| {
            before.file_end() <= anchor.file_start && (other < stream || before.end() <= anchor.start)
        });
        let precedes = kept.range(key..).next().is_none_or(|(&(other, _), after)| {
            anchor.file_end() <= after.file_start && (stream < other || anchor.end() <= after.start)
        });
        if follows && precedes {
            kept.insert(key, anchor);
        }
    }
    kept.into_iter().for_each(|((stream, _), anchor)| memory::push(streams[stream], anchor));
}

/// Compares the repaired file, as it is made, with the damaged one.
///
/// Between two anchors of different shifts, bytes were inserted or removed. What differs there begins where the first
/// shift stops to fit, and ends where the second begins to.
pub struct Comparison {
    /// Those that have not ended yet, the next last. The file's end is one.
    anchors: Vec<Anchor>,
    /// That of the last anchor.
    shift: i64,
    /// Since that anchor: the first byte that differs at its shift, and the end of the last that does at the next one's.
    first_difference: Option<u64>,
    last_difference: Option<u64>,
    position: u64,
    /// Where the repaired file differs, and how many bytes of the damaged one it leaves out.
    pub mended: Vec<Range<u64>>,
    pub removed: u64,
}

impl Comparison {
    /// `anchors` are in order, and the last is empty and at the end of both files.
    pub fn new(mut anchors: Vec<Anchor>) -> Self {
        anchors.reverse();
        Self {
            anchors,
            shift: 0,
            first_difference: None,
            last_difference: None,
            position: 0,
            mended: Vec::new(),
            removed: 0,
        }
    }

    /// Takes the next bytes of the repaired file.
    pub fn push(&mut self, medium: &mut Medium<impl Read + Seek>, mut bytes: &[u8]) -> io::Result<()> {
        while let Some(&next) = self.anchors.last() {
            if self.position == next.start && self.shift != next.shift() {
                self.change_shift(next.shift());
            }
            if self.position == next.end() {
                self.anchors.pop();
                continue;
            }
            let end = if self.position < next.start { next.start } else { next.end() };
            let part = bytes
                .split_off(..(end - self.position).min(bytes.len() as u64) as usize)
                .expect("it is no longer");
            if part.is_empty() {
                break;
            }
            let mut differing = differences(medium, self.position, self.shift, part)?;
            if self.shift == next.shift() {
                differing.for_each(|at| self.note(at..at + 1));
            } else {
                self.first_difference = self.first_difference.or_else(|| differing.next());
                let last = differences(medium, self.position, next.shift(), part)?.next_back();
                self.last_difference = last.map(|at| at + 1).or(self.last_difference);
            }
            self.position += part.len() as u64;
        }
        Ok(())
    }

    fn change_shift(&mut self, shift: i64) {
        let start = self.first_difference.take().unwrap_or(self.position);
        let end = self.last_difference.take().unwrap_or(0).max(start);
        self.note(start..end);
        self.removed += (shift - self.shift).max(0) as u64;
        self.shift = shift;
    }

    fn note(&mut self, range: Range<u64>) {
        match self.mended.last_mut() {
            Some(last) if range.start < last.end + MERGED_GAP => last.end = range.end,
            _ => memory::push(&mut self.mended, range),
        }
    }
}

/// The positions at which `bytes`, which are at `position`, are not in the file at `shift`.
fn differences<'a, R: Read + Seek>(
    medium: &mut Medium<R>,
    position: u64,
    shift: i64,
    bytes: &'a [u8],
) -> io::Result<impl DoubleEndedIterator<Item = u64> + use<'a, R>> {
    let (start, mut found) = (position as i64 + shift, memory::zeroed::<u8>(bytes.len()));
    medium.fill(start, &mut found)?;
    let file = 0..medium.len as i64;
    let is_equal = found == bytes && start >= 0 && start + bytes.len() as i64 <= file.end;
    let differs = move |&at: &usize| found[at] != bytes[at] || !file.contains(&(start + at as i64));
    Ok((0..if is_equal { 0 } else { bytes.len() }).filter(differs).map(move |at| position + at as u64))
}
