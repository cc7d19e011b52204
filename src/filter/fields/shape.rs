//! How a column's values are printed: as integers, decimals, or groups of digits such as dates and clocks.

use super::table::Edition;
use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, require};
use std::hint::select_unpredictable;

/// The most groups after the first.
pub const MAX_GROUPS: usize = 7;
/// The most digits that a group is padded to, and that a fraction has.
pub const MAX_DIGITS: usize = 19;
/// Printing a value writes to no more bytes than this.
pub const ROOM: usize = 256;

/// The digits of a smaller number fit a word.
const EIGHT: u64 = 100_000_000;

pub static POWERS_OF_TEN: [u64; MAX_DIGITS + 1] = {
    let (mut powers, mut exponent) = ([1; MAX_DIGITS + 1], 1);
    while exponent <= MAX_DIGITS {
        powers[exponent] = 10 * powers[exponent - 1];
        exponent += 1;
    }
    powers
};

/// What becomes of the zeros at the end of a fraction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Zeros {
    /// As in `2.50` and `2.00`.
    #[default]
    Kept,
    /// As in `2.5` and `2`.
    Dropped,
    /// As in `2.5` and `2.0`.
    DroppedButOne,
}

/// Digits that follow a separator, and count up to a radix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Group {
    pub separator: u8,
    /// It is padded with zeros to this many digits.
    pub width: u8,
    pub radix: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    /// The first digits, which have no upper limit, are padded with zeros to this many.
    pub width: u8,
    /// If there are groups, it is added to the first digits, so that a date with nanoseconds fits a value.
    pub bias: u64,
    pub groups: Vec<Group>,
    /// How many decimal places follow the mark. With none, there is no mark either.
    pub scale: u8,
    pub mark: u8,
    pub zeros: Zeros,
}

impl Shape {
    /// The bytes that stand between the digits of a value.
    pub fn separators(&self) -> impl Iterator<Item = u8> {
        self.groups.iter().map(|group| group.separator).chain((self.scale > 0).then_some(self.mark))
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.extend([self.width, self.scale, self.mark, self.zeros as u8, self.groups.len() as u8]);
        for group in &self.groups {
            out.extend([group.separator, group.width]);
            varint::push(out, group.radix);
        }
        if !self.groups.is_empty() {
            varint::push(out, self.bias);
        }
    }

    pub fn read(fields: &mut ByteReader, edition: Edition) -> Result<Self, Malformed> {
        const WRONG: &str = "a column's shape is out of range";
        let digits = |fields: &mut ByteReader| fields.count(MAX_DIGITS, WRONG).map(|count| count as u8);
        let (width, scale, mark) = (digits(fields)?, digits(fields)?, fields.byte()?);
        let zeros = [Zeros::Kept, Zeros::Dropped, Zeros::DroppedButOne][fields.count(2, WRONG)?];
        let mut groups = Vec::new();
        for _ in 0..fields.count(MAX_GROUPS, WRONG)? {
            let group = Group { separator: fields.byte()?, width: digits(fields)?, radix: fields.varint()? };
            require(group.radix > 0, WRONG)?;
            groups.push(group);
        }
        let bias = if edition == Edition::Styled && !groups.is_empty() { fields.varint()? } else { 0 };
        Ok(Self { width, bias, groups, scale, mark, zeros })
    }
}

/// Prints values in one shape.
pub struct Printer {
    shape: Shape,
    /// The text of all groups but the last, and the values that have it. That of a clock seldom changes.
    head: std::ops::Range<u64>,
    head_text: [u8; ROOM],
    head_len: usize,
}

impl Printer {
    pub fn new(shape: Shape) -> Self {
        Self { shape, head: 0..0, head_text: [0; ROOM], head_len: 0 }
    }

