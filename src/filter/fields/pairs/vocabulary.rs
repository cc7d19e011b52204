//! What each byte value of a text stands for, and which pairs of them get the values that are spare.

use super::ROUNDS;
use super::join::{Codes, index_of, join};
use crate::base::{cpu::Cpu, memory};
use crate::filter::fields::table::{Phrase, Table};
use std::cmp::Reverse;

/// A longer string gains next to nothing, and the decoder could not write it as one word.
const MAX_LEN: usize = 8;
/// A pair that is rarer in the sample does not repay its place in the table.
const MIN_COUNT: usize = 7;

/// The bytes that a value stands for. The escape and the values that are still spare have none.
#[derive(Clone, Copy, bytemuck::Zeroable)]
struct Entry {
    len: u8,
    bytes: [u8; MAX_LEN],
}

pub struct Vocabulary {
    escape: u8,
    /// In rising order. The code is the rank, so the highest go first.
    spare: Vec<u8>,
    entries: Box<[Entry; 256]>,
    pub codes: Box<Codes>,
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || !byte.is_ascii()
}

/// In UTF-16, these stand for the alphabets from Latin to Arabic. Other text has none of them.
fn is_high_byte(byte: u8) -> bool {
    byte < b'\t'
}

/// Whether one code may stand for `first` and `second`.
///
/// The sorter predicts a code by those after it. So none that starts in a word goes on past its end, since what follows
/// there says little about the word: that is worth 3% of the size. And none ends within a character that it does not start in.
fn may_join(first: &[u8], second: &[u8]) -> bool {
    let ([.., last], [next, ..]) = (first, second) else { return false };
    let (last, next) = (*last, *next);
    if first.len() + second.len() > MAX_LEN {
        return false;
    }
    if is_high_byte(next) {
        return true;
    }
    if is_high_byte(last) {
        let is_unit_in_word = |low: u8, high: u8| high != 0 || is_in_word(low);
        return match (first, second) {
            (_, [.., end]) if !is_high_byte(*end) => false,
            ([.., low, _], [_, high, ..]) => !is_unit_in_word(*low, last) || is_unit_in_word(next, *high),
            _ => true,
        };
    }
    // In UTF-8, the first byte of a character has a leading one for each of its bytes, and the others have just one.
    let character_len = next.leading_ones() as usize;
    if character_len > 1 && (second.len() < character_len || first[0].leading_ones() == 1) {
        return false;
    }
    !is_in_word(last) || is_in_word(next) || !is_in_word(first[0])
}

impl Vocabulary {
    /// That of a text which lacks the `spare` values, but for the `escape`, which is one of them and not 0.
    pub fn new(spare: &[u8], escape: u8) -> Self {
        let mut entries = memory::zeroed_box::<[Entry; 256]>();
        for (entry, byte) in entries.iter_mut().zip(0..=255) {
            *entry = Entry { len: 1, bytes: [byte; MAX_LEN] };
        }
        for &value in spare {
            entries[usize::from(value)].len = 0;
        }
        // The lowest value stays unused: a pair with the code 0 has none, and a text without it is quicker to sort.
        let mut codes = spare.iter().copied().filter(|&value| value != escape).collect::<Vec<_>>();
        codes.sort_unstable();
        codes.remove(0);
        Self { escape, spare: codes, entries, codes: memory::zeroed_box() }
    }

    fn string(&self, value: u8) -> &[u8] {
        let entry = &self.entries[usize::from(value)];
        &entry.bytes[..entry.len.into()]
    }

    fn add(&mut self, pair: [u8; 2]) {
        let Some(code) = self.spare.pop() else { return };
        let (mut entry, second) = (self.entries[usize::from(pair[0])], self.string(pair[1]));
        entry.bytes[entry.len.into()..][..second.len()].copy_from_slice(second);
        entry.len += second.len() as u8;
        self.entries[usize::from(code)] = entry;
        self.codes[index_of(pair)] = code;
    }

    /// Gives the spare values to the commonest pairs of `sample`, which it joins. Returns the length that is left.
    pub fn learn(&mut self, cpu: Cpu, mut sample: &mut [u8]) -> usize {
        let mut counts = memory::zeroed_box::<[u16; 1 << 16]>();
        let (mut seen, mut common) = (memory::zeroed::<u16>(sample.len()), Vec::new());
        for rounds_left in (1..=ROUNDS).rev() {
            let mut seen_count = 0;
            for pair in sample.windows(2) {
                let index = index_of([pair[0], pair[1]]);
                let count = counts[index];
                seen[seen_count] = index as u16;
                seen_count += usize::from(count == 0);
                counts[index] = count.saturating_add(1);
            }
            common.clear();
            for &index in &seen[..seen_count] {
                let (count, pair) = (std::mem::take(&mut counts[usize::from(index)]), index.to_le_bytes());
                if usize::from(count) >= MIN_COUNT
                    && self.codes[usize::from(index)] == 0
                    && may_join(self.string(pair[0]), self.string(pair[1]))
                {
                    memory::push(&mut common, (Reverse(count), index));
                }
            }
            common.sort_unstable();
            for &(_, index) in common.iter().take(self.spare.len() / rounds_left) {
                self.add(index.to_le_bytes());
            }
            let len = join(cpu, &self.codes, sample);
            sample = &mut sample[..len];
        }
        sample.len()
    }

    /// A table whose codes sort as their strings do, and the code in it of each value. Alike contexts then stay
    /// neighbours in the sort, which is worth 2 to 3% of the size.
    pub fn renumber(&self) -> (Table, [u8; 256]) {
        let (mut table, mut numbers) =
            (Table { escape: self.escape, ..Table::default() }, [self.escape; 256]);
        let mut sorted: Vec<u8> = (0..=255).filter(|&value| !self.string(value).is_empty()).collect();
        sorted.sort_by_key(|&value| self.string(value));
        for (value, code) in sorted.into_iter().zip((1..=255).filter(|&code| code != self.escape)) {
            numbers[usize::from(value)] = code;
            if self.string(value) != [code] {
                table.phrases.push(Phrase { code, bytes: self.string(value).to_vec() });
            }
        }
        (table, numbers)
    }
}
