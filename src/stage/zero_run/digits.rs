//! Rank `r` is token `r + 1`. A run of zero ranks is its length in bijective base 2, lowest digit
//! first: token 0 is the digit 1, and token 1 the digit 2.

use super::BATCH;
use crate::base::{Malformed, cpu::Cpu, require};
use crate::stage::mtf::Run;
use std::hint::select_unpredictable;

/// How many different tokens there are.
pub const ALPHABET: usize = 257;
/// The most digits of one run.
const MAX_DIGITS: u32 = 20;
/// A length of 1, where a [`Run`] has it.
const FIRST_UNIT: u32 = 1 << 8;

/// For each short length of a run, a place for its rank and then the digits of its zeros,
static SHORT_RUNS: [[u16; 8]; 256] = {
    let (mut tokens, mut entry) = ([[0; 8]; 256], 0);
    while entry < 256 * 8 {
        tokens[entry / 8][entry % 8] = ((entry / 8) << 1 >> (entry % 8) & 1) as u16;
        entry += 1;
    }
    tokens
};
/// and how many digits those are. Some processors are slow to find a top bit.
static DIGIT_COUNTS: [u8; 256] = {
    let (mut counts, mut len) = ([0; 256], 1);
    while len < 256 {
        counts[len] = len.ilog2() as u8;
        len += 1;
    }
    counts
};

/// Turns runs of ranks, for fewer than 2^20 bytes, into `tokens`. Returns their number, and may clobber
/// [`super::SPARE_TOKENS`] more.
pub fn encode(runs: &[Run], tokens: &mut [u16]) -> usize {
    // The digits of `zeros` are the bits of `zeros + 1` below its top bit.
    let (mut count, mut zeros_plus_one) = (0, 1u32);
    for run in runs {
        if run.value() == 0 {
            count -= zeros_plus_one.ilog2() as usize;
            zeros_plus_one += run.len();
        } else {
            let place = &mut tokens[count..count + 8];
            zeros_plus_one = run.len();
            place.copy_from_slice(&SHORT_RUNS[run.len() as usize % 256]);
            place[0] = u16::from(run.value()) + 1;
            count += 1;
            if let Some(&digits) = DIGIT_COUNTS.get(run.len() as usize) {
                count += usize::from(digits);
                continue;
            }
        }
        for place in 0..zeros_plus_one.ilog2() {
            tokens[count] = (zeros_plus_one >> place & 1) as u16;
            count += 1;
        }
    }
    count
}

/// Turns tokens into runs of ranks, a token at a time and without a branch.
#[derive(Clone, Copy, Debug)]
pub struct Decoder {
    /// The run that digits add to, and its index.
    run: Run,
    index: usize,
    /// What the digit 1 adds to a run next, and all that it was.
    unit: u32,
    all_units: u32,
}

impl Default for Decoder {
    fn default() -> Self {
        Self { run: Run::default(), index: 0, unit: FIRST_UNIT, all_units: 0 }
    }
}

/// What a few tokens do to a [`Decoder`]: digits that lengthen its run, and then up to two new runs.
#[derive(Clone, Copy, Debug, Default, bytemuck::Zeroable)]
pub struct Phrase {
    tokens: u8,
    /// What the first digits are worth, in units of the first.
    value: u8,
    /// The digits at the end.
    digits: u8,
    new_runs: u8,
    /// The first and the last.
    runs: [u16; 2],
}

impl Phrase {
    /// Stands for more tokens than are ever wanted.
    pub const NONE: Self = Self { tokens: u8::MAX, value: 0, digits: 0, new_runs: 0, runs: [0; 2] };
    /// With no more digits in a row than this, a run that passed the last check cannot overflow.
    const MAX_DIGITS: u8 = 3;

    /// How many tokens it stands for.
    #[inline(always)]
    pub fn token_count(&self) -> u8 {
        self.tokens
    }

    /// Adds a token, if it fits.
    pub fn try_push(&mut self, token: u16) -> bool {
        let worth = (token + 1) << self.digits;
        match (token < 2, self.new_runs) {
            (true, _) if self.digits == Self::MAX_DIGITS => return false,
            (false, 2) => return false,
            (true, 0) => self.value += worth as u8,
            (true, _) => self.runs[1] += worth << 8,
            (false, _) => self.runs[1] = token + 255,
        }
        self.digits = if token < 2 { self.digits + 1 } else { 0 };
        self.new_runs += u8::from(token >= 2);
        self.tokens += 1;
        if self.new_runs == 1 {
            self.runs[0] = self.runs[1];
        }
        true
    }
}

