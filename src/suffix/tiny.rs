//! Sorts a short text directly. The tables of the other paths would take longer to set up than the whole sort takes.

use super::notes::Notes;
use super::word_sort::{WORD_BITS, WordSorter};
use crate::base::memory::at_least;

const INDEX_BITS: u32 = if cfg!(fuzzing) { 6 } else { 10 };
/// The longest text that it takes.
pub const MAX_LEN: usize = 1 << INDEX_BITS;
/// Suffixes that start alike are compared in full, which is too slow for more than so many.
const MAX_TIES: usize = 32;

/// Fills `column` and `notes` as [`super::SuffixSorter::sort`] does, or returns false if the text repeats too much.
pub fn sort(
    text: &[u8],
    column: &mut [u8],
    words: &mut Vec<u64>,
    sorter: &mut WordSorter,
    notes: &mut impl Notes,
) -> bool {
    let (words, mut start) = (at_least(words, text.len()), 0);
    for (position, (word, &byte)) in words.iter_mut().zip(text).enumerate().rev() {
        start = start >> 8 | u64::from(byte) << 56;
        *word = start >> (64 - WORD_BITS + INDEX_BITS) << INDEX_BITS | position as u64;
    }
    sorter.sort(words, INDEX_BITS);
    let position_of = |word: u64| word as usize % MAX_LEN;
    let byte_before = |word: u64| text[position_of(word).checked_sub(1).unwrap_or(text.len() - 1)];
    let is_tied = |a: u64, b: u64| (a ^ b) >> INDEX_BITS == 0;
    let (is_noted, column) = (notes.filter(), &mut column[..words.len()]);
    let (mut row, mut last_word, mut last_before) = (0, u64::MAX, 0);
    while let Some(&word) = words.get(row) {
        // The order of ties matters only if the bytes before them differ, as at the start of a repeat, or if a row is wanted.
        let before = byte_before(word);
        if (is_tied(word, last_word) & (before != last_before)) | is_noted(position_of(word) as u32) {
            let start = row - words[..row].iter().rev().take_while(|&&other| is_tied(word, other)).count();
            let end = row + words[row..].iter().take_while(|&&other| is_tied(word, other)).count();
            if end - start > MAX_TIES {
                return false;
            }
            words[start..end].sort_unstable_by_key(|&word| &text[position_of(word)..]);
            for (row, &word) in (start..end).zip(&words[start..end]) {
                column[row] = byte_before(word);
                if is_noted(position_of(word) as u32) {
                    notes.note(row as u32, position_of(word) as u32);
                }
            }
            row = end;
        } else {
            (column[row], last_word, last_before) = (before, word, before);
            row += 1;
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use super::super::{Sorter, Strided, SuffixSorter};
    use super::*;
    use crate::samples::{log, patchwork};

    #[test]
    fn agrees_with_the_general_path_or_gives_up() {
        let mut sorted = 0;
        for len in (1..200).chain([MAX_LEN - 1, MAX_LEN]) {
            for text in [
                log(1, len),
                patchwork(len as u64, len),
                vec![0; len],
                [log(2, len / 2), vec![0; len % 9]].concat(),
            ] {
                let (mut column, mut rows) = (vec![0; text.len()], [0; 2]);
                let stride = text.len() / 2 + 1;
                let notes = &mut Strided::new(stride as u32, &mut rows);
                if sort(&text, &mut column, &mut Vec::new(), &mut WordSorter::default(), notes) {
                    let positions = SuffixSorter::default().suffix_array(&text, Sorter::Auto);
                    let befores = positions
                        .iter()
                        .map(|&position| text[(position as usize + text.len() - 1) % text.len()]);
                    assert!(befores.eq(column));
                    let mut wanted = (0..text.len()).step_by(stride).zip(rows);
                    assert!(wanted.all(|(position, row)| positions[row as usize] as usize == position));
                    sorted += 1;
                }
            }
        }
        assert!((500..800).contains(&sorted));
    }
}
