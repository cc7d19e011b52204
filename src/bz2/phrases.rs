//! Decodes several codes with one look-up. A `.bz2` block is one chain of codes, in which each waits for the
//! length of the one before, and most are only a few bits long.

use crate::base::bits::{BitReader, MAX_BITS};
use crate::stage::huffman::code::DecodeTable;
use crate::stage::mtf::Run;
use crate::stage::zero_run::digits::{Decoder, Phrase};
use std::ops::Range;

const BITS: u32 = 11;
/// With fewer groups than this for each table, building it costs more than it saves.
pub const MIN_GROUPS: usize = if cfg!(fuzzing) { 3 } else { 100 };

/// By the next bits: the tokens whose codes lie within them, and the length of those codes.
#[derive(bytemuck::Zeroable)]
pub struct PhraseTable {
    lengths: [u8; 1 << BITS],
    phrases: [Phrase; 1 << BITS],
}

impl PhraseTable {
    /// No phrase has a token of `stop` or more.
    pub fn new(code: &DecodeTable, stop: u16) -> Box<Self> {
        let mut table = crate::base::memory::zeroed_box::<Self>();
        table.phrases.fill(Phrase::NONE);
        table.fill(code, stop, 0, 0, Phrase::default());
        table
    }

    /// Fills the entries from `first` on that start with the `used` bits of `phrase`. Each level of the recursion
    /// uses a bit at least, so there are at most [`BITS`] of them.
    fn fill(&mut self, code: &DecodeTable, stop: u16, first: usize, used: u32, phrase: Phrase) {
        let (mut index, end) = (first, first + (1 << (BITS - used)));
        while index < end {
            let (token, len) = code.decode((index as u64) << (64 - BITS) << used);
            // Codes come in the order of their lengths, so no later one fits either.
            let Some(spare) = (BITS - used).checked_sub(len).filter(|_| token != DecodeTable::INVALID) else {
                break;
            };
            let mut longer = phrase;
            if token < stop && longer.try_push(token) {
                self.fill(code, stop, index, used + len, longer);
            } else {
                self.set(index..index + (1 << spare), used, phrase);
            }
            index += 1 << spare;
        }
        self.set(index..end, used, phrase);
    }

    #[inline(always)]
    fn set(&mut self, entries: Range<usize>, used: u32, phrase: Phrase) {
        if used > 0 {
            for index in entries {
                (self.lengths[index], self.phrases[index]) = (used as u8, phrase);
            }
        }
    }

    /// Does what [`DecodeTable::decode_until`] does, with `digits` as its sink.
    #[inline(always)]
    pub fn decode_until(
        &self,
        code: &DecodeTable,
        mut left: u8,
        reader: &mut BitReader,
        stop: u16,
        digits: &mut Decoder,
        runs: &mut [Run],
    ) -> Option<u16> {
        while left > 0 {
            // The low bit is shifted up with the rest, and so counts the bits used.
            let mut window = reader.peek() | 1;
            let mut is_stuck = false;
            for _ in 0..MAX_BITS / BITS {
                let index = (window >> (64 - BITS)) as usize;
                let phrase = &self.phrases[index];
                let Some(rest) = left.checked_sub(phrase.token_count()) else {
                    is_stuck = true;
                    break;
                };
                left = rest;
                window = window.wrapping_shl(self.lengths[index].into());
                digits.push_phrase(phrase, runs);
            }
            reader.skip(window.trailing_zeros());
            if is_stuck && left > 0 {
                let (token, len) = code.decode(reader.peek());
                reader.skip(len);
                if token >= stop {
                    return Some(token);
                }
                digits.push(token, runs);
                left -= 1;
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stage::huffman::code;

    #[test]
    fn gives_what_single_codes_give() {
        let mut rng = fastrand::Rng::with_seed(1);
        for seed in 0..200 {
            let counts: Vec<u32> = (0..rng.usize(3..258))
                .map(|token| 1 + rng.u32(..1 << 20) / (1 + token * token) as u32)
                .collect();
            let (code, stop) = (DecodeTable::new(&code::lengths(&counts, 17)), counts.len() as u16 - 1);
            let (bits, phrases) = (crate::samples::noise(seed, 300), PhraseTable::new(&code, stop));
            let [plain, phrased] = [false, true].map(|is_phrased| {
                let (mut reader, mut digits, mut runs) =
                    (BitReader::new(&bits), Decoder::default(), [Run::default(); 53]);
                let last = match is_phrased {
                    true => phrases.decode_until(&code, 50, &mut reader, stop, &mut digits, &mut runs),
                    false => {
                        code.decode_until::<50>(&mut reader, stop, |token| digits.push(token, &mut runs))
                    }
                };
                (last, reader.position(), digits.take(&mut runs).map(|runs| runs.to_vec()))
            });
            assert!(plain == phrased || plain.2.is_err(), "{seed}");
        }
    }
}
