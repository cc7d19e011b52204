//! Finds the words of a text that look like identifiers.

use super::super::{mix, word_at, word_before};
use crate::base::{byte_class::ByteClass, cpu::Cpu, set_bits};

/// A longer word is cut into pieces of this length.
pub const MAX_LEN: usize = 64;
/// Shorter words are too often no identifiers. Random decimal numbers need more digits to be told from other numbers.
const MIN_LEN: usize = 10;
const MIN_DECIMAL_LEN: usize = 15;
/// A word whose pieces are no identifiers by themselves must be this long.
const MIN_JOINED_LEN: usize = 16;
const UUID_LEN: usize = 36;
/// The places of the dashes in a UUID.
const UUID_DASHES: u64 = 1 << 8 | 1 << 13 | 1 << 18 | 1 << 23;

/// How an identifier is spelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Decimal,
    LowerHex,
    UpperHex,
    /// A UUID of version 4, which has six fixed bits and is otherwise random.
    LowerUuid4,
    UpperUuid4,
    LowerUuid,
    UpperUuid,
    /// Digits and letters of one case, as in base32.
    Lower,
    Upper,
    /// Letters of both cases, as in base62 and base64.
    Mixed,
    /// Short pieces that are joined by dashes or the like.
    Joined,
}

impl Class {
    pub const ALL: [Self; 11] = [
        Self::Decimal,
        Self::LowerHex,
        Self::UpperHex,
        Self::LowerUuid4,
        Self::UpperUuid4,
        Self::LowerUuid,
        Self::UpperUuid,
        Self::Lower,
        Self::Upper,
        Self::Mixed,
        Self::Joined,
    ];

    pub fn is_uuid(self) -> bool {
        matches!(self, Self::LowerUuid4 | Self::UpperUuid4 | Self::LowerUuid | Self::UpperUuid)
    }

