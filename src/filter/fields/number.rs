//! Reads a number as it is spelled, and tells which value a shape would print that way.

use super::numeral::Numeral;
use super::shape::{MAX_DIGITS, MAX_GROUPS, POWERS_OF_TEN, Shape, Zeros};
use super::word_at;

/// So many hexadecimal digits fit a value.
const MAX_HEX_DIGITS: usize = 16;

/// A run of digits.
#[derive(Clone, Copy, Debug, Default)]
pub struct Digits {
    /// It is of no use if there are more than [`MAX_DIGITS`].
    pub value: u64,
    pub len: usize,
}

impl Digits {
    /// Reads the digits from `start` on, eight at a time.
    #[inline(always)]
    fn read(text: &[u8], start: usize) -> Self {
        let mut digits = Self::leading(word_at(text, start));
        let mut last = digits;
        while last.len == 8 {
            last = Self::leading(word_at(text, start + digits.len));
            digits.value = digits.value.wrapping_mul(POWERS_OF_TEN[last.len]).wrapping_add(last.value);
            digits.len += last.len;
        }
        digits
    }

    /// The digits with which the eight bytes of `word` start.
    #[inline(always)]
    fn leading(word: u64) -> Self {
        let word = word ^ 0x3030_3030_3030_3030;
        let others = (word.wrapping_add(0x7676_7676_7676_7676) | word) & 0x8080_8080_8080_8080;
        let len = others.trailing_zeros() / 8;
        // Neighbouring digits are joined into pairs, then fours, then all eight.
        let word = word.unbounded_shl(64 - 8 * len);
        let pairs = word.wrapping_mul(10 << 8 | 1) >> 8 & 0x00ff_00ff_00ff_00ff;
        let fours = pairs.wrapping_mul(100 << 16 | 1) >> 16 & 0xffff_0000_ffff;
        Self { value: fours.wrapping_mul(10_000 << 32 | 1) >> 32, len: len as usize }
    }

    /// Whether they start with a zero that is not all of them.
    #[inline(always)]
    pub fn is_padded(self) -> bool {
        self.len > 1 && self.value < POWERS_OF_TEN[(self.len - 1).min(MAX_DIGITS)]
    }

    /// Whether their value is printed as them, when it is padded to `width`.
    #[inline(always)]
    fn has_width(self, width: u8) -> bool {
        self.len == usize::from(width)
            || ((usize::from(width)..=MAX_DIGITS).contains(&self.len) && !self.is_padded())
    }
}

/// Groups of digits with single separators between them, and perhaps a sign and a fraction.
#[derive(Clone, Debug, Default)]
pub struct Number {
    /// Where it starts, with its sign, and where it ends.
    pub start: usize,
    pub end: usize,
    pub is_negative: bool,
    /// The first digits, and then `count` more groups.
    pub groups: [Digits; 1 + MAX_GROUPS],
    pub count: usize,
    /// The separators of those groups, the last lowest.
    pub separators: u64,
    pub mark: u8,
    pub fraction: Digits,
    /// Whether it is a word of hexadecimal digits instead. Only its place is then known.
    pub is_hexadecimal: bool,
}

/// The bytes that end a field of a table whose numbers may have a decimal comma.
fn is_beside_decimal_commas(byte: u8) -> bool {
    matches!(byte, b';' | b'\t' | b'|' | b'"')
}

impl Number {
    /// Becomes the number whose first digit is at `start`. No byte before `floor` can be its sign.
    #[inline(always)]
    pub fn read(&mut self, text: &[u8], floor: usize, start: usize) {
        let at = |index: usize| text.get(index).copied().unwrap_or(0);
        self.is_negative =
            start > floor && at(start - 1) == b'-' && !at(start.wrapping_sub(2)).is_ascii_alphanumeric();
        self.start = start - usize::from(self.is_negative);
        self.groups[0] = Digits::read(text, start);
        (self.end, self.count, self.separators) = (start + self.groups[0].len, 0, 0);
        (self.fraction, self.is_hexadecimal) = (Digits::default(), false);
        while at(self.end + 1).is_ascii_digit() {
            let (separator, last) = (at(self.end), self.separators as u8);
            if !matches!(separator, b'.' | b',' | b':' | b'-' | b'/' | b' ' | b'T') {
                break;
            }
            let digits = Digits::read(text, self.end + 1);
            let end = self.end + 1 + digits.len;
            let is_after_a_date = self.count == 2 && last != b':';
            let is_fraction = match (separator, last) {
                (b'.', 0) => at(end) != b'.' || !at(end + 1).is_ascii_digit(),
                (b',', 0) => {
                    is_beside_decimal_commas(at(end))
                        || is_beside_decimal_commas(at(self.start.wrapping_sub(1)))
                }
                // With a date and nanoseconds, the value fits only if the year comes first.
                (b'.', b':') => {
                    self.count < 5 || digits.len <= 6 || (self.groups[0].len == 4 && digits.len <= 9)
                }
                (b',', b':') => digits.len == 3 && matches!(at(end), b' ' | b']'),
                _ => false,
            };
            if is_fraction {
                (self.mark, self.fraction, self.end) = (separator, digits, end);
                break;
            }
            let continues = match separator {
                b',' => false,
                b' ' | b'T' => is_after_a_date && at(end) == b':',
                b':' => matches!(last, 0 | b':' | b' ' | b'T') && digits.len == 2,
                _ => last == 0 || last == separator,
            };
            if !continues || self.count == MAX_GROUPS {
                break;
            }
            self.count += 1;
            (self.groups[self.count], self.end) = (digits, end);
            self.separators = self.separators << 8 | u64::from(separator);
        }
    }

