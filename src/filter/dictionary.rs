//! Replaces the commonest words of prose by bytes that it hardly uses, and marks capitals apart from their words.
//!
//! The BWT then sees fewer and more telling symbols. That makes English about 1% smaller, and a fifth shorter to sort.

use crate::base::varint::{self, ByteReader};
use crate::base::{Malformed, histogram, memory, require};

/// A shorter text does not repay the list of words.
const MIN_TEXT_LEN: usize = 1 << 15;
/// A rarer word does not repay its entry.
const MIN_WORD_COUNT: usize = 100;
const MAX_WORD_LEN: usize = 15;
/// Words are counted in this many pieces of the text, of this length.
const PIECES: usize = 64;
const PIECE_LEN: usize = 1 << 14;
/// The difference between a capital and its small letter.
const CASE: u8 = 0x20;

/// A word's letters, then zeros, and last its length.
type Word = [u8; MAX_WORD_LEN + 1];

/// The bytes that stand for something else.
#[derive(Debug)]
pub struct Dictionary {
    /// It makes the next byte stand for itself.
    escape: u8,
    /// It changes the case of the next letter.
    capital: u8,
    words: Vec<(Word, u8)>,
}

/// Cuts `text` into words, which may start with a capital, and other bytes. Bytes above 127 count as small letters.
fn pieces(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let is_small = |byte: &u8| byte.is_ascii_lowercase() || !byte.is_ascii();
        let (first, rest) = text.split_first()?;
        let starts_word = is_small(first) || first.is_ascii_uppercase();
        text.split_off(
            ..1 + if starts_word { rest.iter().take_while(|byte| is_small(byte)).count() } else { 0 },
        )
    })
}

/// `piece` without its capital, if it can be a word of the dictionary.
fn word_of(piece: &[u8]) -> Option<Word> {
    (2..=MAX_WORD_LEN).contains(&piece.len()).then(|| {
        let mut word = [0; MAX_WORD_LEN + 1];
        word[..piece.len()].copy_from_slice(piece);
        (word[0], word[MAX_WORD_LEN]) = (piece[0].to_ascii_lowercase(), piece.len() as u8);
        word
    })
}

impl Dictionary {
    /// A dictionary for `text`, if that is prose.
    #[inline(never)]
    pub fn choose(text: &[u8]) -> Option<Self> {
        let word_ends =
            text.iter().zip(text.get(1..)?).filter(|&(a, &b)| a.is_ascii_lowercase() & (b == b' ')).count();
        if text.len() < MIN_TEXT_LEN || word_ends < text.len() / 16 {
            return None;
        }
        let counts = histogram(text);
        let is_spare = |&byte: &u8| {
            !byte.is_ascii_alphabetic() && counts[usize::from(byte)] as usize <= text.len() / 20_000
        };
        let mut spare: Vec<u8> = (0..=255).filter(is_spare).collect();
        spare.sort_by_key(|&byte| counts[usize::from(byte)]);
        let (&[escape, capital], codes) = spare.split_first_chunk()?;

        let (spacing, mut sample) = (text.len().div_ceil(PIECES).max(PIECE_LEN), Vec::new());
        for piece in text.chunks(spacing).flat_map(|chunk| pieces(&chunk[..chunk.len().min(PIECE_LEN)])) {
            word_of(piece).into_iter().for_each(|word| memory::push(&mut sample, u128::from_be_bytes(word)));
        }
        sample.sort_unstable();
        let is_common = |copies: &&[u128]| copies.len() * spacing / PIECE_LEN >= MIN_WORD_COUNT;
        let mut common = Vec::new();
        sample
            .chunk_by(u128::eq)
            .filter(is_common)
            .for_each(|copies| memory::push(&mut common, (!copies.len(), copies[0])));
        common.sort_unstable();
        common.truncate(codes.len());
        // In alphabetical order, words that begin alike keep their contexts close together.
        common.sort_unstable_by_key(|&(_, word)| word);
        let mut codes = codes[..common.len()].to_vec();
        codes.sort_unstable();
        Some(Self {
            escape,
            capital,
            words: common.iter().map(|(_, word)| word.to_be_bytes()).zip(codes).collect(),
        })
    }

    /// What stands for `text`, unless that is longer.
    #[inline(never)]
    pub fn apply(&self, text: &[u8]) -> Option<Vec<u8>> {
        let (mut is_taken, mut out) = ([false; 256], Vec::new());
        let codes = self.words.iter().map(|&(_, code)| code);
        codes.chain([self.escape, self.capital]).for_each(|byte| is_taken[usize::from(byte)] = true);
        memory::reserve(&mut out, text.len());
        for piece in pieces(text) {
            if out.len() + 2 * piece.len() > text.len() {
                return None;
            }
            let has_capital = piece.len() > 1 && piece[0].is_ascii_uppercase();
            out.extend(has_capital.then_some(self.capital));
            let find = |word| {
                self.words
                    .binary_search_by_key(&u128::from_be_bytes(word), |entry| u128::from_be_bytes(entry.0))
                    .ok()
            };
            if let Some(index) = word_of(piece).and_then(find) {
                out.push(self.words[index].1);
                continue;
            }
            for (index, &byte) in piece.iter().enumerate() {
                out.extend(is_taken[usize::from(byte)].then_some(self.escape));
                out.push(if has_capital && index == 0 { byte ^ CASE } else { byte });
            }
        }
        Some(out)
    }

    /// Makes `text` what `coded` stands for.
    #[inline(never)]
    pub fn undo(&self, coded: &[u8], text: &mut [u8]) -> Result<(), Malformed> {
        const MISFIT: &str = "the words do not fit the segment";
        let alone =
            |byte: u8| u128::from_be_bytes([byte, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1]).to_be_bytes();
        let mut meanings: Vec<Word> = (0..=255).map(alone).collect();
        self.words.iter().for_each(|&(word, code)| meanings[usize::from(code)] = word);
        let (mut coded, mut written, mut case) = (coded.iter().copied(), 0, 0);
        while let Some(byte) = coded.next() {
            let word = if byte == self.escape {
                alone(coded.next().ok_or(Malformed(MISFIT))?)
            } else if byte == self.capital {
                case = CASE;
                continue;
            } else {
                meanings[usize::from(byte)]
            };
            let (len, rest) = (usize::from(word[MAX_WORD_LEN]), &mut text[written..]);
            match rest.first_chunk_mut() {
                Some(place) => *place = word,
                None => rest.get_mut(..len).ok_or(Malformed(MISFIT))?.copy_from_slice(&word[..len]),
            }
            rest[0] ^= std::mem::take(&mut case);
            written += len;
        }
        require(written == text.len(), MISFIT)
    }

    /// Appends the description.
    pub fn write(&self, out: &mut Vec<u8>) {
        out.extend([self.escape, self.capital]);
        varint::push(out, self.words.len() as u64);
        for (word, code) in &self.words {
            out.push(*code);
            varint::push_section(out, &word[..word[MAX_WORD_LEN].into()]);
        }
    }

    /// Reads a description.
    pub fn read(fields: &mut ByteReader) -> Result<Self, Malformed> {
        let (escape, capital, mut words) = (fields.byte()?, fields.byte()?, Vec::new());
        for _ in 0..fields.count(254, "there are too many words")? {
            let (code, letters) = (fields.byte()?, fields.section()?);
            let mut word = word_of(letters).ok_or(Malformed("a word's length is out of range"))?;
            word[0] = letters[0];
            words.push((word, code));
        }
        Ok(Self { escape, capital, words })
    }
}
