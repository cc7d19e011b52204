//! For each position, the nearest earlier occurrences of its next 3, 4, 6 and more bytes.
//!
//! Each of those lengths, an *order*, has a hash table of last places. The tables are visited one at a time, for a
//! stretch of positions, so that their cache misses overlap.

use crate::base::cpu::prefetch;
use crate::base::{memory, scratch, scratch::Scratch};
use std::ops::Range;

pub const ORDERS: usize = 6;
pub const LENGTHS: [usize; ORDERS] = [3, 4, 6, 9, 16, 40];
/// A short match pays only if it is near, so its table can be small.
const MAX_BITS: [u32; ORDERS] = [16, 18, 20, 22, 22, 22];
/// An entry is `position << TAG_BITS | more of the hash`. The tag spares most looks at the block.
const TAG_BITS: u32 = 6;
/// Entries are prefetched this many positions ahead.
const AHEAD: usize = 40;

fn table_lens(block_len: usize) -> [usize; ORDERS] {
    MAX_BITS.map(|bits| (block_len.next_power_of_two() / 4).clamp(1 << 12, 1 << bits))
}

/// The memory for a block of `len` bytes.
pub fn footprint(len: usize) -> usize {
    scratch::footprint(4 * table_lens(len).iter().sum::<usize>())
}

pub struct Finder {
    table_lens: [usize; ORDERS],
    tables: Scratch<u32>,
    hashes: Vec<u64>,
    /// The positions that were searched last, and the distance that each order gave for them, or 0.
    pub range: Range<usize>,
    pub distances: Vec<[u32; ORDERS]>,
}

impl Finder {
    pub fn new(block_len: usize) -> Self {
        let (tables, hashes, range, distances) = Default::default();
        Self { table_lens: table_lens(block_len), tables, hashes, range, distances }
    }

    /// Looks up and remembers the positions of `range`, which lies after the last one. A distance is only a guess.
    #[inline(always)]
    pub fn search(&mut self, block: &[u8], range: Range<usize>) {
        let len =
            range.end.min(block.len().saturating_sub(LENGTHS[ORDERS - 1] + 8)).saturating_sub(range.start);
        self.distances.clear();
        memory::at_least(&mut self.distances, range.len());
        let (hashes, mut hashed) = (memory::at_least(&mut self.hashes, len + AHEAD), 0);
        hashes.fill(0);
        let mut tables = self.tables.get(self.table_lens.iter().sum());
        for (order, wanted) in LENGTHS.into_iter().enumerate().filter(|_| len > 0) {
            while hashed < wanted {
                let step = (wanted - hashed).min(8);
                for (hash, bytes) in
                    hashes.iter_mut().zip(block[range.start + hashed..][..len + 7].windows(8))
                {
                    let word = u64::from_le_bytes(bytes.try_into().expect("a window has eight bytes"));
                    *hash = (hash.rotate_left(32) ^ word & u64::MAX >> (64 - 8 * step))
                        .wrapping_mul(0x9e37_79b9_7f4a_7c15);
                }
                hashed += step;
            }
            let table = tables.split_off_mut(..self.table_lens[order]).expect("the lengths add up");
            let shift = 64 - table.len().ilog2();
            for (index, distances) in self.distances[..len].iter_mut().enumerate() {
                prefetch(table, (hashes[index + AHEAD] >> shift) as usize);
                let entry = ((range.start + index) as u32) << TAG_BITS
                    | ((hashes[index] >> 32) as u32 % (1 << TAG_BITS));
                let difference = entry
                    .wrapping_sub(std::mem::replace(&mut table[(hashes[index] >> shift) as usize], entry));
                distances[order] =
                    if difference.is_multiple_of(1 << TAG_BITS) { difference >> TAG_BITS } else { 0 };
            }
        }
        self.range = range;
    }
}
