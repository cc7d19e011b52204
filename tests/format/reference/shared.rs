//! Section 3.

use super::conventions::{Bits, Bytes, width};
use super::{Outcome, reject_if, saw};
use std::collections::BTreeMap;

/// 3.1
pub fn class_value(class: usize, precision: usize, extra: &mut Bits) -> Outcome<usize> {
    let e = (class >> precision).max(1) - 1;
    Ok(((class - (e << precision)) << e) + extra.number(e)?)
}

/// 3.2. A model is named by a word and its indexes, and is fresh until it is used.
pub struct Arithmetic<'a> {
    input: &'a [u8],
    taken: usize,
    range: u64,
    value: u64,
    models: BTreeMap<(&'static str, [usize; 3]), (u64, usize)>,
}

impl<'a> Arithmetic<'a> {
    pub fn new(input: &'a [u8]) -> Self {
        let mut decoder = Self { input, taken: 0, range: u64::MAX, value: 0, models: BTreeMap::new() };
        decoder.take(8);
        decoder
    }

    fn take(&mut self, count: usize) {
        for _ in 0..count {
            self.value = self.value << 8 | u64::from(self.input.get(self.taken).copied().unwrap_or(0));
            self.taken += 1;
        }
    }

    pub fn zeros_taken(&self) -> usize {
        self.taken.saturating_sub(self.input.len())
    }

    pub fn has_unused_input(&self) -> bool {
        self.taken < self.input.len()
    }

    pub fn bit(&mut self, p: u64) -> usize {
        let bound = (self.range >> 16) * p;
        let bit = self.value < bound;
        if bit {
            self.range = bound;
        } else {
            self.range -= bound;
            self.value -= bound;
        }
        if self.range < 1 << 32 {
            self.range <<= 32;
            self.take(4);
        }
        bit.into()
    }

    pub fn under(&mut self, name: &'static str, indexes: [usize; 3]) -> usize {
        let (p, seen) = self.models.get(&(name, indexes)).copied().unwrap_or((32_768, 0));
        let (bit, shift) = (self.bit(p), width(seen + 2) - 1);
        let p = if bit == 1 { p + ((65_535 - p) >> shift) } else { p - (p >> shift) };
        self.models.insert((name, indexes), (p, (seen + 1).min(62)));
        bit
    }

    fn tree(&mut self, name: &'static str, which: usize, k: usize) -> usize {
        (0..k).fold(1, |node, _| 2 * node + self.under(name, [which, node, 0])) - (1 << k)
    }
}

/// 3.3
pub fn huffman_part(input: &mut Bytes, alphabet: usize, max_count: usize) -> Outcome<Vec<usize>> {
    let count = input.at_most(max_count, "too many symbols")?;
    if count == 0 {
        return Ok(Vec::new());
    }
    let mut description = Arithmetic::new(input.section()?);
    let mut streams = (0..4).map(|_| input.section().map(Bits::new)).collect::<Outcome<Vec<_>>>()?;
    let (table_count, group_len) = (description.tree("T", 0, 4) + 1, 32 << description.tree("g", 0, 2));
    saw(table_count > 1, "several tables");
    let tables = code_lengths(&mut description, table_count, alphabet)?
        .iter()
        .map(|lengths| canonical(lengths))
        .collect::<Outcome<Vec<_>>>()?;

    let (mut symbols, mut table) = (Vec::new(), 0);
    for i in 0..count {
        if i % group_len == 0 {
            table = description.tree("selector", table, width(table_count - 1));
            reject_if(table >= table_count, "a selector")?;
        }
        let (mut length, mut code) = (0, 0);
        while !tables[table].contains_key(&(length, code)) {
            (length, code) = (length + 1, 2 * code + streams[i % 4].number(1)?);
        }
        symbols.push(tables[table][&(length, code)]);
    }
    saw(symbols.iter().all(|&symbol| symbol == symbols[0]), "lone symbol");
    streams.into_iter().try_for_each(Bits::finish).map(|()| symbols)
}

