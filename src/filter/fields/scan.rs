//! Finds the numbers of a text, and gives each a key for the place in its line at which it stands.
//!
//! No format is assumed. The bytes just before a number decide what its place is named by:
//!
//! | They end with | Named by | As in |
//! |---|---|---|
//! | A word, and perhaps punctuation | That word | `"port": 80`, `id=7`, `took 3 ms` |
//! | A delimiter | How many of those the line has had | A field of a table, or of a tuple in SQL |
//! | A line break | The start of the line | The clock of a log |
//! | None of these since the last number | The key of that number | `200 1234` |

use super::number::Number;
use super::{mix, word_before};
use crate::base::{cpu::Cpu, memory};

/// So many bytes before a number are looked at.
const LEAD_LEN: usize = 16;
/// The later fields of a line, as those of a long array, all have one key.
const MAX_FIELD: u32 = 100;
const DELIMITERS: [u8; 4] = *b",\t;|";
const CACHE_BITS: u32 = 9;

/// What the bytes before a number say of its place. Its hash has `Lead::kind` as its low bits.
#[derive(Clone, Copy, bytemuck::Zeroable)]
struct Lead(u64);

impl Lead {
    /// The kinds below these are the delimiters.
    const NAMED: u64 = 4;
    const CHAINED: u64 = 5;

    #[inline(never)]
    fn of(bytes: &[u8]) -> Self {
        let (mut hash, mut rest) = (0, bytes.iter().rev().copied().peekable());
        let with_kind = |hash: u64, kind: u64| Self(hash & !7 | kind);
        while let Some(byte) = rest.next_if(|&byte| !is_letter(byte)) {
            if let Some(delimiter) = DELIMITERS.iter().position(|&delimiter| delimiter == byte) {
                return with_kind(hash, delimiter as u64);
            }
            // Spaces that align a column differ from line to line.
            hash = if byte == b' ' { hash } else { mix(hash, byte.into()) };
            if matches!(byte, b'\n' | b'\r') {
                return with_kind(hash, Self::NAMED);
            }
        }
        let kind = if rest.peek().is_some() { Self::NAMED } else { Self::CHAINED };
        let word = rest.take_while(|&byte| is_letter(byte) || matches!(byte, b'_' | b'.'));
        with_kind(word.fold(hash, |hash, byte| mix(hash, byte.into())), kind)
    }

    fn kind(self) -> u64 {
        self.0 & 7
    }
}

#[inline(always)]
fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || !byte.is_ascii()
}

/// Counts the delimiters of a line.
#[derive(Default)]
struct FieldCounter {
    /// The bytes before this are counted.
    position: usize,
    counts: [u32; DELIMITERS.len()],
    /// The quote that is open, within which a comma does not count.
    quote: Option<u8>,
    /// Within brackets commas are counted anew, and this is their count outside.
    outer_commas: Option<u32>,
}

impl FieldCounter {
    /// The number of the field at `end`, if the fields end with this `delimiter`.
    #[inline(always)]
    fn field_at(&mut self, text: &[u8], end: usize, delimiter: usize) -> u32 {
        static MATTERS: [bool; 256] = {
            let (mut matters, special, mut index) = ([false; 256], b",\t;|\n\r\"'()[]", 0);
            while index < special.len() {
                matters[special[index] as usize] = true;
                index += 1;
            }
            matters
        };
        let mut bytes = &text[self.position..end];
        if bytes.len() > 24
            && let Some(line_break) = memchr::memrchr(b'\n', bytes)
        {
            bytes = &bytes[line_break..];
        }
        for &byte in bytes.iter().filter(|&&byte| MATTERS[usize::from(byte)]) {
            self.pass(byte);
        }
        self.position = end;
        let is_inside = delimiter == 0 && self.outer_commas.is_some();
        2 * self.counts[delimiter].min(MAX_FIELD) + u32::from(is_inside)
    }

    #[inline(always)]
    fn pass(&mut self, byte: u8) {
        if byte == b',' {
            self.counts[0] += u32::from(self.quote.is_none());
            return;
        }
        match (byte, self.quote) {
            (b'\t', _) => self.counts[1] += 1,
            (b';', _) => self.counts[2] += 1,
            (b'|', _) => self.counts[3] += 1,
            (b'\n' | b'\r', _) => *self = Self::default(),
            (_, Some(quote)) => self.quote = (byte != quote).then_some(quote),
            (b'(' | b'[', None) => {
                self.outer_commas = self.outer_commas.or(Some(std::mem::take(&mut self.counts[0])))
            }
            (b')' | b']', None) => self.counts[0] = self.outer_commas.take().unwrap_or(self.counts[0]),
            // Outside a tuple, an apostrophe is more often just that.
            (b'\'', None) if self.outer_commas.is_none() => {}
            (_, None) => self.quote = Some(byte),
        }
    }
}

