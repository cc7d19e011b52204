//! The stretches of a stream whose place in the damaged file is known.

use super::parity_groups::{ParityGroup, State};
use crate::base::memory;
use crate::damage::rules::LONG_ANCHOR;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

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

/// Gives an anchor for each shard of `group` that was found, and for each of its parity records.
pub fn anchors_of(group: &ParityGroup) -> impl Iterator<Item = Anchor> + '_ {
    let found = group.shards.iter().enumerate().filter(|(_, shard)| shard.state == State::Found);
    let shards = found.flat_map(|(index, shard)| {
        let anchor = |piece: Range<u64>| Anchor {
            start: piece.start,
            len: piece.end - piece.start,
            file_start: (piece.start as i64 + shard.shift) as u64,
        };
        group.pieces(index).map(anchor)
    });
    let records = group.members.values();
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
