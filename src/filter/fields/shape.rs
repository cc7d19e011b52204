//! How a column's values are printed: as integers, decimals, or groups of digits such as dates and clocks.

use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, require};

/// The most groups after the first.
pub const MAX_GROUPS: usize = 7;
/// The most digits that a group is padded to, and that a fraction has.
pub const MAX_DIGITS: usize = 19;
/// Printing a value writes to no more bytes than this.
pub const ROOM: usize = 256;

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
    pub groups: Vec<Group>,
    /// How many decimal places follow the mark. With none, there is no mark either.
    pub scale: u8,
    pub mark: u8,
    pub zeros: Zeros,
}

impl Shape {
    pub fn write(&self, out: &mut Vec<u8>) {
        out.extend([self.width, self.scale, self.mark, self.zeros as u8, self.groups.len() as u8]);
        for group in &self.groups {
            out.extend([group.separator, group.width]);
            varint::push(out, group.radix);
        }
    }

    pub fn read(fields: &mut ByteReader) -> Result<Self, Malformed> {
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
        Ok(Self { width, groups, scale, mark, zeros })
    }
}

/// Prints values in one shape.
pub struct Printer {
    shape: Shape,
    /// The value of all groups but the last when they were printed last, and their text. Those of a clock seldom change.
    head: Option<u64>,
    head_text: [u8; ROOM],
    head_len: usize,
}

impl Printer {
    pub fn new(shape: Shape) -> Self {
        Self { shape, head: None, head_text: [0; ROOM], head_len: 0 }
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
            if self.head != Some(whole / last.radix) {
                self.print_head(whole / last.radix);
            }
            match self.head_len {
                ..=32 => out[len..][..32].copy_from_slice(&self.head_text[..32]),
                long => out[len..][..long].copy_from_slice(&self.head_text[..long]),
            }
            (len, whole, width) = (len + self.head_len, whole % last.radix, last.width);
        }
        len = put_digits(out, len, whole, width);
        if scale == 0 {
            return len;
        }
        out[len % ROOM] = mark;
        let mut end = put_digits(out, len + 1, fraction, scale);
        if zeros != Zeros::Kept {
            if fraction == 0 {
                return if zeros == Zeros::Dropped { len } else { len + 2 };
            }
            while out[(end - 1) % ROOM] == b'0' {
                end -= 1;
            }
        }
        end
    }

    #[inline(never)]
    fn print_head(&mut self, head: u64) {
        let groups = &self.shape.groups;
        let (mut values, mut first) = ([0; MAX_GROUPS], head);
        for (value, group) in values.iter_mut().zip(&groups[..groups.len() - 1]).rev() {
            (first, *value) = (first / group.radix, first % group.radix);
        }
        let mut len = put_digits(&mut self.head_text, 0, first, self.shape.width);
        for (index, group) in groups.iter().enumerate() {
            self.head_text[len] = group.separator;
            self.head_len = len + 1;
            len = put_digits(&mut self.head_text, len + 1, values[index], group.width);
        }
        self.head = Some(head);
    }
}

/// Puts `value` at `at`, padded with zeros to `width` digits, and returns where it ends.
#[inline(always)]
fn put_digits(out: &mut [u8; ROOM], mut at: usize, value: u64, width: u8) -> usize {
    const EIGHT: u64 = 100_000_000;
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

/// The same for at most eight digits. They are made side by side in one word: first two halves of four digits, then
/// four pairs, then the digits. Each multiplication stands for a division that is exact in its range.
#[inline(always)]
fn put_eight(out: &mut [u8; ROOM], at: usize, value: u64, width: u8) -> usize {
    let fours = (value / 10_000) | (value % 10_000) << 32;
    let hundreds = (fours * 10_486) >> 20 & 0x7f_0000_007f;
    let pairs = hundreds | (fours - 100 * hundreds) << 16;
    let tens = (pairs * 103) >> 10 & 0x000f_000f_000f_000f;
    let digits = tens | (pairs - 10 * tens) << 8;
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
