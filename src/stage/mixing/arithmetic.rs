//! A binary arithmetic coder with a 64-bit range, and the simplest adaptive model for it.

use std::hint::select_unpredictable;

/// Probabilities are fractions of `1 << PROBABILITY_BITS`.
pub const PROBABILITY_BITS: u32 = 16;
const MIN_RANGE: u64 = 1 << 32;

/// Either direction of the coder, so that a model is written once for both.
pub trait Coder {
    /// Codes a bit that is 1 with `probability`, from 1 to 65535. The encoder writes `bit` and
    /// returns it; the decoder ignores it and returns the bit that it reads.
    fn code(&mut self, probability: u32, bit: bool) -> bool;

    /// Codes a bit under `model`, and lets the model learn it.
    #[inline(always)]
    fn code_adaptive(&mut self, model: &mut BitModel, bit: bool) -> bool {
        let bit = self.code(u32::from(model.probability), bit);
        model.learn(bit);
        bit
    }

    /// Codes the low `bits` of `value`, highest first, each under the model that those before it select.
    #[inline(always)]
    fn code_tree(&mut self, models: &mut [BitModel], bits: u32, value: u32) -> u32 {
        let mut node = 1;
        for shift in (0..bits).rev() {
            node = node << 1
                | u32::from(self.code_adaptive(&mut models[node as usize], value >> shift & 1 == 1));
        }
        node - (1 << bits)
    }
}

/// The probability of a 1: an average of the bits so far, which later turns into a moving average.
#[derive(Clone, Copy, Debug)]
pub struct BitModel {
    probability: u16,
    seen: u8,
}

impl Default for BitModel {
    fn default() -> Self {
        Self { probability: 1 << 15, seen: 0 }
    }
}

impl BitModel {
    #[inline(always)]
    fn learn(&mut self, bit: bool) {
        let shift = (u32::from(self.seen) + 2).ilog2();
        let (up, down) = ((u16::MAX - self.probability) >> shift, self.probability >> shift);
        self.probability = select_unpredictable(bit, self.probability + up, self.probability - down);
        self.seen += u8::from(self.seen < 62);
    }
}

/// Appends to a vector.
#[derive(Debug)]
pub struct Encoder<'a> {
    out: &'a mut Vec<u8>,
    low: u64,
    range: u64,
}

impl<'a> Encoder<'a> {
    /// Starts after what `out` holds.
    #[inline(always)]
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, low: 0, range: u64::MAX }
    }

    /// The length of the vector so far.
    pub fn written(&self) -> usize {
        self.out.len()
    }

    #[inline(always)]
    fn raise_low(&mut self, by: u64) {
        let carries;
        (self.low, carries) = self.low.overflowing_add(by);
        if carries {
            propagate_carry(self.out);
        }
    }

    /// Writes the shortest ending. The decoder supplies the zero bytes that are left out.
    #[inline(always)]
    pub fn finish(mut self) {
        let unused_bits = self.range.ilog2() / 8 * 8;
        self.raise_low(self.low.wrapping_neg() & ((1 << unused_bits) - 1));
        self.out.extend(&self.low.to_be_bytes()[..8 - self.low.trailing_zeros() as usize / 8]);
    }
}

#[cold]
fn propagate_carry(out: &mut [u8]) {
    for byte in out.iter_mut().rev() {
        *byte = byte.wrapping_add(1);
        if *byte != 0 {
            break;
        }
    }
}

impl Coder for Encoder<'_> {
    #[inline(always)]
    fn code(&mut self, probability: u32, bit: bool) -> bool {
        let bound = (self.range >> PROBABILITY_BITS) * u64::from(probability);
        self.raise_low(select_unpredictable(bit, 0, bound));
        self.range = select_unpredictable(bit, bound, self.range - bound);
        if self.range < MIN_RANGE {
            self.out.extend_from_slice(&((self.low >> 32) as u32).to_be_bytes());
            (self.low, self.range) = (self.low << 32, self.range << 32);
        }
        bit
    }
}

/// Reads a slice, and zeros after it.
#[derive(Debug)]
pub struct Decoder<'a> {
    input: &'a [u8],
    read: usize,
    value: u64,
    range: u64,
}

impl<'a> Decoder<'a> {
    /// Starts at the first byte.
    #[inline(always)]
    pub fn new(input: &'a [u8]) -> Self {
        Self { input, read: 8, value: crate::base::bits::window(input, 0), range: u64::MAX }
    }

    /// Whether it has read more zeros past the end than an encoder leaves out.
    #[inline(always)]
    pub fn overran(&self) -> bool {
        self.read > self.input.len() + 8
    }
}

impl Coder for Decoder<'_> {
    #[inline(always)]
    fn code(&mut self, probability: u32, _: bool) -> bool {
        let bound = (self.range >> PROBABILITY_BITS) * u64::from(probability);
        let bit = self.value < bound;
        self.value -= select_unpredictable(bit, 0, bound);
        self.range = select_unpredictable(bit, bound, self.range - bound);
        if self.range < MIN_RANGE {
            self.value = self.value << 32 | crate::base::bits::window(self.input, 8 * self.read) >> 32;
            self.range <<= 32;
            self.read += 4;
        }
        bit
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_bits_under_any_probabilities_round_trip() {
        let mut rng = fastrand::Rng::with_seed(6);
        for len in (0..200).chain([50_000]) {
            let probability = |rng: &mut fastrand::Rng| [1, 65535, rng.u32(1..65536)][rng.usize(..3)];
            let events: Vec<_> = (0..len).map(|_| (probability(&mut rng), rng.bool())).collect();
            let mut out = vec![0xff];
            let mut encoder = Encoder::new(&mut out);
            events.iter().for_each(|&(probability, bit)| _ = encoder.code(probability, bit));
            encoder.finish();
            assert_eq!(out[0], 0xff);
            let mut decoder = Decoder::new(&out[1..]);
            assert!(events.iter().all(|&(probability, bit)| decoder.code(probability, false) == bit));
        }
    }

    #[test]
    fn a_skewed_source_costs_close_to_its_entropy() {
        let (mut rng, mut out, mut model) = (fastrand::Rng::with_seed(7), Vec::new(), BitModel::default());
        let mut encoder = Encoder::new(&mut out);
        (0..80_000).for_each(|_| _ = encoder.code_adaptive(&mut model, rng.u8(..10) == 0));
        encoder.finish();
        assert!((4600..4850).contains(&out.len()), "{} bytes for an entropy of 4690", out.len());
    }
}
