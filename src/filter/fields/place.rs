//! Learns how the numbers at one place of the lines are spelled.

use super::number::Number;
use super::numeral::Numeral;
use super::shape::{Group, MAX_DIGITS, MAX_GROUPS, POWERS_OF_TEN, Shape, Zeros};
use super::table::Style;

/// A place that the sample has less often is left in the text.
pub const MIN_COUNT: u32 = 6;
/// A place is hexadecimal if one in so many of its numbers surely is.
const HEXADECIMAL_SPACING: u32 = 4;
/// A date with nanoseconds fits a value for a hundred years, of which so many lie before the latest of the sample.
const PAST_YEARS: u64 = 90;
const STYLES: [Zeros; 3] = [Zeros::Kept, Zeros::Dropped, Zeros::DroppedButOne];

/// What the sample has at one place.
#[derive(Clone, Default)]
pub struct Place {
    pub key: u64,
    pub separators: u64,
    pub count: u32,
    /// How many bytes its numbers take, and how often one differs from the one before.
    pub len: usize,
    pub changes: u32,
    last: u64,
    /// For each group, the fewest digits, and the largest value.
    widths: [u8; 1 + MAX_GROUPS],
    largest: [u64; 1 + MAX_GROUPS],
    /// By length, how many of the first digits were padded, and how many were not.
    padded: [u32; 1 + MAX_DIGITS],
    unpadded: [u32; 1 + MAX_DIGITS],
    mark: u8,
    /// By style and length, how many fractions end as that style has it.
    fractions: [[u16; 1 + MAX_DIGITS]; STYLES.len()],
    /// How many of its numbers are surely hexadecimal, and by how many those with capitals outnumber those with small letters.
    hexadecimals: u32,
    capitals_lead: i32,
    pub is_candidate: bool,
    /// How many numbers follow it in its lines, and whether any of those is a candidate's.
    pub followers: u32,
    pub leads_to_candidate: bool,
}

impl Place {
    pub fn new(key: u64, separators: u64) -> Self {
        Self { key, separators, widths: [MAX_DIGITS as u8; 1 + MAX_GROUPS], ..Self::default() }
    }

    #[inline(always)]
    pub fn note(&mut self, text: &[u8], number: &Number) {
        self.count += 1;
        self.len += number.end - number.start;
        if number.is_hexadecimal {
            return self.note_hexadecimal(&text[number.start..number.end]);
        }
        self.largest[0] = self.largest[0].max(number.groups[0].value);
        let low_digits = number.groups[number.count].value ^ number.fraction.value << 16;
        self.changes += u32::from(std::mem::replace(&mut self.last, low_digits) != low_digits);
        for (index, digits) in number.groups[..=number.count].iter().enumerate().skip(1) {
            self.widths[index] = self.widths[index].min(digits.len.min(MAX_DIGITS) as u8);
            self.largest[index] = self.largest[index].max(digits.value);
        }
        self.note_len(number.groups[0].len, number.groups[0].is_padded());
        self.mark = if number.fraction.len > 0 { number.mark } else { self.mark };
        for (counts, zeros) in self.fractions.iter_mut().zip(STYLES) {
            if let Some(count) = counts.get_mut(number.fraction.len) {
                *count = count.saturating_add(number.has_zeros(zeros, 0).into());
            }
        }
    }

    fn note_hexadecimal(&mut self, digits: &[u8]) {
        self.hexadecimals += 1;
        self.capitals_lead += i32::from(digits.iter().any(u8::is_ascii_uppercase));
        self.capitals_lead -= i32::from(digits.iter().any(u8::is_ascii_lowercase));
        let low_digits = super::word_before(digits, digits.len(), digits.len());
        self.changes += u32::from(std::mem::replace(&mut self.last, low_digits) != low_digits);
        self.note_len(digits.len(), digits.len() > 1 && digits[0] == b'0');
    }

