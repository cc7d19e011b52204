//! A block's selectors and code lengths.

use super::CUT_SHORT;
use crate::base::bits::{BitReader, BitWriter};
use crate::base::{Malformed, require};
use crate::stage::huffman::code::MAX_LEN;

/// A block has at least this many tables,
pub const MIN_TABLES: usize = 2;
/// and at most this many.
pub const MAX_TABLES: usize = 6;

/// The codes of a block, and which group of symbols uses which.
#[derive(Clone, Debug)]
pub struct Tables {
    /// The table of each group. There may be more than there are groups.
    pub selectors: Vec<u8>,
    /// The code length of every symbol, under each table.
    pub lengths: Vec<Vec<u8>>,
}

impl Tables {
    /// The most bits that [`Self::write`] takes.
    pub fn max_bits(&self) -> usize {
        18 + MAX_TABLES * self.selectors.len()
            + self.lengths.iter().map(|lengths| 5 + 2 * MAX_LEN * lengths.len()).sum::<usize>()
    }

    /// Selectors are move-to-front ranks in unary, and each length is steps from the one before.
    pub fn write(&self, writer: &mut BitWriter) {
        writer.put(self.lengths.len() as u64, 3);
        writer.put(self.selectors.len() as u64, 15);
        let mut list = SelectorList::default();
        for &selector in &self.selectors {
            let rank = list.rank_of(selector);
            list.promote(rank);
            writer.put((2 << rank) - 2, rank + 1);
        }
        for lengths in &self.lengths {
            let mut current = lengths[0];
            writer.put(current.into(), 5);
            for &len in lengths {
                (0..current.abs_diff(len)).for_each(|_| writer.put(2 + u64::from(len < current), 2));
                writer.put(0, 1);
                current = len;
            }
        }
    }

    /// Reads tables for `alphabet` symbols. A faulty code is an error only where it is used.
    pub fn read(reader: &mut BitReader, alphabet: usize) -> Result<Self, Malformed> {
        let (tables, selector_count) = (reader.read(3) as u32, reader.read(15));
        require(
            (MIN_TABLES..=MAX_TABLES).contains(&(tables as usize)),
            "the number of Huffman tables is out of range",
        )?;
        let (mut list, mut selectors) = (SelectorList::default(), Vec::new());
        for _ in 0..selector_count {
            let rank = reader.peek().leading_ones();
            require(rank < tables, "a selector names no table")?;
            reader.skip(rank + 1);
            require(!reader.overran(), CUT_SHORT.0)?;
            selectors.push(list.promote(rank));
        }
        let lengths = (0..tables).map(|_| read_lengths(reader, alphabet)).collect::<Result<_, _>>()?;
        Ok(Self { selectors, lengths })
    }
}

fn read_lengths(reader: &mut BitReader, alphabet: usize) -> Result<Vec<u8>, Malformed> {
    let (mut current, mut lengths) = (reader.read(5) as u8, Vec::with_capacity(alphabet));
    while lengths.len() < alphabet {
        require((1..=MAX_LEN).contains(&usize::from(current)), "a code length is out of range")?;
        match reader.read(1) {
            0 => lengths.push(current),
            _ => current = current + 1 - 2 * reader.read(1) as u8,
        }
    }
    Ok(lengths)
}

/// A move-to-front list of the tables, four bits each.
struct SelectorList(u32);

impl Default for SelectorList {
    fn default() -> Self {
        Self(0x0054_3210)
    }
}

impl SelectorList {
    fn rank_of(&self, table: u8) -> u32 {
        // Adding 7 sets the top bit of every entry that differs.
        let differing = (self.0 ^ (u32::from(table) * 0x1111_1111)) + 0x7777_7777;
        (!differing & 0x8888_8888).trailing_zeros() / 4
    }

    fn promote(&mut self, rank: u32) -> u8 {
        let (table, moved) = (self.0 >> (4 * rank) & 15, (16 << (4 * rank)) - 1);
        self.0 = self.0 & !moved | (self.0 << 4 | table) & moved;
        table as u8
    }
}
