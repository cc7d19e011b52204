//! Rank `r` is token `r + 1`. A run of zero ranks is its length in bijective base 2, lowest digit
//! first: token 0 is the digit 1, and token 1 the digit 2.

use super::SPARE_TOKENS;
use crate::base::{Malformed, cpu::Cpu, require};
use crate::stage::mtf::Run;
use std::hint::select_unpredictable;

/// How many different tokens there are.
pub const ALPHABET: usize = 257;
/// The most digits of one run.
const MAX_DIGITS: u32 = 20;

/// The bits of each byte, lowest first.
static BITS: [[u16; SPARE_TOKENS]; 256] = {
    let mut bits = [[0; SPARE_TOKENS]; 256];
    let mut entry = 0;
    while entry < 256 * 8 {
        bits[entry / 8][entry % 8] = ((entry / 8) >> (entry % 8) & 1) as u16;
        entry += 1;
    }
    bits
};

/// Turns runs of ranks, for fewer than 2^20 bytes, into `tokens`. Returns their number.
pub fn encode(cpu: Cpu, runs: &[Run], tokens: &mut [u16]) -> usize {
    cpu.run(
        #[inline(always)]
        |_| {
            // The digits of `zeros` are the bits of `zeros + 1` below its top bit.
            let (mut count, mut digits_start, mut zeros_plus_one) = (0, 0, 1);
            for run in runs {
                if run.value() == 0 {
                    zeros_plus_one += run.len();
                } else {
                    tokens[count] = u16::from(run.value()) + 1;
                    (digits_start, zeros_plus_one) = (count + 1, run.len());
                }
                let (mut place, mut bits) = (digits_start, zeros_plus_one);
                while bits > 0 {
                    tokens[place..][..SPARE_TOKENS].copy_from_slice(&BITS[bits as usize % 256]);
                    (place, bits) = (place + 8, bits >> 8);
                }
                count = digits_start + (zeros_plus_one | 1).ilog2() as usize;
            }
            count
        },
    )
}

/// Turns tokens into runs of ranks, a batch at a time.
#[derive(Debug, Default)]
pub struct Decoder {
    /// How many digits of the current run were read.
    digits: u32,
}

impl Decoder {
    /// `room` has a place for each token and one more.
    pub fn decode<'a>(
        &mut self,
        cpu: Cpu,
        tokens: &[u16],
        room: &'a mut [Run],
    ) -> Result<&'a mut [Run], Malformed> {
        room[0] = Run::new(0, 0);
        let (last, most_digits) = cpu.run(
            #[inline(always)]
            |_| {
                let (mut last, mut rank, mut len, mut digits, mut most_digits) = (0, 0, 0u32, self.digits, 0);
                for &token in tokens {
                    let is_digit = token < 2;
                    rank = select_unpredictable(is_digit, rank, token.wrapping_sub(1) as u8);
                    len = select_unpredictable(
                        is_digit,
                        len.wrapping_add((u32::from(token) + 1).wrapping_shl(digits)),
                        1,
                    );
                    digits = select_unpredictable(is_digit, digits + 1, 0);
                    most_digits = most_digits.max(digits);
                    last += usize::from(!is_digit);
                    room[last] = Run::new(rank, len);
                }
                self.digits = digits;
                (last, most_digits)
            },
        );
        require(most_digits <= MAX_DIGITS, "a run of zero ranks is too long")?;
        let first = usize::from(room[0].len() == 0);
        Ok(&mut room[first..last + 1])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tokens_of(runs: &[Run]) -> Vec<u16> {
        let mut tokens = vec![0; 100];
        let count = encode(Cpu::default(), runs, &mut tokens);
        tokens[..count].to_vec()
    }

    #[test]
    fn known_answer() {
        let runs = [(0, 1), (5, 1), (1, 3), (2, 2), (0, 3)].map(|(rank, len)| Run::new(rank, len));
        assert_eq!(tokens_of(&runs), [0, 6, 2, 1, 3, 1, 0]);
    }

    #[test]
    fn runs_round_trip_wherever_a_batch_ends() {
        for len in (1..600).chain([65_535, 65_536, 900_000]) {
            let tokens = tokens_of(&[Run::new(255, len)]);
            for batch in [1, 2, 50] {
                let (mut decoder, mut runs) = (Decoder::default(), Vec::<Run>::new());
                for tokens in tokens.chunks(batch) {
                    runs.extend(&*decoder.decode(Cpu::default(), tokens, &mut [Run::default(); 51]).unwrap());
                }
                assert!(runs[0].value() == 255 && runs[1..].iter().all(|run| run.value() == 0));
                assert_eq!(runs.iter().map(|run| run.len()).sum::<u32>(), len);
            }
        }
    }

    #[test]
    fn an_endless_run_is_refused() {
        assert!(Decoder::default().decode(Cpu::default(), &[1; 40], &mut [Run::default(); 41]).is_err());
    }
}
