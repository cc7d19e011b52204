//! Decodes several codes with one look-up. A `.bz2` block is one chain of codes, in which each waits for the
//! length of the one before, and most are only a few bits long.

use crate::base::bits::{BitReader, MAX_BITS};
use crate::stage::huffman::code::DecodeTable;
use crate::stage::mtf::Run;
use crate::stage::zero_run::digits::{Decoder, Phrase};

const BITS: u32 = 11;
/// With fewer groups than this for each table, building it costs more than it saves.
pub const MIN_GROUPS: usize = 100;

/// By the next bits: the tokens whose codes lie within them, and the length of those codes.
pub struct PhraseTable {
    lengths: [u8; 1 << BITS],
    phrases: [Phrase; 1 << BITS],
}

impl PhraseTable {
    /// No phrase has a token of `stop` or more.
    pub fn new(code: &DecodeTable, stop: u16) -> Self {
        let mut table = Self { lengths: [0; 1 << BITS], phrases: [Phrase::default(); 1 << BITS] };
        for (bits, (used, phrase)) in (0u64..).zip(table.lengths.iter_mut().zip(&mut table.phrases)) {
            loop {
                let (token, len) = code.decode(bits << (64 - BITS) << *used);
                if token >= stop || u32::from(*used) + len > BITS || !phrase.try_push(token) {
                    break;
                }
                *used += len as u8;
            }
        }
        table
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
        'refill: while left > 0 {
            let mut window = reader.peek();
            for _ in 0..MAX_BITS / BITS {
                let index = (window >> (64 - BITS)) as usize;
                let (len, phrase) = (self.lengths[index], &self.phrases[index]);
                if phrase.token_count().wrapping_sub(1) >= left {
                    if left > 0 {
                        let (token, len) = code.decode(reader.peek());
                        reader.skip(len);
                        if token >= stop {
                            return Some(token);
                        }
                        digits.push(token, runs);
                        left -= 1;
                    }
                    continue 'refill;
                }
                reader.skip(len.into());
                window = window.wrapping_shl(len.into());
                digits.push_phrase(phrase, runs);
                left -= phrase.token_count();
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
