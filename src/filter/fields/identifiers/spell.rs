//! Spells the new identifiers of one class and length as a sequence of numbers, so that they are not sorted.

use super::super::numeral::Numeral;
use super::super::price::{BIT, Model};
use super::super::residual::Coding;
use super::super::table::{Column, Style};
use super::scan::Class;
use crate::base::memory;
use std::ops::Range;

/// Identifiers are sampled in so many stretches of this many.
const STRETCHES: usize = 3;
const STRETCH: usize = 32;
/// Parts of this many hexadecimal digits keep the clock and the counter of an identifier apart.
const HEX_PART_LEN: usize = 8;
const UUID_PARTS: [Range<usize>; 5] = [0..8, 9..13, 14..18, 19..23, 24..36];
/// A sample flatters any other coding than plain bits by about so much.
const BITS_MARGIN: u64 = 3 * BIT / 4;
/// Long random values seem to recur now and then, since the model knows only their hashes. So bytes must gain clearly.
pub const BYTES_PERCENT: u64 = 85;

/// The places in `0..count` that a sample takes. Each has one before it.
pub fn sampled(count: usize) -> impl Iterator<Item = usize> {
    let spacing = count.div_ceil(STRETCHES).max(STRETCH);
    (1..count).step_by(spacing).flat_map(move |start| start..count.min(start + STRETCH))
}

/// How identifiers become numbers.
pub struct Spelling {
    parts: Vec<Range<usize>>,
    radix: u64,
    digit_values: Box<[u8; 256]>,
    /// The sequence, and its members. Their sources count from the sequence.
    pub columns: Vec<Column>,
    /// What one identifier costs so.
    pub cost: u64,
}

impl Spelling {
    /// The spelling of the identifiers of this `class` that have `len` bytes from these `starts` in `block` on.
    pub fn new(model: &mut Model, block: &[u8], starts: &[u32], class: Class, len: usize) -> Self {
        let identifier = |index: usize| &block[starts[index] as usize..][..len];
        let alphabet = match class {
            Class::LowerHex | Class::LowerUuid4 | Class::LowerUuid => Numeral::hexadecimal(false, 1).alphabet,
            Class::UpperHex | Class::UpperUuid4 | Class::UpperUuid => Numeral::hexadecimal(true, 1).alphabet,
            _ => alphabet_of((0..starts.len()).map(identifier)),
        };
        let (radix, mut digit_values) = (alphabet.len() as u64, memory::zeroed_box::<[u8; 256]>());
        for (value, &digit) in alphabet.iter().enumerate() {
            digit_values[usize::from(digit)] = value as u8;
        }
        let part_len = if class.is_hexadecimal() { HEX_PART_LEN } else { part_len(radix) };
        let parts: Vec<Range<usize>> = match class.is_uuid() {
            true => UUID_PARTS.to_vec(),
            false => (0..len).step_by(part_len).map(|start| start..len.min(start + part_len)).collect(),
        };
        let separators = parts.iter().map(|part| if class.is_uuid() && part.start > 0 { b'-' } else { 0 });
        let columns = vec![Column::constant(Style::Sequence(separators.collect()), 0)];
        let mut spelling = Self { parts, radix, digit_values, columns, cost: 0 };
        for part in spelling.parts.clone() {
            let style = Style::Numeral(Numeral { alphabet: alphabet.clone(), width: part.len() as u8 });
            let (most, own_column) = (radix.pow(part.len() as u32) - 1, spelling.columns.len());
            let value = |index: usize| spelling.value_of(&identifier(index)[part.clone()]);
            let (column, cost) = column_for(model, style, own_column, most, starts.len(), value);
            spelling.columns.push(column);
            spelling.cost += cost;
        }
        spelling
    }

    pub fn radix(&self) -> usize {
        self.radix as usize
    }

    #[inline(always)]
    fn value_of(&self, digits: &[u8]) -> i64 {
        let mut value = 0;
        for &digit in digits {
            value = value * self.radix + u64::from(self.digit_values[usize::from(digit)]);
        }
        value as i64
    }

    /// The value of each member for `identifier`.
    #[inline(always)]
    pub fn values(&self, identifier: &[u8]) -> impl Iterator<Item = i64> {
        self.parts.iter().map(|part| self.value_of(&identifier[part.clone()]))
    }
}

/// The bytes that `identifiers` have, in order. A numeral needs at least two.
fn alphabet_of<'a>(identifiers: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
    let mut is_used = [false; 256];
    for &byte in identifiers.flatten() {
        is_used[usize::from(byte)] = true;
    }
    is_used[0] = is_used.iter().filter(|&&is_used| is_used).count() < 2;
    (0..=255).filter(|&byte| is_used[usize::from(byte)]).collect()
}

/// The number of digits that wastes least when it is rounded up to whole bits, among those that nearly fill a word.
fn part_len(radix: u64) -> usize {
    let most = i64::MAX.ilog(radix as i64);
    let bits_per_digit = |&len: &u32| 1000 * ((radix.pow(len) - 1).ilog2() + 1) / len;
    (most.div_ceil(2)..=most).rev().min_by_key(bits_per_digit).unwrap_or(most) as usize
}

/// The column for `count` values of at most `most`, and what one of them costs.
fn column_for(
    model: &mut Model,
    style: Style,
    own_column: usize,
    most: u64,
    count: usize,
    value: impl Fn(usize) -> i64,
) -> (Column, u64) {
    let values: Vec<i64> = sampled(count).map(&value).collect();
    let previous: Vec<i64> = sampled(count).map(|index| value(index - 1)).collect();
    let bit_count = |range: u64| 64 - range.leading_zeros();
    let range_of = |values: &mut dyn Iterator<Item = i64>| {
        values.fold((i64::MAX, 0), |(least, most), value| (least.min(value), most.max(value)))
    };
    let (sampled_least, sampled_most) = range_of(&mut values.iter().copied());
    let (least, most) = match bit_count((sampled_most - sampled_least) as u64) == bit_count(most) {
        true => (0, most as i64),
        false => range_of(&mut (0..count).map(&value)),
    };
    let bits = bit_count((most - least) as u64);
    let mut best = (
        Column { coding: Coding::Bits(bits as u8), ..Column::constant(style, least) },
        BIT * u64::from(bits),
    );
    let mut best_price = best.1.saturating_sub(BITS_MARGIN);
    for (source, predictions) in [(None, vec![sampled_least; values.len()]), (Some(own_column), previous)] {
        let residuals: Vec<i64> =
            values.iter().zip(predictions).map(|(value, prediction)| value - prediction).collect();
        let (coding, cost) = model.best_coding(&residuals, BYTES_PERCENT);
        if cost < best_price {
            let start = if source.is_some() { value(0) } else { sampled_least };
            (best, best_price) = ((Column { source, start, coding, ..best.0 }, cost), cost);
        }
    }
    best
}
