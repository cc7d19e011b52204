//! A block's selectors and code lengths.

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
        25 + MAX_TABLES * self.selectors.len()
            + self.lengths.iter().map(|lengths| 5 + 2 * MAX_LEN * lengths.len()).sum::<usize>()
    }

    /// Selectors are move-to-front ranks in unary, and each length is steps from the one before.
    ///
    /// Up to seven bits of `padding` change nothing for a reader: an unused selector takes one bit, and each needless
    /// step before the first length takes two.
    pub fn write(&self, writer: &mut BitWriter, padding: u8) {
        writer.put(self.lengths.len() as u64, 3);
        writer.put(self.selectors.len() as u64 + u64::from(padding % 2), 15);
        let mut list = SelectorList::default();
        for &selector in &self.selectors {
            let rank = list.rank_of(selector);
            list.promote(rank);
            writer.put((2 << rank) - 2, rank + 1);
        }
        if padding % 2 == 1 {
            writer.put(0, 1);
        }
        let mut detour = padding / 2;
        for lengths in &self.lengths {
            let steps = std::mem::take(&mut detour);
            let mut current = if lengths[0] > steps { lengths[0] - steps } else { lengths[0] + steps };
            writer.put(current.into(), 5);
            for &len in lengths {
                (0..current.abs_diff(len)).for_each(|_| writer.put(2 + u64::from(len < current), 2));
                writer.put(0, 1);
                current = len;
            }
        }
    }
}

/// Reads [`Tables`] as far as the input goes, and goes on from there when there is more.
pub struct TablesReader {
    alphabet: usize,
    /// How many tables and selectors there are, once that is read.
    counts: Option<(usize, usize)>,
    list: SelectorList,
    selectors: Vec<u8>,
    lengths: Vec<Vec<u8>>,
    /// The table that is being read, and the length that its next steps start from.
    open_table: Vec<u8>,
    current_len: Option<u8>,
}

impl TablesReader {
    /// For tables of `alphabet` symbols.
    pub fn new(alphabet: usize) -> Self {
        let (selectors, lengths, open_table) = Default::default();
        Self {
            alphabet,
            counts: None,
            list: SelectorList::default(),
            selectors,
            lengths,
            open_table,
            current_len: None,
        }
    }

    /// The tables, if they end within `reader`. A faulty code is an error only where it is used.
    pub fn advance(&mut self, reader: &mut BitReader) -> Result<Option<Tables>, Malformed> {
        if self.counts.is_none() && reader.remaining() >= 18 {
            let (tables, selectors) = (reader.read(3) as usize, reader.read(15) as usize);
            require(
                (MIN_TABLES..=MAX_TABLES).contains(&tables),
                "the number of Huffman tables is out of range",
            )?;
            require(selectors > 0, "a block has no selector")?;
            self.counts = Some((tables, selectors));
        }
        let Some((table_count, selector_count)) = self.counts else { return Ok(None) };
        while self.selectors.len() < selector_count {
            let rank = reader.peek().leading_ones();
            require((rank as usize) < table_count, "a selector names no table")?;
            if reader.remaining() <= rank as usize {
                return Ok(None);
            }
            reader.skip(rank + 1);
            self.selectors.push(self.list.promote(rank));
        }
        while self.lengths.len() < table_count {
            if !self.read_lengths(reader)? {
                return Ok(None);
            }
            self.lengths.push(std::mem::take(&mut self.open_table));
            self.current_len = None;
        }
        Ok(Some(Tables {
            selectors: std::mem::take(&mut self.selectors),
            lengths: std::mem::take(&mut self.lengths),
        }))
    }

    /// Returns whether the open table is complete.
    fn read_lengths(&mut self, reader: &mut BitReader) -> Result<bool, Malformed> {
        if self.current_len.is_none() && reader.remaining() >= 5 {
            self.current_len = Some(reader.read(5) as u8);
            self.open_table.reserve(self.alphabet);
        }
        let Some(len) = &mut self.current_len else { return Ok(false) };
        while self.open_table.len() < self.alphabet {
            require((1..=MAX_LEN).contains(&usize::from(*len)), "a code length is out of range")?;
            let is_step = reader.peek() >> 63 == 1;
            if reader.remaining() <= usize::from(is_step) {
                return Ok(false);
            }
            reader.skip(1);
            if is_step {
                *len = *len + 1 - 2 * reader.read(1) as u8;
            } else {
                self.open_table.push(*len);
            }
        }
        Ok(true)
    }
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