    #[inline(always)]
    fn note_len(&mut self, len: usize, is_padded: bool) {
        let counts = if is_padded { &mut self.padded } else { &mut self.unpadded };
        counts[len.min(MAX_DIGITS)] += 1;
    }

    /// The least width that fits most of the numbers. One garbled line must not cost the others their column.
    fn width(&self) -> u8 {
        let fitting = |&width: &usize| self.padded[width] + self.unpadded[width..].iter().sum::<u32>();
        (1..=MAX_DIGITS).rev().max_by_key(fitting).unwrap_or(1) as u8
    }

    pub fn spelling(&self) -> Spelling {
        if HEXADECIMAL_SPACING * self.hexadecimals >= self.count {
            return Spelling::Hexadecimal(Numeral::hexadecimal(self.capitals_lead > 0, self.width()));
        }
        Spelling::Decimal(self.shape())
    }

    /// Whether it looks like a time: a clock with seconds, or a long number that varies.
    pub fn is_time(&self) -> bool {
        self.separators as u16 == u16::from_be_bytes(*b"::")
            || (self.hexadecimals == 0 && self.changes > MIN_COUNT && self.len >= 10 * self.count as usize)
    }

    fn shape(&self) -> Shape {
        let separators = self.separators.to_be_bytes();
        let separators = &separators[self.separators.leading_zeros() as usize / 8..];
        let group = |(index, &separator): (usize, &u8)| {
            let (width, largest) = (self.widths[index + 1], self.largest[index + 1]);
            // The radix of a clock or a date keeps its steps even, also where a higher group changes.
            let radix = match (separator, largest) {
                (b':', ..60) => 60,
                (b' ' | b'T', ..24) => 24,
                (b'-' | b'/', ..32) => 32,
                _ => POWERS_OF_TEN[(largest.max(10).ilog10() as usize + 1).max(width.into()).min(MAX_DIGITS)],
            };
            Group { separator, width, radix }
        };
        let fitting = |style: usize, scale: usize| -> u32 {
            let shortest = if STYLES[style] == Zeros::Kept { scale } else { 0 };
            self.fractions[style][shortest..=scale].iter().map(|&count| u32::from(count)).sum()
        };
        // One more decimal place costs every value three bits, so it must make a good many more fit.
        let choices =
            (0..MAX_DIGITS).rev().flat_map(|scale| (0..STYLES.len()).rev().map(move |style| (style, scale)));
        let (style, scale) = choices
            .max_by_key(|&(style, scale)| {
                32 * i64::from(fitting(style, scale)) - scale as i64 * i64::from(self.count)
            })
            .unwrap_or_default();
        let groups = separators.iter().enumerate().map(group).collect();
        let has_nanoseconds = separators.len() >= 5 && scale > 6;
        Shape {
            width: self.width(),
            bias: if has_nanoseconds { self.largest[0].saturating_sub(PAST_YEARS) } else { 0 },
            groups,
            scale: scale as u8,
            mark: self.mark,
            zeros: STYLES[style],
        }
    }
}

/// How the numbers of a place are printed.
#[derive(Clone)]
pub enum Spelling {
    Decimal(Shape),
    Hexadecimal(Numeral),
}

impl Spelling {
    pub fn style(&self) -> Style {
        match self {
            Self::Decimal(shape) => Style::Decimal(shape.clone()),
            Self::Hexadecimal(numeral) => Style::Numeral(numeral.clone()),
        }
    }

    /// How many decimal places its values have.
    pub fn scale(&self) -> u8 {
        if let Self::Decimal(shape) = self { shape.scale } else { 0 }
    }

    /// The value that is printed as `number`, if there is one.
    #[inline(always)]
    pub fn value_of(&self, text: &[u8], number: &Number) -> Option<i64> {
        match self {
            Self::Decimal(_) if number.is_hexadecimal => None,
            Self::Decimal(shape) => number.value_in(shape),
            Self::Hexadecimal(numeral) => number.value_as(text, numeral),
        }
    }
}