fn code_lengths(coder: &mut Arithmetic, table_count: usize, alphabet: usize) -> Outcome<Vec<Vec<i32>>> {
    let (mut tables, mut above, mut had) =
        (vec![vec![0; alphabet]; table_count], vec![0; alphabet], vec![0; alphabet]);
    for (t, lengths) in tables.iter_mut().enumerate() {
        let (mut left, mut left_above, mut recent) = (4, 4, 3);
        for s in 0..alphabet {
            let standing = if t == 0 { 0 } else { 1 + usize::from(above[s] > 0) + had[s] };
            had[s] = coder.under("presence", [4 * standing + recent, 0, 0]);
            recent = (2 * recent + had[s]) % 4;
            if had[s] == 0 {
                continue;
            }
            let guess = i32::clamp(left + if above[s] > 0 { (above[s] - left_above) / 2 } else { 0 }, 1, 14);
            let set = usize::from(above[s] > 0) + 2 * usize::from(guess > 9);
            let mut length = guess;
            if coder.under("nonzero", [set, 0, 0]) == 1 {
                let (sign, mut size) = (coder.under("negative", [set, 0, 0]), 1);
                while size < 14 && coder.under("larger", [set, sign, size.min(3) - 1]) == 1 {
                    size += 1;
                }
                length = if sign == 1 { guess - size as i32 } else { guess + size as i32 };
            }
            reject_if(!(1..=14).contains(&length), "a code length")?;
            left_above = if above[s] > 0 { above[s] } else { length };
            (left, above[s], lengths[s]) = (length, length, length);
        }
    }
    Ok(tables)
}

/// The symbol of each length and code.
fn canonical(lengths: &[i32]) -> Outcome<BTreeMap<(i32, usize), usize>> {
    let (mut codes, mut next) = (BTreeMap::new(), 0);
    for length in 1..=14 {
        next *= 2;
        for symbol in (0..lengths.len()).filter(|&symbol| lengths[symbol] == length) {
            codes.insert((length, next), symbol);
            next += 1;
        }
    }
    reject_if(next != 1 << 14, "a table is not complete").map(|()| codes)
}

fn stride(m: usize, k: usize) -> usize {
    m.div_ceil(k) + usize::from(m.div_ceil(k).is_multiple_of(2))
}

/// 3.4
pub fn start_rows(input: &mut Bytes, m: usize) -> Outcome<Vec<usize>> {
    let k = input.at_most(256, "the number of start rows")?;
    reject_if(k == 0 || k != m.div_ceil(stride(m, k)), "the number of start rows")?;
    saw(k > 1, "several start rows");
    let mut bits = Bits::new(input.take((k * width(m)).div_ceil(8))?);
    let rows = (0..k).map(|_| bits.number(width(m))).collect::<Outcome<Vec<_>>>()?;
    bits.finish()?;
    reject_if(rows.iter().any(|&row| row >= m), "a start row").map(|()| rows)
}

/// 3.4
pub fn inverse_bwt(column: &[u8], rows: &[usize]) -> Vec<u8> {
    let (m, stride) = (column.len(), stride(column.len(), rows.len()));
    let mut in_order: Vec<usize> = (0..m).collect();
    in_order.sort_by_key(|&i| column[i]);
    let mut row = vec![0; m];
    in_order.iter().enumerate().for_each(|(place, &i)| row[i] = place);
    let index = |r: usize| if r < rows[0] { r + 1 } else { r };

    let mut text = vec![0; m];
    for j in 0..rows.len() {
        let mut i = rows.get(j + 1).map_or(0, |&r| index(r));
        for position in (j * stride..m.min((j + 1) * stride)).rev() {
            text[position] = column[i];
            i = index(row[i]);
        }
    }
    text
}

/// Copies `length` bytes, one at a time, from `distance` back, unless that makes more than `n`.
pub fn copy_back(out: &mut Vec<u8>, distance: usize, length: usize, n: usize) -> Outcome<()> {
    reject_if(distance > out.len(), "a copy from before the start")?;
    reject_if(out.len() + length > n, "a copy past the end")?;
    (0..length).for_each(|_| out.push(out[out.len() - distance]));
    Ok(())
}
