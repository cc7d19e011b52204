//! Estimates what a sample of numbers costs, in 256ths of a bit for each. It uses only integers, so that the choices
//! are the same on every processor.

use super::mix;
use super::residual::{Coding, extra_bits, symbol_of};
use crate::base::memory;

pub const BIT: u64 = 256;

/// The logarithm of `value`, which is not 0, in the same unit. Between powers of two it is a parabola.
#[inline(always)]
pub fn log(value: u64) -> u64 {
    let fraction = (value << value.leading_zeros()) >> 55 & 255;
    BIT * u64::from(value.ilog2()) + fraction + ((fraction * (256 - fraction) * 89) >> 16)
}

/// The cost of `residuals` as symbols and extra bits.
fn as_classes(residuals: &[i64]) -> u64 {
    let (mut counts, total) = ([0u32; 256], residuals.len() as u64);
    residuals.iter().for_each(|&residual| counts[usize::from(symbol_of(residual))] += 1);
    let cost = |(symbol, &count): (u8, &u32)| {
        // No Huffman code is shorter than a bit.
        let code_len = (log(total) - log(count.into())).max(BIT);
        u64::from(count) * (code_len + BIT * u64::from(extra_bits(symbol)))
    };
    (0..=255).zip(&counts).filter(|(_, count)| **count > 0).map(cost).sum::<u64>() / total
}

/// What block sorting is expected to make of some values.
#[derive(Clone, Copy, Debug)]
pub struct Sorted {
    /// The cost without that of spelling the values that have not occurred before.
    pub cost: u64,
    /// The share of those, in 256ths.
    pub novel: u64,
}

impl Sorted {
    /// The whole cost, if spelling a value costs `spelling`.
    pub fn with(self, spelling: u64) -> u64 {
        self.cost + self.novel * spelling / 256
    }
}

/// Stands in for block sorting: it predicts a value by those that followed the same context, or else by all so far.
pub struct Model {
    /// By the hash of a value, of a context, and of both: how often it occurred. A context also counts its values.
    values: Vec<u16>,
    contexts: Vec<[u16; 2]>,
    pairs: Vec<u16>,
}

impl Model {
    pub fn new() -> Self {
        Self { values: Vec::new(), contexts: Vec::new(), pairs: Vec::new() }
    }

    /// The coding for `residuals`, and its cost. Bytes must cost less than so many `percent` of what classes do.
    pub fn best_coding(&mut self, residuals: &[i64], percent: u64) -> (Coding, u64) {
        let classes = as_classes(residuals);
        let sorted =
            self.price(residuals, |index| residuals[index.saturating_sub(1)] as u64 * u64::from(index > 0));
        // Spelling a new residual in bytes costs about a bit more than its symbol and extra bits do.
        let bytes = sorted.with(classes + BIT);
        if 100 * bytes < percent * classes { (Coding::Bytes, bytes) } else { (Coding::Classes, classes) }
    }

    /// Prices `values`, each of which has the context that `context_of` gives for its index. The first half only
    /// teaches the model, since most of a block comes after the sorter has learned.
    pub fn price(&mut self, values: &[i64], context_of: impl Fn(usize) -> u64) -> Sorted {
        let bits = (16 * values.len()).next_power_of_two().ilog2();
        let slot = |hash: u64| (hash >> (64 - bits)) as usize;
        let (seen, pairs) =
            (memory::at_least(&mut self.values, 1 << bits), memory::at_least(&mut self.pairs, 1 << bits));
        let contexts = memory::at_least(&mut self.contexts, 1 << bits);
        seen.fill(0);
        pairs.fill(0);
        contexts.fill([0; 2]);
        let (mut alone, mut in_context, mut novel, mut distinct) = (0, 0, [0; 2], 1);
        for (index, &value) in values.iter().enumerate() {
            let (value, context) = (mix(0, value as u64), mix(1, context_of(index)));
            let (count, pair_count) = (&mut seen[slot(value)], &mut pairs[slot(mix(context, value))]);
            let [uses, successors] = &mut contexts[slot(context)];
            if index >= values.len() / 2 {
                let own =
                    log(index as u64 + distinct) - log(if *count > 0 { u64::from(*count) } else { distinct });
                let escapes = u64::from(*successors).max(1);
                let share = if *pair_count > 0 { 2 * u64::from(*pair_count) } else { escapes };
                let chosen = log(2 * u64::from(*uses) + escapes).saturating_sub(log(share));
                alone += own;
                in_context += chosen + if *pair_count > 0 { 0 } else { own };
                novel[0] += u64::from(*count == 0);
                novel[1] += 1;
            }
            distinct += u64::from(*count == 0);
            *successors += u16::from(*pair_count == 0);
            (*count, *pair_count, *uses) = (*count + 1, *pair_count + 1, *uses + 1);
        }
        // Move-to-front loses about a tenth against a model that counts.
        Sorted { cost: alone.min(in_context) * 11 / 10 / novel[1], novel: 256 * novel[0] / novel[1] }
    }
}

/// The cost of spelling one of `values` anew. It follows from how closely they lie, which allows for clusters.
pub fn spelling(values: &[i64]) -> u64 {
    let mut sorted = memory::copy_of(values);
    sorted.sort_unstable();
    sorted.dedup();
    let gaps = sorted.windows(2).map(|pair| log(pair[1].abs_diff(pair[0])));
    log(sorted.len() as u64) + gaps.sum::<u64>() / sorted.len() as u64 + BIT
}