/// A bit for each digit among the 64 bytes from `start` on.
#[inline(always)]
fn digits_at(cpu: Cpu, text: &[u8], start: usize) -> u64 {
    match text[start..].first_chunk() {
        Some(bytes) => cpu.compare(bytes, &[b'9' + 1; 64]).less & !cpu.compare(bytes, &[b'0'; 64]).less,
        None => text[start..].iter().rev().fold(0, |mask, byte| mask << 1 | u64::from(byte.is_ascii_digit())),
    }
}

/// Where a scan goes on after a number.
#[derive(Clone, Copy)]
pub enum Next {
    Number,
    Line,
    Nothing,
}

/// Calls `visit` with the numbers of `text` and their keys. Numbers with other separators have other keys, but for chance.
#[inline(always)]
pub fn for_each_number(cpu: Cpu, text: &[u8], mut visit: impl FnMut(&Number, u64) -> Next) {
    let (mut number, mut fields, mut key) = (Number::default(), FieldCounter::default(), 0);
    // The same bytes come before number after number, so their lead is kept under their hash.
    let mut leads = memory::zeroed_box::<[(u64, Lead); 1 << CACHE_BITS]>();
    let (mut position, mut last_end) = (0, 0);
    while position < text.len() {
        let (base, mut digits) = (position, digits_at(cpu, text, position));
        position += 64;
        while digits != 0 {
            number.read(text, last_end, base + digits.trailing_zeros() as usize);
            let end = if let Some(end) = pass_word(text, last_end, &mut number) {
                end
            } else {
                let (start, gap) = (number.start, number.start - last_end);
                let earlier = word_before(text, start.saturating_sub(8), gap.saturating_sub(8));
                let hash = mix(mix(1, word_before(text, start, gap)), earlier) | 1;
                let (known, lead) = &mut leads[(hash >> (64 - CACHE_BITS)) as usize];
                if *known != hash {
                    (*known, *lead) = (hash, Lead::of(&text[start - gap.min(LEAD_LEN)..start]));
                }
                key = match lead.kind() {
                    Lead::NAMED => lead.0,
                    Lead::CHAINED => mix(key, lead.0),
                    delimiter => mix(lead.0, fields.field_at(text, start, delimiter as usize % 4).into()),
                };
                if fields.position == start {
                    fields.position = number.end;
                }
                last_end = number.end;
                match visit(&number, mix(key, number.separators) | 1) {
                    Next::Number => number.end,
                    Next::Line => line_end(cpu, text, number.end),
                    Next::Nothing => text.len() + 64,
                }
            };
            digits &= u64::MAX.unbounded_shl((end - base).min(64) as u32);
            position = position.max(end);
        }
    }
}

/// Where the line ends that goes on at `start`, or an earlier place in it near the end of `text`.
#[inline(always)]
fn line_end(cpu: Cpu, text: &[u8], mut start: usize) -> usize {
    while let Some(bytes) = text[start..].first_chunk() {
        match cpu.compare(bytes, &[b'\n'; 64]).equal {
            0 => start += 64,
            line_breaks => return start + line_breaks.trailing_zeros() as usize,
        }
    }
    start
}

/// Where the word ends that `number` is a part of, if that mixes letters and digits as an identifier does. A word of
/// hexadecimal digits becomes the number instead. It starts at `floor` or later.
#[inline(always)]
fn pass_word(text: &[u8], floor: usize, number: &mut Number) -> Option<usize> {
    let rest = &text[number.end..];
    let precedes_a_letter = rest.first().is_some_and(u8::is_ascii_alphabetic);
    let follows_a_letter = number.start > 0 && text[number.start - 1].is_ascii_alphabetic();
    if !(precedes_a_letter | follows_a_letter) {
        return None;
    }
    if (number.fraction.len == 0 && number.read_hexadecimal(text, floor)) || !precedes_a_letter {
        return None;
    }
    let word = &rest[..rest.iter().position(|byte| !byte.is_ascii_alphanumeric()).unwrap_or(rest.len())];
    (follows_a_letter || word.iter().any(u8::is_ascii_digit)).then_some(number.end + word.len())
}
