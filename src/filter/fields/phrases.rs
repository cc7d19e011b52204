//! Finds the phrases of a text, and replaces them by codes.
//!
//! A sample is cut into words and single other bytes, and neighbours that nearly always go together are merged, round
//! after round. What is merged so could be predicted anyway, so the sorter loses little and has far less to sort.

use super::table::{MAX_PHRASE_LEN, Phrase};
use crate::base::{cpu::Cpu, memory};
use std::hint::select_unpredictable;

/// Phrases are looked up by this many of their first bytes, so none is shorter.
const MIN_LEN: usize = 4;
const LONG_LEN: usize = 8;
/// A phrase must occur this often in the sample.
const MIN_COUNT: usize = 6;
/// Two pieces merge if they are neighbours in so many percent of their occasions. The lower bar costs a little size, so
/// it is only for a text that is slow to sort: one whose pieces are on average shorter than this.
const USUAL_PERCENT: usize = 95;
const LOW_PERCENT: usize = 60;
const SHORT_PIECE_LEN: usize = 5;
const ROUNDS: usize = 8;
/// In so many of the first rounds, a piece joins only a neighbour that nearly always comes before it. That loses least,
/// since block sorting predicts a byte by those after it. Later it may also join the one that nearly always follows.
const ONE_SIDED_ROUNDS: usize = 4;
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
    memory::reserve(&mut pieces, sample.len());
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
    for round in 0..ROUNDS {
        pairs.count(pieces.windows(2).map(|pair| joined(&pair[0], &pair[1])));
        let has_short_pieces = SHORT_PIECE_LEN * pieces.len() > sample.len();
        let least_percent = if has_short_pieces { LOW_PERCENT } else { USUAL_PERCENT };
        // Whether a piece merges cannot be predicted, so nothing here branches on it. The last piece is left out.
        let (mut kept, mut is_taken) = (0, false);
        for read in 1..pieces.len() {
            let (piece, next) = (pieces[read - 1], pieces[read]);
            let merged = Piece { hash: joined(&piece, &next), len: piece.len + next.len, ..piece };
            let (count, own, other) = (pairs.of(merged.hash), singles.of(piece.hash), singles.of(next.hash));
            let occasions = if round < ONE_SIDED_ROUNDS { other } else { own.min(other) };
            let is_usual = (count >= MIN_COUNT) & (100 * count >= least_percent * occasions);
            let merges = is_usual & (merged.len as usize <= MAX_PHRASE_LEN) & !is_taken;
            pieces[kept].hash = select_unpredictable(merges, merged.hash, piece.hash);
            pieces[kept].len = select_unpredictable(merges, merged.len, piece.len);
            pieces[kept].start = piece.start;
            kept += usize::from(!is_taken);
            is_taken = merges;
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
    let best = savings.iter().rev().take(most);
    let mut phrases: Vec<&[u8]> =
        best.map(|&(_, start, len)| &sample[start as usize..][..len as usize]).collect();
    phrases.sort_unstable();
    phrases
}

/// A phrase as it is compared with the text.
#[derive(Clone, Copy, bytemuck::Zeroable)]
struct Entry {
    bytes: [u8; MAX_PHRASE_LEN],
    len: usize,
    code: u8,
    /// The next shorter phrase that is looked up alike, or 0.
    next: u8,
}

/// By the hash of so many first bytes: the number of the longest phrase of those that are looked up alike, or 0.
#[derive(bytemuck::Zeroable)]
struct Lookup<const LEN: usize>([u8; 1 << LOOKUP_BITS]);

impl<const LEN: usize> Lookup<LEN> {
    #[inline(always)]
    fn of(&mut self, bytes: &[u8; MAX_PHRASE_LEN]) -> &mut u8 {
        let first_bytes = super::word_at(bytes, 0) & u64::MAX >> (64 - 8 * LEN);
        &mut self.0[(super::mix(0, first_bytes) >> (64 - LOOKUP_BITS)) as usize]
    }
}

/// Replaces the longest phrase at each place of `text` by its code, and returns the new length.
#[inline(never)]
pub fn replace(cpu: Cpu, text: &mut [u8], escape: u8, phrases: &[Phrase]) -> usize {
    let (mut any, mut short) =
        (memory::zeroed_box::<Lookup<MIN_LEN>>(), memory::zeroed_box::<Lookup<MIN_LEN>>());
    // Many long phrases start alike, as with the spaces of a table, so those are told apart by more bytes.
    let mut long = memory::zeroed_box::<Lookup<LONG_LEN>>();
    let mut entries = memory::zeroed_box::<[Entry; 256]>();
    let mut by_len: Vec<&Phrase> = phrases.iter().collect();
    by_len.sort_by_key(|phrase| phrase.bytes.len());
    for (number, Phrase { code, bytes }) in (1..=255).zip(by_len) {
        let entry = &mut entries[usize::from(number)];
        entry.bytes[..bytes.len()].copy_from_slice(bytes);
        (entry.len, entry.code) = (bytes.len(), *code);
        *any.of(&entry.bytes) = number;
        let first = if bytes.len() < LONG_LEN { short.of(&entry.bytes) } else { long.of(&entry.bytes) };
        entry.next = std::mem::replace(first, number);
    }
    cpu.run(
        #[inline(always)]
        move |cpu| {
            let (mut read, mut written) = (0, 0);
            'text: while let Some(window) = text[read..].first_chunk::<MAX_PHRASE_LEN>() {
                let first = window[0];
                if *any.of(window) != 0 {
                    for mut number in [*long.of(window), *short.of(window)] {
                        while number != 0 {
                            let entry = &entries[usize::from(number)];
                            if cpu.compare(window, &entry.bytes).equal.trailing_ones() as usize >= entry.len {
                                text[written] = entry.code;
                                (read, written) = (read + entry.len, written + 1);
                                continue 'text;
                            }
                            number = entry.next;
                        }
                    }
                }
                text[written] = first;
                (read, written) = (read + 1, written + 1);
                if first == escape {
                    text[written] = text[read];
                    (read, written) = (read + 1, written + 1);
                }
            }
            text.copy_within(read.., written);
            written + text.len() - read
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_join_across_separators_that_are_far_more_common() {
        let mut rng = fastrand::Rng::with_seed(1);
        let lines: Vec<String> = (0..8)
            .map(|kind| (0..6).map(|word| format!("w{kind}x{word} ")).collect::<String>() + "\n")
            .collect();
        let text: Vec<u8> = (0..1000).flat_map(|_| lines[rng.usize(..8)].bytes()).collect();
        let phrases: Vec<Phrase> = find(&text, 0, 100)
            .iter()
            .zip(128..)
            .map(|(bytes, code)| Phrase { code, bytes: bytes.to_vec() })
            .collect();
        for cpu in Cpu::available() {
            let len = replace(cpu, &mut text.clone(), 0, &phrases);
            assert!(len < 3 * 1000, "{len} bytes are left of 1,000 lines");
        }
    }
}