    /// Becomes the hexadecimal word of which its last group is a part, if there is one that starts at `floor` or later.
    #[inline(never)]
    pub fn read_hexadecimal(&mut self, text: &[u8], floor: usize) -> bool {
        let digits_start = self.end - self.groups[self.count].len;
        let before = text[floor..digits_start].iter().rev().take(MAX_HEX_DIGITS + 1);
        let mut start = digits_start - before.take_while(|byte| byte.is_ascii_hexdigit()).count();
        let has_prefix = start == digits_start && text[start..].starts_with(b"0x");
        if start > 0 && text[start - 1].is_ascii_alphanumeric() {
            return false;
        }
        start += 2 * usize::from(has_prefix);
        let after = text[start..].iter().take(MAX_HEX_DIGITS + 1);
        let end = start + after.take_while(|byte| byte.is_ascii_hexdigit()).count();
        // A shorter word is more often a number with a unit, or a name.
        let least_len = if has_prefix { 1 } else { 4 + self.count };
        if !(least_len..=MAX_HEX_DIGITS).contains(&(end - start))
            || text.get(end).is_some_and(u8::is_ascii_alphanumeric)
        {
            return false;
        }
        *self = Self { start, end, is_hexadecimal: true, ..Self::default() };
        true
    }

    /// The value that the hexadecimal `numeral` prints as this number, if there is one.
    #[inline(never)]
    pub fn value_as(&self, text: &[u8], numeral: &Numeral) -> Option<i64> {
        let (digits, width, mut value) = (&text[self.start..self.end], usize::from(numeral.width), 0u64);
        for &digit in digits {
            let digit_value = (digit & 15) + 9 * (digit >> 6);
            if numeral.alphabet.get(usize::from(digit_value)) != Some(&digit) {
                return None;
            }
            value = value << 4 | u64::from(digit_value);
        }
        let has_width = digits.len() == width || (digits.len() > width && digits[0] != b'0');
        (has_width && digits.len() <= MAX_HEX_DIGITS).then_some(value as i64)
    }

    /// The value that `shape` prints as this number, if there is one. The shape has the number's separators.
    #[inline(always)]
    pub fn value_in(&self, shape: &Shape) -> Option<i64> {
        let mut value =
            self.groups[0].has_width(shape.width).then_some(self.groups[0].value)?.checked_sub(shape.bias)?;
        for (digits, group) in self.groups[1..].iter().zip(&shape.groups) {
            if !digits.has_width(group.width) || digits.value >= group.radix {
                return None;
            }
            value = value.checked_mul(group.radix)?.checked_add(digits.value)?;
        }
        let missing = usize::from(shape.scale).checked_sub(self.fraction.len)?;
        if shape.scale > 0 {
            if !self.has_zeros(shape.zeros, missing) || (self.fraction.len > 0 && self.mark != shape.mark) {
                return None;
            }
            let fraction = self.fraction.value * POWERS_OF_TEN[missing];
            value = value.checked_mul(POWERS_OF_TEN[usize::from(shape.scale)])?.checked_add(fraction)?;
        }
        let value = i64::try_from(value).ok()?;
        if self.is_negative { (value > 0).then_some(-value) } else { Some(value) }
    }

    /// Whether its fraction ends as `zeros` has it, in a shape with so many more decimal places.
    #[inline(always)]
    pub fn has_zeros(&self, zeros: Zeros, missing: usize) -> bool {
        let Digits { value, len } = self.fraction;
        match zeros {
            Zeros::Kept => missing == 0,
            Zeros::Dropped => len == 0 || value % 10 != 0,
            Zeros::DroppedButOne => len == 1 || value % 10 != 0,
        }
    }
}
