//! Finds earlier occurrences anywhere in a span.
//!
//! Only *anchors* are remembered: places that a rolling hash of the 32 bytes before them picks, about one in
//! 32. Equal stretches have their anchors at the same places, and a match is extended both ways from there.

use super::window::Window;
use crate::base::cpu::{Cpu, prefetch};
use crate::base::{expand_bits, memory, scratch::Scratch, set_bits};
use std::ops::Range;

const ANCHOR_BITS: u32 = 5;
pub const BYTES_PER_ANCHOR: usize = 1 << ANCHOR_BITS;
/// So many bytes before an anchor make its hash.
pub const ANCHOR_LEN: usize = 32;
/// A run or a short period can be all anchors, or have none. These bounds hold it to a useful number.
const MIN_ANCHOR_GAP: u32 = 8;
const MAX_ANCHOR_GAP: usize = 480;
/// A bucket keeps its three latest anchors, and of the older ones the one that its hash favours. So a share of
/// the anchors survives at any distance.
pub const WAYS: usize = 4;
/// The table has a byte for at most this many of the span's.
const BYTES_PER_TABLE_BYTE: usize = 7;
const MIN_BUCKETS: usize = 1 << 8;

/// `hash << 32 | position`, or 0.
type Bucket = [u64; WAYS];

static GEARS: [u64; 256] = {
    let (mut gears, mut state, mut byte) = ([0; 256], 0u64, 0);
    while byte < 256 {
        state = state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(0x1405_7b7e_f767_814f);
        gears[byte] = (state ^ state >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        byte += 1;
    }
    gears
};

/// The place after 32 bytes, and their hash.
#[derive(Clone, Copy, Debug, Default)]
pub struct Anchor {
    pub position: u32,
    pub hash: u32,
}

fn buckets_for(len: usize) -> usize {
    1 << (len / BYTES_PER_TABLE_BYTE / size_of::<Bucket>()).max(MIN_BUCKETS).ilog2()
}

/// The memory for the first `len` bytes of a span: while the table doubles, both exist.
pub fn footprint(len: usize) -> usize {
    crate::base::scratch::footprint(buckets_for(len) * size_of::<Bucket>()) * 3 / 2 + len.min(1 << 19)
}

#[derive(Debug, Default)]
pub struct Finder {
    table: Scratch<u64>,
    buckets: usize,
    rolling: u64,
}

impl Finder {
    /// Lists the anchors that end within `range`, which follows the range of the last call.
    pub fn list_anchors(&mut self, window: &Window, range: Range<usize>, anchors: &mut Vec<Anchor>) {
        self.rolling = list_anchors(window.pieces(range.clone()), range, self.rolling, anchors);
    }

    /// Sizes the table for a span that has reached `len` bytes, and returns it.
    pub fn table_for(&mut self, len: usize) -> Table<'_> {
        let buckets = buckets_for(len);
        if buckets > self.buckets {
            let mut old = std::mem::take(&mut self.table);
            let mut table = Table(self.table.get(buckets * WAYS).as_chunks_mut().0);
            for bucket in old.get(self.buckets * WAYS).chunks(WAYS) {
                for &entry in bucket.iter().rev().filter(|&&entry| entry != 0) {
                    table.insert(Anchor { position: entry as u32, hash: (entry >> 32) as u32 });
                }
            }
            self.buckets = buckets;
        }
        Table(self.table.get(self.buckets * WAYS).as_chunks_mut().0)
    }
}

/// Lists the anchors of `bytes`. Those that lie within the first [`ANCHOR_LEN`] of them are chance.
pub fn list_anchors_of(bytes: &[u8], anchors: &mut Vec<Anchor>) {
    list_anchors(std::iter::once(bytes), 0..bytes.len(), 0, anchors);
}

