//! Finds the byte values that a text lacks or seldom has, from which its codes are taken.

use crate::base::{byte_class::ByteClass, cpu::Cpu};

/// Some rare values of a text, the rarest first.
pub struct Rarest {
    pub values: Vec<u8>,
    counts: [u32; 256],
}

impl Rarest {
    /// Counts the values that a sample of `text` lacks, and its next rarest until there are `least_count` values. That
    /// takes a tenth of the time of counting them all. `sampled` is the sample's histogram.
    pub fn new(cpu: Cpu, text: &[u8], sampled: &[u32; 256], least_count: usize) -> Self {
        let (mut values, mut counts) = (Vec::from_iter(0..=255), [0; 256]);
        values.sort_by_key(|&value: &u8| sampled[usize::from(value)]);
        values.truncate(sampled.iter().filter(|&&count| count == 0).count().max(least_count));
        ByteClass::new(&values).for_each_in(
            cpu,
            text,
            #[inline(always)]
            |position| counts[usize::from(text[position])] += 1,
        );
        values.sort_by_key(|&value| (counts[usize::from(value)], value));
        Self { values, counts }
    }

    /// How many of the values occur at most so many `times`.
    pub fn count_up_to(&self, times: usize) -> usize {
        self.values.partition_point(|&value| self.counts[usize::from(value)] as usize <= times)
    }

    /// How often the values occur together.
    pub fn occurrences(&self) -> usize {
        self.values.iter().map(|&value| self.counts[usize::from(value)] as usize).sum()
    }
}
