//! What tokens cost, in sixteenths of a bit, as estimated from those that were chosen so far.
//!
//! Asking the model itself would take several times as long as the rest of the parse.

use super::token::{LITERAL, MATCH, NOISE, REPEAT, SINGLE, Token};
use crate::stage::classes;

/// A match this long is taken at once, which keeps the time linear.
pub const GOOD_ENOUGH: usize = 128;
/// What one occurrence adds to a count, so that a prior can be less.
const ONE: u32 = 16;
/// Counts are halved when an alphabet has had so many occurrences.
const MAX_COUNT: u32 = 3000;

/// `16 * log2(value)`, with a parabola for the fraction.
#[inline(always)]
fn log(value: u32) -> u32 {
    let whole = value.ilog2();
    let fraction = (value << (31 - whole) >> 23) & 255;
    16 * whole + (fraction + fraction * (256 - fraction) * 88 / 65536 + 8) / 16
}

/// The counts of one alphabet, which are halved now and then, and the prices that they gave last.
#[derive(Clone, Copy, bytemuck::Zeroable)]
struct Symbols<const N: usize> {
    counts: [u32; N],
    total: u32,
    is_priced: bool,
    prices: [u32; N],
}

impl<const N: usize> Symbols<N> {
    #[inline(always)]
    fn count(&mut self, symbol: usize) {
        self.counts[symbol] += ONE;
        (self.total, self.is_priced) = (self.total + ONE, false);
        if self.total > MAX_COUNT * ONE {
            self.counts.iter_mut().for_each(|count| *count /= 2);
            self.total = self.counts.iter().sum();
        }
    }

    fn reprice(&mut self, prior: impl Fn(usize) -> u32) {
        if !std::mem::replace(&mut self.is_priced, true) {
            let whole = log(self.total + (0..N).map(&prior).sum::<u32>());
            (0..N).for_each(|symbol| self.prices[symbol] = whole - log(self.counts[symbol] + prior(symbol)));
        }
    }
}

#[derive(bytemuck::Zeroable)]
pub struct Prices {
    /// By the last two kinds.
    kinds: [Symbols<8>; 64],
    /// Of a new match, of one at the last distance, and of one at another recent distance.
    lengths: [Symbols<GOOD_ENOUGH>; 3],
    /// The classes of distances, for a length of 2, 3, 4 and more; and the low bits of far ones.
    slots: [Symbols<64>; 4],
    low_bits: Symbols<16>,
    /// Literals, in all and by the byte before.
    bytes: Symbols<256>,
    pairs: [[u16; 256]; 256],
    pair_totals: [u32; 256],
}

fn length_class(kind: u8) -> usize {
    usize::from(kind.min(REPEAT + 1) - MATCH)
}

impl Prices {
    /// Makes the prices follow the counts.
    pub fn update(&mut self) {
        self.kinds.iter_mut().for_each(|kinds| kinds.reprice(|kind| [64, 32, 16, 8, 4, 4, 8, 1][kind]));
        self.lengths.iter_mut().for_each(|lengths| lengths.reprice(|len| 2 + 128 / (len as u32 + 2)));
        self.slots.iter_mut().for_each(|slots| slots.reprice(|_| ONE / 2));
        self.low_bits.reprice(|_| 8 * ONE);
    }

    #[inline(always)]
    pub fn of_kind(&self, kinds: u32, kind: u8) -> u32 {
        self.kinds[kinds as usize % 64].prices[usize::from(kind) % 8]
    }

    #[inline(always)]
    pub fn of_literal(&self, before: u8, byte: u8) -> u32 {
        /// The counts of all literals weigh as much as this many after one byte.
        const PRIOR_WEIGHT: u32 = 48;
        let (before, byte) = (usize::from(before), usize::from(byte));
        let prior = (self.bytes.counts[byte] + 8) * 256 * PRIOR_WEIGHT / (self.bytes.total + 2048);
        let count = u32::from(self.pairs[before][byte]) * 256 + prior.max(1);
        // The model knows more than the byte before.
        (log((self.pair_totals[before] + PRIOR_WEIGHT) * 256) - log(count)) * 58 / 64
    }

    #[inline(always)]
    pub fn of_lengths(&self, kind: u8) -> &[u32; GOOD_ENOUGH] {
        &self.lengths[length_class(kind)].prices
    }

    /// For a match of 2, 3, 4 and more bytes.
    #[inline(always)]
    pub fn of_distance(&self, distance: u32) -> [u32; 4] {
        let slot = classes::class_of(distance - 1, 1);
        let extra = classes::extra_bits(slot, 1);
        let rest = if extra < 4 {
            16 * extra
        } else {
            16 * (extra - 4) + self.low_bits.prices[distance as usize % 16]
        };
        // A new distance also pushes out a recent one.
        let price = |class: usize| 8 + rest + self.slots[class].prices[slot as usize % 64];
        [price(0), price(1), price(2), price(3)]
    }

    /// Notes that `token` was chosen after these `kinds`. It starts with `byte`.
    #[inline(always)]
    pub fn count(&mut self, kinds: u32, token: Token, before: u8, byte: u8) {
        self.kinds[kinds as usize % 64].count(token.kind.into());
        if token.kind == LITERAL {
            let (row, total) =
                (&mut self.pairs[usize::from(before)], &mut self.pair_totals[usize::from(before)]);
            row[usize::from(byte)] += 1;
            *total += 1;
            if *total > MAX_COUNT / 2 {
                row.iter_mut().for_each(|count| *count /= 2);
                *total = row.iter().map(|&count| u32::from(count)).sum();
            }
            self.bytes.count(byte.into());
        } else if !matches!(token.kind, SINGLE | NOISE) && (token.len as usize) < GOOD_ENOUGH {
            self.lengths[length_class(token.kind)].count(token.len as usize);
        }
        if token.kind == MATCH {
            self.slots[token.len.min(5) as usize - 2]
                .count(classes::class_of(token.distance - 1, 1) as usize);
            if token.distance > 32 {
                self.low_bits.count(token.distance as usize % 16);
            }
        }
    }
}