    /// Puts `value` at the start of `out`, and returns its length. Later bytes may be clobbered.
    #[inline(always)]
    pub fn print(&mut self, value: i64, out: &mut [u8; ROOM]) -> usize {
        let Shape { mut width, scale, mark, zeros, .. } = self.shape;
        let (mut whole, mut fraction, mut len) = (value.unsigned_abs(), 0, usize::from(value < 0));
        out[0] = b'-';
        if scale > 0 {
            let one = POWERS_OF_TEN[usize::from(scale)];
            (whole, fraction) = (whole / one, whole % one);
        }
        if let Some(&last) = self.shape.groups.last() {
            if !self.head.contains(&whole) {
                self.print_head(whole / last.radix);
                self.head =
                    whole - whole % last.radix..(whole - whole % last.radix).saturating_add(last.radix);
            }
            match self.head_len {
                ..=32 => out[len..][..32].copy_from_slice(&self.head_text[..32]),
                long => out[len..][..long].copy_from_slice(&self.head_text[..long]),
            }
            (len, whole, width) = (len + self.head_len, whole - self.head.start, last.width);
        }
        len = put_digits(out, len, whole, width);
        if scale == 0 {
            return len;
        }
        out[len % ROOM] = mark;
        let mut end = put_digits(out, len + 1, fraction, scale);
        if zeros == Zeros::Kept {
            return end;
        }
        // How many zeros there are cannot be predicted, so those of a short fraction are counted without a branch.
        if fraction < EIGHT {
            end = end.wrapping_sub(eight_digits(fraction).leading_zeros() as usize / 8);
        } else {
            while out[(end - 1) % ROOM] == b'0' {
                end -= 1;
            }
        }
        select_unpredictable(fraction == 0, if zeros == Zeros::Dropped { len } else { len + 2 }, end)
    }

    #[inline(never)]
    fn print_head(&mut self, head: u64) {
        let groups = &self.shape.groups;
        let (mut values, mut first) = ([0; MAX_GROUPS], head);
        for (value, group) in values.iter_mut().zip(&groups[..groups.len() - 1]).rev() {
            (first, *value) = (first / group.radix, first % group.radix);
        }
        let mut len =
            put_digits(&mut self.head_text, 0, first.wrapping_add(self.shape.bias), self.shape.width);
        for (index, group) in groups.iter().enumerate() {
            self.head_text[len] = group.separator;
            self.head_len = len + 1;
            len = put_digits(&mut self.head_text, len + 1, values[index], group.width);
        }
    }
}

/// Puts `value` at `at`, padded with zeros to `width` digits, and returns where it ends.
#[inline(always)]
fn put_digits(out: &mut [u8; ROOM], mut at: usize, value: u64, width: u8) -> usize {
    if value < EIGHT && width <= 8 {
        return put_eight(out, at, value, width);
    }
    let (high, width) = (value / EIGHT, width.saturating_sub(8));
    at = match high < EIGHT && width <= 8 {
        true => put_eight(out, at, high, width),
        false => {
            at = put_eight(out, at, high / EIGHT, width.saturating_sub(8));
            put_eight(out, at, high % EIGHT, 8)
        }
    };
    put_eight(out, at, value % EIGHT, 8)
}

/// The digits of each number below 10,000, a byte each and the first lowest.
static FOUR_DIGITS: [u32; 10_000] = {
    let (mut table, mut value) = ([0; 10_000], 1);
    while value < 10_000 {
        table[value] = table[value / 10] >> 8 | (value as u32 % 10) << 24;
        value += 1;
    }
    table
};

/// The same for a number below [`EIGHT`].
#[inline(always)]
fn eight_digits(value: u64) -> u64 {
    let (high, low) = (value as u32 / 10_000, value as u32 % 10_000);
    u64::from(FOUR_DIGITS[high as usize]) | u64::from(FOUR_DIGITS[low as usize]) << 32
}

/// Puts a `value` below [`EIGHT`] as [`put_digits`] does.
#[inline(always)]
fn put_eight(out: &mut [u8; ROOM], at: usize, value: u64, width: u8) -> usize {
    let digits = eight_digits(value);
    let skipped = ((digits | 1 << 56).trailing_zeros() / 8).min(8 - u32::from(width));
    out[at..][..8].copy_from_slice(&((digits | 0x3030_3030_3030_3030) >> (8 * skipped)).to_le_bytes());
    at + 8 - skipped as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_are_those_of_the_standard_library() {
        let mut rng = fastrand::Rng::with_seed(1);
        let edges = POWERS_OF_TEN.iter().flat_map(|&power| [power - 1, power]).chain([u64::MAX]);
        for value in edges.chain((0..20_000).map(|_| rng.u64(..) >> rng.u32(..64))) {
            for width in [0, 1, 2, 8, 9, 16, 17, 19] {
                let mut out = [0; ROOM];
                let len = put_digits(&mut out, 0, value, width as u8);
                assert_eq!(out[..len], *format!("{value:0width$}").as_bytes());
            }
        }
    }
}