impl Decoder {
    /// As [`Self::push`] for each token. `runs` has two places more.
    #[inline(always)]
    pub fn push_phrase(&mut self, phrase: &Phrase, runs: &mut [Run]) {
        let places: &mut [u32] = bytemuck::cast_slice_mut(&mut runs[self.index..self.index + 3]);
        let longer =
            bytemuck::cast::<_, u32>(self.run).wrapping_add(self.unit.wrapping_mul(phrase.value.into()));
        places.copy_from_slice(&[longer, phrase.runs[0].into(), phrase.runs[1].into()]);
        self.index += usize::from(phrase.new_runs);
        let goes_on = phrase.new_runs == 0;
        self.run = bytemuck::cast(select_unpredictable(goes_on, longer, phrase.runs[1].into()));
        self.unit = select_unpredictable(goes_on, self.unit, FIRST_UNIT).wrapping_shl(phrase.digits.into());
        self.all_units |= self.unit;
    }

    /// `runs` starts with an empty run, and has a further place for each token.
    #[inline(always)]
    pub fn push(&mut self, token: u16, runs: &mut [Run]) {
        let is_digit = token < 2;
        let longer = bytemuck::cast::<_, u32>(self.run).wrapping_add(self.unit.wrapping_shl(token.into()));
        self.run = bytemuck::cast(select_unpredictable(is_digit, longer, u32::from(token) + 255));
        self.unit = select_unpredictable(is_digit, self.unit << 1, FIRST_UNIT);
        self.all_units |= self.unit;
        self.index += usize::from(!is_digit);
        runs[self.index] = self.run;
    }

    /// The runs so far. Later tokens start again at the beginning of `runs`.
    pub fn take<'a>(&mut self, runs: &'a mut [Run]) -> Result<&'a mut [Run], Malformed> {
        self.take_places(runs).map(|places| &mut runs[places])
    }

    /// Where in `runs` the runs that [`Self::take`] gives are.
    pub fn take_places(&mut self, runs: &[Run]) -> Result<std::ops::Range<usize>, Malformed> {
        require(self.all_units >> MAX_DIGITS < 2 * FIRST_UNIT, "a run of zero ranks is too long")?;
        let last = std::mem::take(&mut self.index);
        // The first place is for digits that come before any rank.
        let first = usize::from(runs[0].len() == 0);
        self.run = Run::default();
        Ok(first..last + 1)
    }
}

/// Turns tokens into runs of ranks, and hands them to `sink` a batch at a time.
#[inline(never)]
pub fn for_each_batch(
    cpu: Cpu,
    tokens: &[u16],
    mut sink: impl FnMut(&mut [Run]) -> Result<(), Malformed>,
) -> Result<(), Malformed> {
    let (mut runs, mut decoder) = ([Run::default(); BATCH + 1], Decoder::default());
    for tokens in tokens.chunks(BATCH) {
        runs[0] = Run::default();
        decoder = cpu.run(
            #[inline(always)]
            |_| {
                let mut decoder = decoder;
                tokens.iter().for_each(|&token| decoder.push(token, &mut runs));
                decoder
            },
        );
        sink(decoder.take(&mut runs)?)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tokens_of(runs: &[Run]) -> Vec<u16> {
        let mut tokens = vec![0; 100];
        let count = encode(runs, &mut tokens);
        tokens[..count].to_vec()
    }

    #[test]
    fn known_answer() {
        let runs = [(0, 1), (5, 1), (1, 3), (2, 2), (0, 3)].map(|(rank, len)| Run::new(rank, len));
        assert_eq!(tokens_of(&runs), [0, 6, 2, 1, 3, 1, 0]);
    }

    #[test]
    fn zeros_are_spelt_in_bijective_base_two_however_their_run_is_split() {
        for len in (1..600u32).chain([65_536]) {
            let (mut expected, mut zeros) = (vec![8], len - 1);
            while zeros > 0 {
                expected.push((zeros - 1) as u16 % 2);
                zeros = (zeros - 1) / 2;
            }
            assert_eq!(tokens_of(&[Run::new(7, len)]), expected);
            assert_eq!(tokens_of(&[Run::new(7, len.div_ceil(2)), Run::new(0, len / 2)]), expected);
        }
    }

    #[test]
    fn runs_round_trip_wherever_a_batch_ends() {
        for len in (1..600).chain([65_535, 65_536, 900_000]) {
            let tokens = tokens_of(&[Run::new(255, len)]);
            for lead in [0, BATCH - 2, BATCH - 1] {
                let mut runs = Vec::<Run>::new();
                let keep = |batch: &mut [Run]| {
                    runs.extend(&*batch);
                    Ok(())
                };
                for_each_batch(Cpu::default(), &[vec![2; lead], tokens.clone()].concat(), keep).unwrap();
                runs.drain(..lead);
                assert!(runs[0].value() == 255 && runs[1..].iter().all(|run| run.value() == 0));
                assert_eq!(runs.iter().map(|run| run.len()).sum::<u32>(), len);
            }
        }
    }

    #[test]
    fn an_endless_run_is_refused() {
        assert!(for_each_batch(Cpu::default(), &[1; 40], |_| Ok(())).is_err());
    }
}
