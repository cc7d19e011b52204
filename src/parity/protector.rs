//! Makes the parity records of a stream as its bytes pass. What it makes depends on nothing else, so a repair
//! can make them again.

use super::code::Geometry;
use super::record::{Group, Record};
use super::{GROUP_LEN, HELD_LEN};
use crate::base::memory;
use std::collections::VecDeque;
use std::ops::Range;

/// A group is a whole number of chunks of this length, and a chunk is a whole number of shards.
const CHUNK_LEN: usize = 1 << 20;

/// A group's parity, until it is written.
struct Set {
    group: Group,
    checksums: Vec<u8>,
    shards: Vec<u8>,
}

pub struct Protector {
    percent: u32,
    /// The bytes that are in no group yet, and where they lie.
    chunks: Vec<Vec<u8>>,
    extents: VecDeque<Range<u64>>,
    held: VecDeque<Set>,
    /// How many records of the first set are written.
    written: usize,
    data_end: u64,
}

impl Protector {
    pub fn new(percent: u32) -> Self {
        Self {
            percent,
            chunks: Vec::new(),
            extents: VecDeque::new(),
            held: VecDeque::new(),
            written: 0,
            data_end: 0,
        }
    }

    fn pending_len(&self) -> usize {
        self.chunks.last().map_or(0, |last| (self.chunks.len() - 1) * CHUNK_LEN + last.len())
    }

    /// Takes the bytes at `position` of the stream.
    pub fn push(&mut self, mut position: u64, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            if self.pending_len().is_multiple_of(CHUNK_LEN) {
                self.chunks.push(Vec::new());
            }
            let is_first = self.chunks.len() == 1;
            let chunk = self.chunks.last_mut().expect("one is not full");
            let piece = bytes
                .split_off(..bytes.len().min(CHUNK_LEN - chunk.len()))
                .expect("the length is clamped to the slice");
            memory::reserve(
                chunk,
                if is_first { (chunk.len() + piece.len()).next_power_of_two() } else { CHUNK_LEN },
            );
            chunk.extend_from_slice(piece);
            if self.extents.back().is_none_or(|last| last.end != position) {
                self.extents.push_back(position..position);
            }
            position += piece.len() as u64;
            self.extents.back_mut().expect("there is one").end = position;
            // A group is made only when a whole one follows, so that the last is not short.
            if self.pending_len() == 2 * GROUP_LEN {
                self.close_group(GROUP_LEN);
            }
        }
    }

    /// Ends the data at `position`.
    pub fn finish(&mut self, position: u64) {
        self.close_group(self.pending_len());
        self.data_end = position;
    }

    fn close_group(&mut self, len: usize) {
        let geometry = Geometry::choose(len, self.percent);
        let mut chunks: Vec<_> = self.chunks.drain(..len.div_ceil(CHUNK_LEN)).collect();
        let last = chunks.last_mut().expect("a stream has a header");
        last.resize(last.len().next_multiple_of(geometry.shard_len), 0);
        let data = chunks.iter().flat_map(|chunk| chunk.chunks(geometry.shard_len));
        let checksums = data.clone().flat_map(|shard| crc32fast::hash(shard).to_le_bytes()).collect();

        let (mut extents, mut left) = (Vec::new(), len as u64);
        while let Some(first) = self.extents.front_mut().filter(|_| left > 0) {
            let taken = left.min(first.end - first.start);
            extents.push(first.start..first.start + taken);
            first.start += taken;
            left -= taken;
            self.extents.retain(|extent| !extent.is_empty());
        }
        let group = Group { percent: self.percent, geometry, extents };
        self.held.push_back(Set { group, checksums, shards: geometry.encode(data) });
    }

    /// The payload of the record that is due at `position`, between two others, if one is.
    pub fn next_payload(&mut self, position: u64) -> Option<Vec<u8>> {
        let held_len: usize = self.held.iter().map(|set| set.shards.len()).sum();
        let set = self.held.front().filter(|_| self.data_end > 0 || held_len > HELD_LEN)?;
        let (geometry, index) = (set.group.geometry, self.written);
        let listed = geometry.listed_in(index);
        let (checksums, shard) = (
            &set.checksums[4 * listed.start..4 * listed.end],
            &set.shards[index * geometry.shard_len..][..geometry.shard_len],
        );
        let payload =
            Record { group: set.group.clone(), index, position, data_end: self.data_end, checksums, shard }
                .to_payload();
        self.written = (index + 1) % geometry.parity_shards;
        if self.written == 0 {
            self.held.pop_front();
        }
        Some(payload)
    }
}
