//! Finds earlier occurrences: a hash of the next bytes selects a row of recent positions.

use crate::base::set_bits;
use crate::base::{bit_width, common_prefix_len, cpu::prefetch, scratch::Scratch};

/// Positions to a row, which bounds the work for one search.
const ROW_LEN: usize = 4;
const MAX_ROW_BITS: u32 = 16;
const HASHED_BYTES: u32 = 5;
/// An entry is `position << TAG_BITS | more of the hash`. The tag spares most looks at the block.
const TAG_BITS: u32 = 6;
/// Bytes that must follow a position for it to be hashed.
pub const LOOKAHEAD: usize = 16;

/// A copy from earlier in the block.
#[derive(Clone, Copy, Debug, Default)]
pub struct Match {
    /// How many bytes.
    pub len: usize,
    /// How far back.
    pub distance: usize,
}

/// The rows of one block.
pub struct Matcher<'a> {
    block: &'a [u8],
    rows: &'a mut [[u32; ROW_LEN]],
    shift: u32,
}

impl<'a> Matcher<'a> {
    /// Knows no position yet.
    pub fn new(block: &'a [u8], arena: &'a mut Scratch<u32>) -> Self {
        let row_bits =
            bit_width(block.len()).saturating_sub(3).min(MAX_ROW_BITS + u32::from(block.len() > 1 << 21) * 4);
        let entries = arena.get(ROW_LEN << row_bits);
        entries.fill(0);
        Self { block, rows: entries.as_chunks_mut().0, shift: 64 - row_bits - TAG_BITS }
    }

    #[inline(always)]
    fn hash(&self, position: usize) -> usize {
        let bytes = u64::from_le_bytes(self.block[position..position + 8].try_into().expect("eight bytes"));
        ((bytes << (64 - 8 * HASHED_BYTES)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> self.shift) as usize
    }

    /// Remembers `position`. Returns its row as it was, with the tags 0 where they agree.
    #[inline(always)]
    pub fn insert(&mut self, position: usize) -> [u32; ROW_LEN] {
        prefetch(self.rows, self.hash(position + 8) >> TAG_BITS);
        let hash = self.hash(position);
        let (row, tag) = (&mut self.rows[hash >> TAG_BITS], hash as u32 % (1 << TAG_BITS));
        let before = *row;
        *row =
            std::array::from_fn(|i| if i == 0 { (position as u32) << TAG_BITS | tag } else { before[i - 1] });
        before.map(|entry| entry ^ tag)
    }

    /// Remembers `position`, which is not 0, and returns the longest match in its row.
    #[inline(always)]
    pub fn search(&mut self, position: usize) -> Match {
        let row = self.insert(position);
        let agreeing =
            (0..ROW_LEN).fold(0, |set, i| set | u64::from(row[i].is_multiple_of(1 << TAG_BITS)) << i);
        let mut best = Match::default();
        for index in set_bits(agreeing) {
            let found = self.measure(position, position - (row[index % ROW_LEN] >> TAG_BITS) as usize);
            best = std::hint::select_unpredictable(found.len > best.len, found, best);
        }
        best
    }

    /// The match at `distance` before `position`.
    #[inline(always)]
    pub fn measure(&self, position: usize, distance: usize) -> Match {
        Match {
            len: common_prefix_len(&self.block[position..], &self.block[position - distance..]),
            distance,
        }
    }
}