    pub fn is_hexadecimal(self) -> bool {
        self.is_uuid() || matches!(self, Self::LowerHex | Self::UpperHex)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Word {
    pub start: usize,
    pub len: usize,
    pub class: Class,
}

/// A bit for each of the lowest `len` places.
#[inline(always)]
fn first(len: usize) -> u64 {
    !u64::MAX.unbounded_shl(len as u32)
}

/// The places at which at least [`MIN_LEN`] set bits start.
#[inline(always)]
fn long_runs(mut mask: u64) -> u64 {
    for shift in [1, 2, 4, MIN_LEN - 8] {
        mask &= mask >> shift;
    }
    mask
}

/// The 64 bytes from `start` on, with zeros past the end.
#[inline(always)]
fn window(text: &[u8], start: usize) -> [u8; 64] {
    match text[start..].first_chunk() {
        Some(&bytes) => bytes,
        None => std::array::from_fn(|index| text.get(start + index).copied().unwrap_or(0)),
    }
}

/// A bit for each byte of a window that is of some kind.
#[derive(Clone, Copy)]
struct Masks {
    digits: u64,
    lower: u64,
    upper: u64,
}

impl Masks {
    #[inline(always)]
    fn alphanumeric(self) -> u64 {
        self.digits | self.lower | self.upper
    }

    /// How often, in the first `len` bytes, a digit and a letter are neighbours.
    #[inline(always)]
    fn digit_changes(self, len: usize) -> usize {
        let letters = self.lower | self.upper;
        ((self.digits & letters >> 1 | letters & self.digits >> 1) & first(len - 1)).count_ones() as usize
    }

    /// Whether the first `len` bytes change between digits, small letters and capitals more often than names do.
    #[inline(always)]
    fn is_jumbled(self, len: usize) -> bool {
        let humps = (self.lower & self.upper >> 1 & first(len - 1)).count_ones() as usize;
        match self.digit_changes(len) {
            0 => humps >= 4 && humps >= len / 5,
            changes => changes + humps >= 2 + len / 16,
        }
    }
}

pub struct Scanner {
    cpu: Cpu,
    /// The bytes of words, which include those that join their pieces.
    word_bytes: ByteClass,
    digits: ByteClass,
    lower: ByteClass,
    upper: ByteClass,
    hex_digits: ByteClass,
    /// The first and the last digits of recent decimal numbers, by a hash of the first. The last are 0 for a clock.
    decimals: [(u64, u64); 16],
}

impl Scanner {
    pub fn new(cpu: Cpu) -> Box<Self> {
        let class = |is_member: fn(&u8) -> bool| ByteClass::new(&Vec::from_iter((0..128).filter(is_member)));
        Box::new(Self {
            cpu,
            word_bytes: class(|byte| byte.is_ascii_alphanumeric() || b"+-/_".contains(byte)),
            digits: class(u8::is_ascii_digit),
            lower: class(u8::is_ascii_lowercase),
            upper: class(u8::is_ascii_uppercase),
            hex_digits: class(u8::is_ascii_hexdigit),
            decimals: [(0, 0); 16],
        })
    }

    /// Calls `visit` with the identifiers of `text` in order, until it returns false.
    #[inline(always)]
    pub fn for_each(&mut self, text: &[u8], mut visit: impl FnMut(Word) -> bool) {
        self.cpu.run(
            #[inline(always)]
            |cpu| {
                let mut position = 0;
                while position + MIN_LEN <= text.len() {
                    let runs = long_runs(self.word_bytes.mask(cpu, &window(text, position)));
                    if runs == 0 {
                        position += 64 - (MIN_LEN - 1);
                        continue;
                    }
                    position = match self.examine(cpu, text, position + runs.trailing_zeros() as usize) {
                        Ok(word) if visit(word) => word.start + word.len,
                        Ok(_) => return,
                        Err(end) => end,
                    };
                }
            },
        );
    }

    /// How many bytes of `text` lie in identifiers whose class `is_counted`.
    #[inline(always)]
    pub fn total_len(&mut self, text: &[u8], is_counted: impl Fn(Class) -> bool) -> usize {
        let mut len = 0;
        self.for_each(text, |word| {
            if is_counted(word.class) {
                len += word.len;
            }
            true
        });
        len
    }

    #[inline(always)]
    fn masks(&self, cpu: Cpu, bytes: &[u8; 64]) -> Masks {
        let (lower, upper) = (self.lower.mask(cpu, bytes), self.upper.mask(cpu, bytes));
        Masks { digits: self.digits.mask(cpu, bytes), lower, upper }
    }

    /// The first identifier in the run of word bytes at `start`, or else where to go on.
    #[inline(always)]
    fn examine(&mut self, cpu: Cpu, text: &[u8], start: usize) -> Result<Word, usize> {
        let bytes = window(text, start);
        let (masks, run_len) =
            (self.masks(cpu, &bytes), self.word_bytes.mask(cpu, &bytes).trailing_ones() as usize);
        let alphanumeric = masks.alphanumeric() & first(run_len);
        if alphanumeric & 1 == 0 {
            return Err(start + run_len.min(alphanumeric.trailing_zeros() as usize));
        }
        let (len, joiners) = (64 - alphanumeric.leading_zeros() as usize, first(run_len) & !alphanumeric);
        let piece_starts = alphanumeric & !(alphanumeric << 1);
        if (masks.digits | masks.upper) & alphanumeric != 0 {
            let is_mixed = masks.lower & alphanumeric != 0 && masks.upper & alphanumeric != 0;
            // A piece of three or more small letters is a name, as in a path or a prefix, and no part of base64.
            let lower = masks.lower & alphanumeric;
            let name_ends = lower.wrapping_add(lower & lower >> 1 & lower >> 2 & piece_starts) & !lower;
            let is_base64 =
                is_mixed && name_ends & !alphanumeric == 0 && 6 * joiners.count_ones() as usize <= len;
            if joiners != 0 && is_base64 && run_len >= MIN_JOINED_LEN && masks.is_jumbled(len) {
                return Ok(Word { start, len: run_len, class: Class::Mixed });
            }
            // The first piece of a UUID has only eight digits.
            let long_pieces = (1..8).fold(piece_starts, |mask, by| mask & alphanumeric >> by);
            for offset in set_bits(long_pieces) {
                if let Some(word) = self.piece(cpu, text, start + offset) {
                    return Ok(word);
                }
            }
            let is_whole = run_len < MAX_LEN && joiners & first(len) != 0;
            if is_whole && len >= MIN_JOINED_LEN && masks.digit_changes(len) >= 2 {
                return Ok(Word { start, len, class: Class::Joined });
            }
        }
        // The window may have cut the last piece.
        let last_piece = 63 - piece_starts.leading_zeros() as usize;
        Err(start + if run_len == MAX_LEN && last_piece > 0 { last_piece } else { run_len })
    }

    /// The identifier that starts with the letters and digits at `start`.
    #[inline(always)]
    fn piece(&mut self, cpu: Cpu, text: &[u8], start: usize) -> Option<Word> {
        let bytes = window(text, start);
        let (masks, hex_digits) = (self.masks(cpu, &bytes), self.hex_digits.mask(cpu, &bytes));
        let is_uuid = hex_digits & first(UUID_LEN) == first(UUID_LEN) ^ UUID_DASHES
            && masks.alphanumeric() >> UUID_LEN & 1 == 0
            && [8, 13, 18, 23].iter().all(|&place| bytes[place] == b'-');
        let len = if is_uuid { UUID_LEN } else { masks.alphanumeric().trailing_ones() as usize };
        let (has_lower, has_upper) = (masks.lower & first(len) != 0, masks.upper & first(len) != 0);
        let class = if len < MIN_LEN {
            return None;
        } else if has_lower && has_upper {
            masks.is_jumbled(len).then_some(if is_uuid { Class::Joined } else { Class::Mixed })?
        } else if is_uuid {
            let is_version_4 = bytes[14] == b'4' && matches!(bytes[19] | 0x20, b'8' | b'9' | b'a' | b'b');
            [[Class::LowerUuid, Class::UpperUuid], [Class::LowerUuid4, Class::UpperUuid4]]
                [usize::from(is_version_4)][usize::from(has_upper)]
        } else if !has_lower && !has_upper {
            let is_fraction = start > 0 && text[start - 1] == b'.';
            (len >= MIN_DECIMAL_LEN && !is_fraction && !self.is_clock(&bytes[..len]))
                .then_some(Class::Decimal)?
        } else if hex_digits & first(len) == first(len) {
            if has_upper { Class::UpperHex } else { Class::LowerHex }
        } else if bytes.starts_with(b"0x") {
            // What fits a word is left to the columns of numbers.
            let is_long = len > 2 + 16 && hex_digits >> 2 & first(len - 2) == first(len - 2);
            let hex_len = window(text, start + 2).iter().take_while(|byte| byte.is_ascii_hexdigit()).count();
            let is_lower = text[start + 2..][..hex_len].iter().all(|byte| !byte.is_ascii_uppercase());
            return (is_long && is_lower).then_some(Word {
                start: start + 2,
                len: hex_len,
                class: Class::LowerHex,
            });
        } else {
            masks.is_jumbled(len).then_some(if has_upper { Class::Upper } else { Class::Lower })?
        };
        Some(Word { start, len, class })
    }

    /// Whether another recent number has started with the same six `digits`.
    #[inline(always)]
    fn is_clock(&mut self, digits: &[u8]) -> bool {
        let head = word_at(digits, 0) << 16;
        let tail = word_before(digits, digits.len(), 8);
        let recent = &mut self.decimals[(mix(0, head) >> 60) as usize];
        let is_clock = recent.0 == head && recent.1 != tail;
        *recent = (head, if is_clock { 0 } else { tail });
        is_clock
    }
}