/// Lists the anchors of the `pieces`, which make up `range`. Returns the `rolling` hash after them.
#[inline(always)]
fn list_anchors<'a>(
    pieces: impl Iterator<Item = &'a [u8]>,
    range: Range<usize>,
    mut rolling: u64,
    anchors: &mut Vec<Anchor>,
) -> u64 {
    anchors.clear();
    memory::reserve(anchors, range.len() / MIN_ANCHOR_GAP as usize + 9);
    let (mut start, mut last) = (range.start as u32, 0u32);
    let (cpu, mut hashes) = (Cpu::default(), [0; MAX_ANCHOR_GAP.next_multiple_of(64)]);
    let mut places = [0; MAX_ANCHOR_GAP + 8];
    for piece in pieces.flat_map(|piece| piece.chunks(MAX_ANCHOR_GAP)) {
        for (hash, &byte) in hashes.iter_mut().zip(piece) {
            // Each byte shifts the older ones up by two bits, so the hash covers the last 32.
            rolling = (rolling << 2).wrapping_add(GEARS[usize::from(byte)]);
            *hash = rolling;
        }
        hashes[piece.len()..].fill(u64::MAX);
        let count = cpu.run(
            #[inline(always)]
            |cpu| list_picked(cpu, &hashes, &mut places),
        );
        let last_place = [piece.len() as u32 - 1];
        for &place in if count > 0 { &places[..count] } else { &last_place } {
            if start + place + 1 - last >= MIN_ANCHOR_GAP {
                last = start + place + 1;
                let hash = (hashes[place as usize].wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32;
                anchors.push(Anchor { position: last, hash });
            }
        }
        start += piece.len() as u32;
    }
    rolling
}

/// Lists the places of the hashes whose top bits are zero, and returns their number.
#[inline(always)]
fn list_picked(cpu: Cpu, hashes: &[u64], places: &mut [u32]) -> usize {
    let mut count = 0;
    for (hashes, start) in hashes.as_chunks::<64>().0.iter().zip((0..).step_by(64)) {
        let mut tops = [0; 64];
        tops.iter_mut().zip(hashes).for_each(|(top, hash)| *top = (hash >> (64 - ANCHOR_BITS)) as u8);
        count +=
            expand_bits(cpu.compare(&tops, &[0; 64]).equal, &mut places[count..], |bit| start + bit as u32);
    }
    count
}

/// Where the earlier anchors with some hash are, nearest first.
#[derive(Clone, Copy, Default)]
pub struct Alike {
    positions: [u32; WAYS],
    ways: u64,
}

impl Alike {
    #[inline(always)]
    pub fn positions(self) -> impl Iterator<Item = usize> {
        set_bits(self.ways).map(move |way| self.positions[way % WAYS] as usize)
    }
}

/// The anchors of a span so far.
pub struct Table<'a>(&'a mut [Bucket]);

impl Table<'_> {
    #[inline(always)]
    fn place_of(&self, anchor: Anchor) -> usize {
        ((u64::from(anchor.hash) * self.0.len() as u64) >> 32) as usize
    }

    #[inline(always)]
    pub fn prefetch(&self, anchor: Anchor) {
        prefetch(self.0, self.place_of(anchor));
    }

    /// Remembers `anchor`, and returns those with its hash.
    #[inline(always)]
    pub fn insert(&mut self, anchor: Anchor) -> Alike {
        let bucket = &mut self.0[self.place_of(anchor)];
        let before = *bucket;
        let entry = u64::from(anchor.hash) << 32 | u64::from(anchor.position);
        let seniority = |entry: u64| (entry >> 32) as u8;
        let keeps_last = seniority(before[3]) > seniority(before[2]);
        *bucket = [entry, before[0], before[1], before[2 + usize::from(keeps_last)]];
        let is_alike = |earlier: u64| (earlier ^ entry) >> 32 == 0 && earlier != 0;
        let ways = (0..WAYS).fold(0, |set, way| set | u64::from(is_alike(before[way])) << way);
        Alike { positions: before.map(|earlier| earlier as u32), ways }
    }
}
