//! Finds the phrases of a text, and replaces them by codes.
//!
//! A sample is cut into words and single other bytes, and neighbours that nearly always go together are merged, round
//! after round. What is merged so could be predicted anyway, so the sorter loses little and has far less to sort.

use super::table::{MAX_PHRASE_LEN, Phrase};
use super::word_at;
use crate::base::memory;

/// Phrases are looked up by this many of their first bytes, so none is shorter.
const MIN_LEN: usize = 4;
/// A phrase must occur this often in the sample, and save so many of its bytes.
const MIN_COUNT: usize = 8;
const MIN_SAVING: usize = 100;
const ROUNDS: usize = 7;
const COUNTER_BITS: u32 = 15;
const LOOKUP_BITS: u32 = 12;
/// A piece's hash is a polynomial in this, so that it is the same however the piece was merged.
const BASE: u64 = 0x2545_f491_4f6c_dd1d;

/// A word, another byte, or neighbours that were merged.
#[derive(Clone, Copy)]
struct Piece {
    hash: u64,
    start: u32,
    /// It is more than a phrase can have if the piece must stay as it is.
    len: u32,
}

/// Counts pieces by their hashes. One that shares its counter only seems more common than it is.
struct Counts(Vec<u16>);

impl Counts {
    fn count(&mut self, hashes: impl Iterator<Item = u64>) {
        memory::at_least(&mut self.0, 1 << COUNTER_BITS).fill(0);
        for hash in hashes {
            let count = &mut self.0[(hash >> (64 - COUNTER_BITS)) as usize];
            *count = count.saturating_add(1);
        }
    }

    fn of(&self, hash: u64) -> usize {
        self.0[(hash >> (64 - COUNTER_BITS)) as usize].into()
    }
}

fn split(sample: &[u8], escape: u8) -> Vec<Piece> {
    let (mut pieces, mut start) = (Vec::new(), 0);
    while let Some(&first) = sample.get(start) {
        let word = sample[start..].iter().take_while(|byte| byte.is_ascii_alphanumeric() && **byte != escape);
        let bytes = &sample[start..start + word.count().max(1)];
        let hash =
            bytes.iter().fold(0u64, |hash, &byte| hash.wrapping_add(u64::from(byte) + 1).wrapping_mul(BASE));
        let len = if first == escape { MAX_PHRASE_LEN + 1 } else { bytes.len().min(MAX_PHRASE_LEN + 1) };
        memory::push(&mut pieces, Piece { hash, start: start as u32, len: len as u32 });
        start += if first == escape { 2 } else { bytes.len() };
    }
    pieces
}

/// The phrases that save most in `sample`, at most `most` of them, in alphabetical order.
#[inline(never)]
pub fn find(sample: &[u8], escape: u8, most: usize) -> Vec<&[u8]> {
    let powers: [u64; MAX_PHRASE_LEN + 2] = std::array::from_fn(|len| BASE.wrapping_pow(len as u32));
    let joined = |a: &Piece, b: &Piece| a.hash.wrapping_mul(powers[b.len as usize]).wrapping_add(b.hash);
    let (mut pieces, mut singles, mut pairs) =
        (split(sample, escape), Counts(Vec::new()), Counts(Vec::new()));
    singles.count(pieces.iter().map(|piece| piece.hash));
    for _ in 0..ROUNDS {
        pairs.count(pieces.windows(2).map(|pair| joined(&pair[0], &pair[1])));
        let (mut read, mut kept) = (0, 0);
        while let Some(&piece) = pieces.get(read) {
            let merged = pieces.get(read + 1).and_then(|next| {
                let (hash, len) = (joined(&piece, next), piece.len + next.len);
                let (count, own, other) = (pairs.of(hash), singles.of(piece.hash), singles.of(next.hash));
                // The rarer of the two must nearly always have the other beside it, and not be a rare case of that.
                let is_usual =
                    count >= MIN_COUNT && 10 * count >= 9 * own.min(other) && 12 * count >= own.max(other);
                (is_usual && len as usize <= MAX_PHRASE_LEN).then_some(Piece { hash, len, ..piece })
            });
            pieces[kept] = merged.unwrap_or(piece);
            (read, kept) = (read + 1 + usize::from(merged.is_some()), kept + 1);
        }
        pieces.truncate(kept);
        singles.count(pieces.iter().map(|piece| piece.hash));
    }
    pieces.retain(|piece| {
        (MIN_LEN..=MAX_PHRASE_LEN).contains(&(piece.len as usize)) && singles.of(piece.hash) >= MIN_COUNT
    });
    pieces.sort_unstable_by_key(|piece| (piece.hash, piece.start));
    let saving =
        |copies: &[Piece]| (copies.len() * (copies[0].len as usize - 1), copies[0].start, copies[0].len);
    let mut savings: Vec<_> = pieces.chunk_by(|a, b| a.hash == b.hash).map(saving).collect();
    savings.sort_unstable();
    let best = savings.iter().rev().take(most).take_while(|saving| saving.0 >= MIN_SAVING);
    let mut phrases: Vec<&[u8]> =
        best.map(|&(_, start, len)| &sample[start as usize..][..len as usize]).collect();
    phrases.sort_unstable();
    phrases
}

