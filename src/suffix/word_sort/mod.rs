//! Sorts 62-bit words that hold a key above an index: the inner loop of every sorting step.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod lanes;
#[cfg(target_arch = "aarch64")]
mod neon;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod network;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod vector;

use crate::base::cpu::{Cpu, Level};

/// Bits of a word that may be set. AVX2 and NEON compare words as floats.
pub const WORD_BITS: u32 = 62;

/// The sort, with the buffers that its vector versions need.
#[derive(Debug, Default)]
pub struct WordSorter {
    pub cpu: Cpu,
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    spill: Vec<u64>,
}

impl WordSorter {
    /// Orders `words` by the bits above `index_bits`. Words with equal keys end in any order.
    #[inline(always)]
    pub fn sort(&mut self, words: &mut [u64], index_bits: u32) {
        match self.cpu.level() {
            _ if words.len() < 2 => {}
            Level::Portable => words.sort_unstable_by_key(|word| word >> index_bits),
            #[cfg(target_arch = "aarch64")]
            Level::Neon => neon::sort(words, index_bits, &mut self.spill),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: `cpu` proves that the processor has AVX2 and POPCNT.
            Level::Avx2 => unsafe { avx2::sort(words, index_bits, &mut self.spill) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: `cpu` proves that the processor has AVX-512 F and DQ, BMI2 and POPCNT.
            Level::Avx512 => unsafe { avx512::sort(words, index_bits, &mut self.spill) },
        }
    }
}

/// Writes the entry of each index of the sorted `words`, with the flag `tied` where a key equals the one before.
#[inline(always)]
pub fn write_entries(
    words: &[u64],
    index_bits: u32,
    tied: u32,
    entries: &mut [u32],
    entry_of: impl Fn(u32) -> u32,
) {
    let index_mask = (1u64 << index_bits) - 1;
    entries[0] = entry_of((words[0] & index_mask) as u32);
    for ((entry, &word), &before) in entries[1..].iter_mut().zip(&words[1..]).zip(words) {
        *entry =
            entry_of((word & index_mask) as u32) | (u32::from((word ^ before) & !index_mask == 0) * tied);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_level_orders_keys_and_keeps_all_words() {
        let mut rng = fastrand::Rng::with_seed(3);
        for cpu in Cpu::available() {
            let mut sorter = WordSorter { cpu, ..WordSorter::default() };
            for len in (0..300).chain([1000, 20_000, 100_000]) {
                for keys in [1, 2, 10, 1 << 42] {
                    let key = |rng: &mut fastrand::Rng| (1 << 42) - 1 - rng.u64(..keys);
                    let mut words: Vec<u64> = (0..len).map(|index| key(&mut rng) << 20 | index).collect();
                    let mut expected = words.clone();
                    sorter.sort(&mut words, 20);
                    assert!(words.is_sorted_by_key(|word| word >> 20), "{cpu:?}, {len} words");
                    words.sort_unstable();
                    expected.sort_unstable();
                    assert_eq!(words, expected);
                }
            }
        }
    }
}
