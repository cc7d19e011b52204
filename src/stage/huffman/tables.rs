//! The description of a Huffman section's tables and selectors, arithmetic-coded.

use super::MAX_CODE_LEN;
use super::cluster::MAX_TABLES;
use crate::base::{Malformed, bit_width, require};
use crate::stage::mixing::arithmetic::{BitModel, Coder};

/// The shortest group of symbols; longer ones are 2, 4 or 8 times this.
pub const MIN_GROUP_LEN: usize = 32;

/// The same function writes and reads these: it starts from the real values, or from empty ones.
#[derive(Debug, Default)]
pub struct Tables {
    /// Symbols to a selector.
    pub group_len: usize,
    /// The code length of each symbol under each table; 0 if it has no code.
    pub lengths: Vec<Vec<u8>>,
}

impl Tables {
    /// Writes or reads the tables for symbols below `alphabet`.
    #[inline(always)]
    pub fn code(&mut self, coder: &mut impl Coder, alphabet: usize) -> Result<(), Malformed> {
        let fresh = || [BitModel::default(); MAX_TABLES];
        let tables =
            1 + coder.code_tree(&mut fresh(), 4, (self.lengths.len() as u32).wrapping_sub(1)) as usize;
        self.group_len = MIN_GROUP_LEN
            << coder.code_tree(&mut fresh(), 2, (self.group_len / MIN_GROUP_LEN).trailing_zeros());
        self.lengths.resize_with(tables, || vec![0; alphabet]);
        self.code_lengths(coder, alphabet)
    }

    #[inline(always)]
    fn code_lengths(&mut self, coder: &mut impl Coder, alphabet: usize) -> Result<(), Malformed> {
        let mut presence = [BitModel::default(); 16];
        let mut differences = [DifferenceModel::default(); 4];
        // The last length that each symbol had, and whether it had one in the table just before.
        let mut history = vec![(0u8, false); alphabet];
        'tables: for (table, lengths) in self.lengths.iter_mut().enumerate() {
            let (mut left, mut left_above, mut recent) = (4, 4, 3);
            let mut symbols = lengths.iter_mut().zip(&mut history);
            while let Some(mut symbol) = symbols.next() {
                // In the first table, long stretches of symbols are absent. A loop of their own keeps their model in a register.
                let is_in_a_gap = table == 0 && recent == 0;
                if is_in_a_gap {
                    let mut model = presence[0];
                    while !coder.code_adaptive(&mut model, *symbol.0 > 0) {
                        let Some(next) = symbols.next() else { continue 'tables };
                        symbol = next;
                    }
                    presence[0] = model;
                }
                let (len, (above, was_present)) = symbol;
                let standing =
                    if table == 0 { 0 } else { 1 + usize::from(*above > 0) + usize::from(*was_present) };
                *was_present =
                    is_in_a_gap || coder.code_adaptive(&mut presence[4 * standing + recent], *len > 0);
                recent = (2 * recent + usize::from(*was_present)) % 4;
                if !*was_present {
                    continue;
                }
                let slope = if *above > 0 { (i32::from(*above) - left_above) / 2 } else { 0 };
                let guess = (left + slope).clamp(1, MAX_CODE_LEN as i32);
                let model = &mut differences[usize::from(*above > 0) + 2 * usize::from(guess > 9)];
                left = guess + model.code(coder, i32::from(*len) - guess);
                require((1..=MAX_CODE_LEN as i32).contains(&left), "a code length is out of range")?;
                left_above = if *above > 0 { i32::from(*above) } else { left };
                (*len, *above) = (left as u8, left as u8);
            }
        }
        Ok(())
    }
}

/// The table of each group, which follows the tables and is predicted from that of the group before.
pub struct SelectorModel {
    models: [[BitModel; MAX_TABLES]; MAX_TABLES],
    bits: u32,
    previous: u8,
}

impl SelectorModel {
    /// For selectors among `tables`.
    #[inline(always)]
    pub fn new(tables: &Tables) -> Self {
        Self { models: Default::default(), bits: bit_width(tables.lengths.len() - 1), previous: 0 }
    }

    /// Writes or reads the next one.
    #[inline(always)]
    pub fn code(&mut self, coder: &mut impl Coder, selector: u8) -> u8 {
        let models = &mut self.models[usize::from(self.previous) % MAX_TABLES];
        // Given the usual count as a constant, the compiler unrolls the loop.
        self.previous = match self.bits {
            4 => coder.code_tree(models, 4, selector.into()),
            bits => coder.code_tree(models, bits, selector.into()),
        } as u8;
        self.previous
    }
}

/// A small signed number: whether it is zero, its sign, then its size in unary.
#[derive(Clone, Copy, Default)]
struct DifferenceModel {
    nonzero: BitModel,
    negative: BitModel,
    larger: [[BitModel; 3]; 2],
}

impl DifferenceModel {
    #[inline(always)]
    fn code(&mut self, coder: &mut impl Coder, value: i32) -> i32 {
        if !coder.code_adaptive(&mut self.nonzero, value != 0) {
            return 0;
        }
        let negative = coder.code_adaptive(&mut self.negative, value < 0);
        let (larger, mut size) = (&mut self.larger[usize::from(negative)], 1);
        while size < MAX_CODE_LEN
            && coder.code_adaptive(&mut larger[size.min(3) - 1], value.unsigned_abs() as usize > size)
        {
            size += 1;
        }
        if negative { -(size as i32) } else { size as i32 }
    }
}