/// A phrase as it is compared with the text.
#[derive(Clone, Copy, bytemuck::Zeroable)]
struct Entry {
    /// Its first sixteen bytes, and which of those it has.
    head: u128,
    mask: u128,
    bytes: [u8; MAX_PHRASE_LEN],
    len: usize,
    code: u8,
    /// The next shorter phrase that is looked up alike, or 0.
    next: u8,
}

#[inline(always)]
fn lookup_of(word: u64) -> usize {
    ((word as u32).wrapping_mul(0x9e37_79b1) >> (32 - LOOKUP_BITS)) as usize
}

/// Replaces the longest phrase at each place of `text` by its code, and returns the new length.
#[inline(never)]
pub fn replace(text: &mut [u8], escape: u8, phrases: &[Phrase]) -> usize {
    let (mut firsts, mut entries) =
        (memory::zeroed_box::<[u8; 1 << LOOKUP_BITS]>(), memory::zeroed_box::<[Entry; 256]>());
    let mut by_len: Vec<&Phrase> = phrases.iter().collect();
    by_len.sort_by_key(|phrase| phrase.bytes.len());
    let head_at =
        |bytes: &[u8], at: usize| u128::from(word_at(bytes, at)) | u128::from(word_at(bytes, at + 8)) << 64;
    for (number, Phrase { code, bytes }) in (1..=255).zip(by_len) {
        let next = std::mem::replace(&mut firsts[lookup_of(word_at(bytes, 0))], number);
        let mask = u128::MAX >> (8 * (16 - bytes.len().min(16)));
        let entry = &mut entries[usize::from(number)];
        *entry = Entry { head: head_at(bytes, 0), mask, len: bytes.len(), code: *code, next, ..*entry };
        entry.bytes[..bytes.len()].copy_from_slice(bytes);
    }
    let (mut read, mut written) = (0, 0);
    'text: while let Some(window) = text[read..].first_chunk::<MAX_PHRASE_LEN>() {
        let (head, first) = (head_at(window, 0), window[0]);
        let mut number = firsts[lookup_of(head as u64)];
        while number != 0 {
            let entry = &entries[usize::from(number)];
            if head & entry.mask == entry.head
                && (entry.len <= 16 || window[16..entry.len] == entry.bytes[16..entry.len])
            {
                text[written] = entry.code;
                (read, written) = (read + entry.len, written + 1);
                continue 'text;
            }
            number = entry.next;
        }
        if first == escape {
            text[written] = escape;
            (read, written) = (read + 1, written + 1);
        }
        text[written] = text[read];
        (read, written) = (read + 1, written + 1);
    }
    text.copy_within(read.., written);
    written + text.len() - read
}
